"""What the user has told Matplotlib.

A keyword comes first, then an entry of `rcParams` that the user has changed, and last our own look.
So these functions are called as a picture is drawn, and never as a module loads.
"""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

Style = dict[str, Any]

_MARKER_SIZE = 4.5  # Points. Matplotlib's 6 would hide the Monte-Carlo error.


def is_set(key: Any) -> bool:
    return bool(mpl.rcParams[key] != mpl.rcParamsDefault[key])


def preferred(key: Any, ours: Any) -> Any:
    """The entry of `rcParams` if the user has changed it, or else our own choice."""
    return mpl.rcParams[key] if is_set(key) else ours


def ink() -> Any:
    """Black, unless the text has another colour, as it does on a dark background."""
    return mpl.rcParams["text.color"]


def line_width(share: float = 1) -> float:
    return share * mpl.rcParams["lines.linewidth"]


def marker_size(share: float = 1) -> float:
    return share * preferred("lines.markersize", _MARKER_SIZE)


def overridden(ours: Style, keywords: Mapping[str, Any], artist: type[Artist] = Line2D) -> Style:
    """Our keywords with the user's in their place, also where those are short, as `lw` is."""
    return normalize_kwargs(ours, artist) | normalize_kwargs(dict(keywords), artist)
