"""One curve with its band, also where some of its points are missing."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._base.checks import Array
from ._preferences import Style
from ._style import BAND_OPACITY

_MOST_BANDS = 10  # With more lines, the bands get paler, or they would bury the lines.


def draw_curve(ax: Axes, x: Array, y: Array, style: Style, lone: str = ".") -> None:
    """A curve without markers still gets the marker `lone` at each point that no line reaches."""
    if (alone := _alone(x + y)).any() and "marker" not in style:
        style = {"marker": lone, "markevery": alone} | style
    ax.plot(x, y, **style)


def draw_band(ax: Axes, places: Array, edges: Array, style: Style, lines: int = 1) -> None:
    """Shade from `edges[0]` to `edges[1]`, around one of so many `lines`."""
    if (banded := np.isfinite(edges).all(axis=0)).any():
        lower, upper = edges
        look: Style = {"color": style["color"], "alpha": BAND_OPACITY * min(1, _MOST_BANDS / lines)}
        ax.fill_between(places, lower, upper, linewidth=0, **look)
        if (bars := _alone(lower + upper) & banded).any():
            ax.vlines(places[bars], lower[bars], upper[bars], linewidth=5, **look)


def _alone(values: Array) -> NDArray[np.bool_]:
    """The points without a neighbour, as in an unfinished grid."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~(known[:-2] | known[2:])
