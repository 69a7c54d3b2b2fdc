"""Scales and ticks that stay readable, whatever the range and however long the names."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, Locator, MaxNLocator

from .._base.checks import Array
from .._slices import ANGLES, SYMBOLS, is_numeric, value_text
from ._style import literal

_MOST_TICKS = 8
_MOST_NUMBERS_ACROSS = 5
_LETTERS_ACROSS = 44  # That fit side by side under a panel
_LETTERS_ASIDE = 18  # Of a name that is slanted, or beside a panel
_LADDERS = ((1, 2, 3, 5, 7), (1, 2, 5), (1,))  # Within a decade, the finest first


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
    most = _MOST_NUMBERS_ACROSS if axis is axis.axes.xaxis else _MOST_TICKS
    axis.set_major_locator(_RoundNumbers(linear, most))
    axis.set_major_formatter("{x:g}")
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
    axis.set_label_text(literal(SYMBOLS.get(dim, dim)) + (" / π" if dim in ANGLES else ""))
    if not (is_numeric(values) and np.isfinite(values).all()):  # Infinity fits on no scale.
        return name_ticks(axis, [value_text(dim, value) for value in values.tolist()])
    if axis is axis.axes.xaxis and type(locator := axis.get_major_locator()) is AutoLocator:
        locator.set_params(nbins=6)  # Matplotlib leaves room for three digits only.
    return values / (np.pi if dim in ANGLES else 1)
