"""Reference lines over a picture whose horizontal axis is θ."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from .._experiment.angles import fold
from ._style import axes_or_current
from ._ticks import lay_out

_DASHED: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def mark_phase(phase: float | xr.DataArray, ax: Axes | None = None, **style: Any) -> Axes:
    """Mark a phase, in radians, on every branch in view: at ±phase plus any multiple of 2π.

    One value gives vertical lines. Values along the vertical axis of a `heatmap`, as from
    `analysis.merge_phase` or `analysis.working_point`, give curves. `style` is for matplotlib's
    lines, which are black and dashed by default.
    """
    ax, given = axes_or_current(ax), xr.DataArray(phase).squeeze()
    if given.ndim > 1:
        names = " or of ".join(map(str, given.dims))
        raise ValueError(f"The phase may vary along one axis. Select one value of {names} first.")
    if given.ndim:
        given = given.sortby(dim := given.dims[0])
        up, transform = lay_out(ax.yaxis, given[dim]), ax.transData
    else:
        up, transform = np.array([0.0, 1.0]), ax.get_xaxis_transform()
    folded = np.broadcast_to(fold(given.values) / np.pi, up.shape)
    left, right = sorted(ax.set_xlim(ax.get_xlim()))  # Setting them ends autoscaling.
    style = _DASHED | normalize_kwargs(style, Line2D)
    for turn in range(2 * int(left // 2), int(right) + 3, 2):
        for branch in (turn - folded, turn + folded):
            if np.any((left <= branch) & (branch <= right)):
                ax.plot(branch, up, transform=transform, scaley=False, **style)
                style.pop("label", None)
    return ax
