"""Labels, panels and ticks that all pictures share."""

import math
import textwrap
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FixedLocator, Locator, MaxNLocator

from .._base.checks import Array
from .._base.console import printable
from .._base.errors import InputError
from .._slices import ANGLES, SYMBOLS, is_numeric, other_axes, value_text

GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "zorder": 1}
BAND_OPACITY = 0.25

_PANEL = (4.8, 3.3)  # Inches
_LETTERS, _ROWS = 44, 3  # Of a label that fits on a panel

_MOST_TICKS = 8
_MOST_NUMBERS_ACROSS = 5
_LETTERS_ACROSS = 44  # That fit side by side under a panel
_LETTERS_ASIDE = 18  # Of a name that is slanted, or beside a panel
_DECADES = 5  # Either side of 1, that can get minor ticks
_LADDERS = ((1, 2, 3, 5, 7), (1, 2, 5), (1,))  # Within a decade, the finest first


def axes_or_current(ax: Axes | None) -> Axes:
    return plt.gca() if ax is None else ax


def panels(rows: int, columns: int, each: tuple[float, float] = _PANEL) -> tuple[Figure, Any]:
    """A figure with panels of the size `each`, in inches."""
    size = (each[0] * columns, each[1] * rows + 0.3)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)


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


def longest_axis(grid: xr.Dataset, *excluded: str) -> str:
    """θ if it varies, or else the axis with the most values."""
    dims = other_axes(grid, "estimator", *excluded)
    if not dims:
        raise InputError("The grid has no axis left to plot along. Select less of it.")
    return max(dims, key=lambda dim: (dim == "theta" and grid.sizes[dim] > 1, grid.sizes[dim]))


def cell_edges(centres: Array) -> Array:
    """Cells reach halfway to their neighbours, however uneven the axis."""
    if len(centres) == 1:
        return centres + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def title(ax: Axes, text: str, letters: int = _LETTERS - 10) -> None:
    """The default width leaves room for a colour bar."""
    ax.set_title(literal(text, letters), fontsize="medium")


def legend(ax: Axes, **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", handlelength=3, **options)  # Long enough to show the dashes


class _RoundNumbers(Locator):
    """From two to `most` ticks on a logarithmic axis, also after its limits have changed.

    Below `linear`, the axis is linear and starts at 0.
    """

    def __init__(self, linear: float, most: int) -> None:
        self._linear, self._most = linear, most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low = max(vmin, self._linear)
        if 0 < low < vmax:
            decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(vmax) + 1)
            for ladder in _LADDERS:
                ticks = [t for t in np.outer(decades, ladder).ravel() if low <= t <= vmax]
                if len(ticks) <= self._most:
                    break
            if len(ticks) >= 2:
                below = [0, self._linear / 2] if self._linear else []
                return below + ticks[:: math.ceil(len(ticks) / self._most)]
        return [t for t in MaxNLocator(4).tick_values(vmin, vmax) if vmin <= t <= vmax]


def plain_log_ticks(axis: Axis, linear: float = 0) -> None:
    """Label a logarithmic axis with 0.01, 0.02, 0.05, and not with powers of ten."""
    most = _MOST_NUMBERS_ACROSS if linear or axis is axis.axes.xaxis else _MOST_TICKS
    axis.set_major_locator(_RoundNumbers(linear, most))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def label_axis(axis: Axis, text: str) -> None:
    """Label an axis whose scale has been set. Its minor ticks show where it is logarithmic."""
    axis.set_label_text(text)
    if linear := getattr(axis.get_transform(), "linthresh", None):  # Matplotlib gives these none.
        ticks = np.outer(10.0 ** np.arange(-_DECADES, _DECADES), range(1, 10)).ravel()
        ticks = ticks[ticks >= linear]
        axis.set_minor_locator(FixedLocator(np.r_[-ticks[::-1], ticks].tolist()))
        axis.set_minor_formatter("")


def name_ticks(axis: Axis, names: Sequence[str]) -> Array:
    """Put names at 0, 1, 2 and so on, as many as fit, and return the places of them all."""
    places, step = np.arange(len(names), dtype=float), math.ceil(len(names) / _MOST_TICKS)
    labels = _short(names[::step])
    axis.set_ticks(places[::step], labels)
    if axis is axis.axes.xaxis and len(labels) * (max(map(len, labels)) + 1) > _LETTERS_ACROSS:
        for label in axis.get_ticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
    return places


def _short(names: Sequence[str]) -> list[str]:
    """Where cutting out the middle would make names alike, cut off their common start first."""
    labels = [literal(name, _LETTERS_ASIDE, rows=1) for name in names]
    if len(set(labels)) < len(set(names)):
        start = len(list(takewhile(lambda same: len(set(same)) == 1, zip(*names, strict=False))))
        labels = [literal(f"…{name[start:]}", _LETTERS_ASIDE, rows=1) for name in names]
    return labels


def grows_by_factors(places: Array) -> bool:
    """Whether sorted values, like 100, 300, 1000, 3000, lie more evenly on a logarithmic axis."""
    if len(places) < 3 or not 0 < 10 * places[0] <= places[-1]:
        return False
    linear, logarithmic = (np.diff(x).max() / np.ptp(x) for x in (places, np.log(places)))
    return bool(logarithmic < linear)


def lay_out(axis: Axis, coordinate: xr.DataArray) -> Array:
    """Label an axis, and return where on it the sorted coordinate's values go."""
    dim, values = str(coordinate.name), coordinate.values
    label_axis(axis, literal(SYMBOLS.get(dim, dim)) + (" / π" if dim in ANGLES else ""))
    if not (is_numeric(values) and np.isfinite(values).all()):  # Infinity fits on no scale.
        return name_ticks(axis, [value_text(dim, value) for value in values.tolist()])
    if axis is axis.axes.xaxis and type(locator := axis.get_major_locator()) is AutoLocator:
        locator.set_params(nbins=6)  # Matplotlib leaves room for three digits only.
    return values / (np.pi if dim in ANGLES else 1)
