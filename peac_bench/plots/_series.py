"""One curve with its band, also where some of its points are missing."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from .._base.checks import Array
from ._colours import brightness
from ._preferences import Style

_BAND_OPACITY = 0.3  # At most
_BAND_SHADE = 0.1  # How much darker than white a band is in greyscale, whatever its colour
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
        darkness = max(1 - brightness(style["color"]), _BAND_SHADE / _BAND_OPACITY)
        opacity = _BAND_SHADE / darkness * min(1, _MOST_BANDS / lines)
        look: Style = {"color": style["color"], "alpha": opacity}
        ax.fill_between(places, lower, upper, linewidth=0, **look)
        if (bars := _alone(lower + upper) & banded).any():
            ax.vlines(places[bars], lower[bars], upper[bars], linewidth=5, **look)


def band_sample() -> Patch:
    """What stands for all bands in a legend."""
    return Patch(color=str(1 - 1.5 * _BAND_SHADE), linewidth=0)


def _alone(values: Array) -> NDArray[np.bool_]:
    """The points without a neighbour, as in an unfinished grid."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~(known[:-2] | known[2:])
