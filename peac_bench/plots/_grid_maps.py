"""A variable as colour over θ and a second axis, and lines that mark a phase."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colorbar import Colorbar
from matplotlib.lines import Line2D
from scipy.interpolate import make_interp_spline

from .._base import checks
from .._base.checks import Array
from .._experiment.theory import fold
from .._slices import check_grid, other_axes, slices, uses_alpha
from ..analysis import merge_phase, working_point
from ._grid_quantities import with_quantity
from ._style import (
    axes_or_current,
    cell_edges,
    label_axis,
    lay_out,
    legend,
    longest_axis,
    plain_log_ticks,
    title,
)

_MISSING = "0.75"
_FEW_ROWS = 8
_SMALL_BIAS = 0.01  # Radians. A logarithmic scale of the bias is linear below this.
_WIDEST_RATIO = 300  # Of a logarithmic scale, since fits stuck on a limit have next to no spread
_TINY = 1e-30
_OUTLINED: dict[str, Any] = {
    "color": "white",
    "linewidth": 1.3,
    "path_effects": [patheffects.withStroke(linewidth=2.8, foreground="black")],
}

_DASHED: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def heatmap(
    grid: xr.Dataset,
    quantity: str = "bias",
    ax: Axes | None = None,
    *,
    y: str | None = None,
    colours_from: xr.Dataset | None = None,
    marks: bool = True,
) -> Axes:
    """Draw a variable of one estimator over θ and `y`. Unfinished cells are grey.

    Parameters
    ----------
    quantity
        As for `lines`.
    y
        By default the longest other axis. Up to eight values get rows of equal height.
    colours_from
        Another grid whose colour scale to use, so that several maps can be compared.
    marks
        Whether PEAC's maps show the working point and the phase where the peaks merge.
        `mark_phase` draws such lines in any style, on any map.
    """
    grid, label = with_quantity(check_grid(grid, "estimator", "sigma", "alpha"), quantity)
    y = checks.choice(
        "axis", y or longest_axis(grid, "theta"), other_axes(grid, "estimator", "theta")
    )
    (name, part), *others = slices(grid.sortby(["theta", y]), "theta", y)
    if others:
        extra = [dim for dim in other_axes(grid, "theta", y) if grid.sizes[dim] > 1]
        raise ValueError(f"A map has two axes. Select one value of {' and of '.join(extra)} first.")
    ax = axes_or_current(ax)
    across, up = lay_out(ax.xaxis, part.theta), lay_out(ax.yaxis, part[y])
    whole = grid if colours_from is None else with_quantity(check_grid(colours_from), quantity)[0]
    values = part[quantity].transpose(y, "theta").values
    label_axis(_paint(ax, across, up, values, whole[quantity]).ax.yaxis, label)
    if 1 < len(up) <= _FEW_ROWS and not np.array_equal(up, range(len(up))):
        _even_rows(ax, up)
    title(ax, name)
    if checks.flag("marks", marks) and uses_alpha(part):
        # Without baseline noise, other noise decides where the peaks merge.
        merged = merge_phase(part).where(part.sigma > 0).broadcast_like(part[y])
        mark_phase(working_point(part), ax, linestyle="-", label="working point", **_OUTLINED)
        mark_phase(merged, ax, label="peaks merge", **_OUTLINED)
        legend(ax, loc="lower left")
    return ax


def _even_rows(ax: Axes, up: Array) -> None:
    """Stretch the axis between its values, so that what is drawn over the map still fits it."""
    rows = np.arange(len(up))
    stretch, undo = (make_interp_spline(*pair, k=1) for pair in ((up, rows), (rows, up)))
    ax.set_yscale("function", functions=(stretch, undo))
    ax.set_yticks(up, [f"{value:.4g}" for value in up])


def _colour_scale(variable: xr.DataArray) -> tuple[str, colors.Normalize]:
    """Logarithmic where the worst cell would leave all others in one colour."""
    sizes = np.abs(variable.values[np.isfinite(variable.values) & (variable.values != 0)])
    least, top = (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)
    if variable.name == "normalised_bias":
        return "PuOr_r", colors.Normalize(0, 2)  # White is the edge of the cone.
    if variable.name == "bias" and top > 10 * _SMALL_BIAS:
        return "RdBu_r", colors.SymLogNorm(_SMALL_BIAS, linscale=0.5, vmin=-top, vmax=top)
    if variable.name == "bias":
        return "RdBu_r", colors.Normalize(-top, top)
    if variable.name in ("uncertainty", "rmse") and least < top / 10:
        return "viridis", colors.LogNorm(max(least, top / _WIDEST_RATIO), top)
    return "viridis", colors.Normalize(0, top)


def _paint(ax: Axes, across: Array, up: Array, values: Array, like: xr.DataArray) -> Colorbar:
    """Cells in the colour scale that suits `like`, with an arrow at each end that they pass."""
    name, norm = _colour_scale(like)
    logarithmic = isinstance(norm, colors.LogNorm)
    shown = np.r_[like.values.ravel(), values.ravel()]
    # An uncertainty of 0, and the infinite ratio that it gives, must not pass for missing.
    values = values.clip(_TINY if logarithmic else None, 1 / _TINY)
    cmap = mpl.colormaps[name].with_extremes(bad=_MISSING)
    edges = cell_edges(across), cell_edges(up)
    mesh = ax.pcolormesh(*edges, values, cmap=cmap, norm=norm, rasterized=True)
    low, high = mesh.get_clim()
    under, over = bool((shown < low).any()), bool((shown > high).any())
    extend = ("neither", "min", "max", "both")[under + 2 * over]
    bar = ax.figure.colorbar(mesh, ax=ax, extend=extend)
    if logarithmic:
        plain_log_ticks(bar.ax.yaxis)
    elif isinstance(norm, colors.SymLogNorm):
        bar.ax.yaxis.set_major_formatter("{x:g}")
    return bar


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
