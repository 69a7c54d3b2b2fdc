"""Colours, labels and panels that all pictures share."""

import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base.checks import Array
from .._base.console import printable
from .._slices import other_axes

# Okabe and Ito's colours, which colour-blind readers can tell apart
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "zorder": 1}
BAND_OPACITY = 0.25

_PANEL = (4.8, 3.3)  # Inches
_LETTERS, _ROWS = 44, 3  # Of a label that fits on a panel
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>"


def axes_or_current(ax: Axes | None) -> Axes:
    return plt.gca() if ax is None else ax


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    size = (_PANEL[0] * columns, _PANEL[1] * rows + 0.3)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)


def line_style(index: int) -> dict[str, Any]:
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)], "linewidth": 1.2}


def point_style(index: int) -> dict[str, Any]:
    marker = _MARKERS[index % len(_MARKERS)]
    return line_style(index) | {"linestyle": "none", "marker": marker, "markersize": 3}


def literal(text: str, width: int = _LETTERS, rows: int = _ROWS) -> str:
    """Users' text as a label: wrapped, and without its middle if it is still too long.

    Keep matplotlib from reading $…$ as mathematics, or hiding a label that starts with _.
    """
    lines = textwrap.wrap(text := printable(text), width)
    if len(lines) > rows:  # Names tend to differ at their ends.
        kept = width * rows - 1
        text = text if len(text) <= kept else f"{text[: kept // 2]}…{text[kept // 2 - kept :]}"
        lines = [text[start : start + width] for start in range(0, len(text), width)]
    text = "\n".join(lines).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def longest_axis(grid: xr.Dataset, *excluded: str) -> str:
    """θ if it varies, or else the axis with the most values."""
    dims = other_axes(grid, "estimator", *excluded)
    if not dims:
        raise ValueError("The grid has no axis left to plot along. Select less of it.")
    return max(dims, key=lambda dim: (dim == "theta" and grid.sizes[dim] > 1, grid.sizes[dim]))


def cell_edges(centres: Array) -> Array:
    """Cells reach halfway to their neighbours, however uneven the axis."""
    if len(centres) == 1:
        return centres + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def title(ax: Axes, text: str) -> None:
    ax.set_title(literal(text, _LETTERS - 10), fontsize="medium")  # Leaves room for a colour bar.


def legend(ax: Axes, **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", **options)
