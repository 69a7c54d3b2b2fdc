"""Panels, labels and titles that all pictures share."""

import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base.console import printable
from ._preferences import Style, is_set, line_width, preferred

NARROW = 5  # Inches. A narrower figure is for one column of a journal.

_PANEL = (4.8, 3.3)  # Inches
_LETTERS, _ROWS = 44, 3  # Of a label that fits on a panel
_LETTER_WIDTH = 0.6  # Over the size of the font


def guide() -> Style:
    """The look of a line that marks a level, such as 0."""
    return {"color": "0.35", "linestyle": "-", "marker": "", "lw": line_width(0.5), "zorder": 1}


def axes_or_current(ax: Axes | None) -> Axes:
    return plt.gca() if ax is None else ax


def new_figure(size: tuple[float, float], keywords: Mapping[str, Any]) -> Figure:
    """A figure of this size in inches, unless the user has chosen another."""
    return plt.figure(
        **{"figsize": preferred("figure.figsize", size), "layout": "constrained", **keywords}
    )


def has_free_size(keywords: Mapping[str, Any]) -> bool:
    return "figsize" not in keywords and not is_set("figure.figsize")


def size_of(rows: int, columns: int, each: tuple[float, float]) -> tuple[float, float]:
    """Of a figure with such panels and a title."""
    return each[0] * columns, each[1] * rows + 0.3


def panels(
    rows: int, columns: int, each: tuple[float, float] = _PANEL, /, **keywords: Any
) -> tuple[Figure, Any]:
    """A figure with panels of the size `each`, in inches."""
    figure = new_figure(size_of(rows, columns, each), keywords)
    return figure, figure.subplots(rows, columns, squeeze=False)


def letters_across(pixels: float, artist: Artist) -> int:
    """How many letters of ordinary size fit side by side in this width."""
    assert artist.figure is not None
    points = 72 * pixels / artist.figure.dpi
    return max(int(points / (_LETTER_WIDTH * mpl.rcParams["font.size"])), 1)


def literal(text: str, width: int = _LETTERS, rows: int = _ROWS) -> str:
    """Users' text as a label: wrapped, and without its middle if it is still too long.

    Matplotlib is kept from reading $…$ as mathematics, and from hiding a label that starts with _.
    """
    lines = textwrap.wrap(text := printable(text), width)
    if len(lines) > rows:  # Names tend to differ at their ends.
        kept = width * rows - 1
        text = text if len(text) <= kept else f"{text[: kept // 2]}…{text[kept // 2 - kept :]}"
        lines = [text[start : start + width] for start in range(0, len(text), width)]
    text = "\n".join(lines).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def title(ax: Axes, text: str, letters: int = _LETTERS - 10) -> None:
    """The default width leaves room for a colour bar."""
    ax.set_title(literal(text, letters), fontsize=preferred("axes.titlesize", "medium"))


def figure_title(figure: Figure, text: str) -> None:
    wrapped = literal(text, letters_across(figure.bbox.width, figure), rows=7)
    figure.suptitle(wrapped, fontsize=preferred("figure.titlesize", "medium"))
