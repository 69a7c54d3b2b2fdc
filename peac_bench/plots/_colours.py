"""Each estimator's colour, the ramp for a setting, and the dashes and markers of lines."""

import zlib
from collections.abc import Iterable, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.colors import same_color, to_hex, to_rgb
from matplotlib.typing import ColorType

from ._preferences import Style, line_width, marker_size, preferred

# The first three are the paper's, and the first six are from Okabe and Ito's palette. The other
# two, and those below, keep their distance from these in each kind of colour blindness.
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
_ON_THE_DIFFERENCE = {"peac-lsq": "#773355", "peac-mle": "#9988FF"}
_FOR_USERS = ("#9900FF", "#AA5533", "#88CC66", "#7755DD", "#663377")
_GREY = (0.299, 0.587, 0.114)  # What red, green and blue add to the brightness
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
    (0, (4, 4)),
    (0, (11, 1.5, 1, 1.5)),
    (0, (3, 1, 3, 4)),
    (0, (7, 1.5, 1, 1.5, 1, 1.5, 1, 1.5)),
    (0, (1, 1, 1, 4)),
)
_MARKERS = "os^Dv<>PX*p"


def colour(estimator: str, on_the_difference: bool = False) -> str:
    """A user's function has the same colour whether or not its module is named."""
    function = estimator.rpartition(":")[2].encode(errors="replace")
    known = _BUILT_IN | (_ON_THE_DIFFERENCE if on_the_difference else {})
    # Python's own hash of a text differs from one process to the next.
    return known.get(estimator, _FOR_USERS[zlib.crc32(function) % len(_FOR_USERS)])


def brightness(shade: ColorType) -> float:
    """In greyscale, from 0 for black to 1 for white."""
    return float(np.dot(to_rgb(shade), _GREY))


def ramp(count: int) -> list[str]:
    """Colours from dark to light, so that their order survives in greyscale."""
    return [to_hex(each) for each in mpl.colormaps["plasma"](np.linspace(*_RAMP, count))]


def line_styles(
    usual: Iterable[str], chosen: Sequence[str] = (), *, marked: bool = True
) -> list[Style]:
    """A style for each line of a panel, from its usual colour or the one that the user has chosen.

    Lines differ in greyscale too: each has its own marker, or its own dashes if they are not
    `marked`. Where a colour comes again, a marked line also gets the next kind of dashes.
    """
    cycle = list(preferred("axes.prop_cycle", [{}]))
    styles: list[Style] = []
    for index, own in enumerate(usual):
        given = {"color": own} | cycle[index % len(cycle)]
        given |= {"color": chosen[index]} if index < len(chosen) else {}
        turn = sum(same_color(given["color"], e["color"]) for e in styles) if marked else index
        style = {"linestyle": dashes(turn), "linewidth": line_width(), "markersize": marker_size()}
        styles.append(style | (_marker(index) if marked else {}) | given)
    return styles


def estimator_styles(names: Iterable[str]) -> list[Style]:
    return line_styles(map(colour, names))


def dashes(turn: int) -> object:
    kinds = mpl.rcParams["axes.prop_cycle"].by_key().get("linestyle", DASHES)
    return preferred("lines.linestyle", kinds[turn % len(kinds)])


def _marker(turn: int) -> Style:
    """In greyscale the markers tell the lines apart, so an outline sets them off."""
    return {
        "marker": preferred("lines.marker", _MARKERS[turn % len(_MARKERS)]),
        "markeredgecolor": preferred("lines.markeredgecolor", "0.15"),
        "markeredgewidth": preferred("lines.markeredgewidth", 0.5),
    }


def as_points(style: Style) -> Style:
    return style | {"linestyle": "none"}
