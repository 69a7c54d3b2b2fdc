"""Each estimator's colour, the ramp for a setting, and the dashes and markers of lines."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import same_color, to_hex

Style = dict[str, Any]

# The first three are the paper's, and the first six are from Okabe and Ito's palette. The other
# two, and those for users, keep their distance from these in each kind of colour blindness.
_BUILT_IN = {
    "peac-lsq": "#E69F00",
    "peac-mle": "#009E73",
    "ellipse-geometric": "#0072B2",
    "ellipse-algebraic": "#D55E00",
    "ellipse-trace": "#56B4E9",
    "joint-mle": "#CC79A7",
    "ellipse-taubin": "#332288",
    "joint-robust": "#661100",
}
_FOR_USERS = ("#9900FF", "#AA5533", "#88CC66", "#7755DD", "#663377")
_RAMP = (0.05, 0.82)  # Of the colour map plasma, whose ends are too near black and white
# Dots are kept for the Cramér–Rao bound.
DASHES = (
    "-",
    "--",
    "-.",
    (0, (9, 2)),
    (0, (5, 1.5, 1, 1.5, 1, 1.5)),
    (0, (2, 2)),
    (0, (9, 2, 3, 2)),
)
_MARKERS = "os^Dv<>PX*p"
_PLAIN: Style = {"linestyle": "-", "linewidth": 1.2, "markersize": 3}
_OUTLINED: Style = {"markersize": 4.5, "markeredgecolor": "0.15", "markeredgewidth": 0.6}


def colour(estimator: str) -> str:
    """A user's function has the same colour whether or not its module is named."""
    function = estimator.rpartition(":")[2].encode(errors="replace")
    # Python's own hash of a text differs from one process to the next.
    return _BUILT_IN.get(estimator, _FOR_USERS[zlib.crc32(function) % len(_FOR_USERS)])


def ramp(count: int) -> list[str]:
    """Colours from dark to light, so that their order survives in greyscale."""
    return [to_hex(each) for each in mpl.colormaps["plasma"](np.linspace(*_RAMP, count))]


def line_styles(estimators: Iterable[str], colours: Sequence[str] = ()) -> list[Style]:
    """A style for each line of a panel. `colours` replace those of the first lines.

    Each line has its own marker. Where a colour comes again, the line gets the next kind of dashes
    and its marker an outline.
    """
    styles: list[Style] = []
    for index, name in enumerate(estimators):
        own = colours[index] if index < len(colours) else colour(name)
        earlier = sum(same_color(own, each["color"]) for each in styles)
        marker = _MARKERS[index % len(_MARKERS)]
        style = _PLAIN | {"color": own, "marker": marker}
        if earlier:
            style |= _OUTLINED | {"linestyle": DASHES[earlier % len(DASHES)]}
        styles.append(style)
    return styles


def as_points(style: Style) -> Style:
    return style | {"linestyle": "none"}
