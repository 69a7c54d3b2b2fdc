"""The scales of axes, and their ticks."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, FixedLocator, Locator, MaxNLocator

from .._base.checks import Array
from .._slices import ANGLES, SYMBOLS, is_numeric, value_text
from ._style import letters_across, literal

_MOST_TICKS = 8
_MOST_NUMBERS_ACROSS = 5
_FEWEST_TICKS = 3  # That an axis is asked to hold, however short it is
_LETTERS_ASIDE = 18  # Of a name that is slanted, or beside a panel
_DECADES = 12  # Either side of 1, that can get minor ticks
_LADDERS = ((1, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))  # Within a decade, the finest first
_SAME_RATIO = 0.2  # By this share the steps of a logarithmic range differ, if it is rounded


def is_horizontal(axis: Axis) -> bool:
    return axis is axis.axes.xaxis


def cell_edges(centres: Array, axis: Axis) -> Array:
    """Cells reach halfway to their neighbours on the axis' scale, however uneven they are."""
    if len(centres) == 1:
        return centres + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    scale = axis.get_transform()
    padded = np.pad(scale.transform(centres), 1, mode="reflect", reflect_type="odd")
    return scale.inverted().transform((padded[:-1] + padded[1:]) / 2)


class _RoundNumbers(Locator):
    """From two to `most` ticks on a logarithmic axis, also after its limits have changed.

    Below `linear`, the axis is linear and has the ticks `below`.
    """

    def __init__(self, most: int, linear: float, below: Sequence[float]) -> None:
        self._most, self._linear, self._below = most, linear, below

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        assert self.axis is not None
        most = min(self._most, max(self.axis.get_tick_space(), _FEWEST_TICKS))
        low = max(vmin, self._linear)
        if 0 < low < vmax:
            decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(vmax) + 1)
            for ladder in _LADDERS:
                ticks = [t for t in np.outer(decades, ladder).ravel() if low <= t <= vmax]
                if len(ticks) <= most:
                    break
            if len(ticks) >= 2:
                return [*self._below, *ticks[:: math.ceil(len(ticks) / most)]]
        return [t for t in MaxNLocator(4).tick_values(vmin, vmax) if vmin <= t <= vmax]


def plain_log_ticks(axis: Axis, below: Sequence[float] = ()) -> None:
    """Label a logarithmic axis with 0.01, 0.02, 0.05, and not with powers of ten.

    `below` are the ticks of a symmetrical logarithmic axis in its linear part.
    """
    linear = getattr(axis.get_transform(), "linthresh", 0)
    most = _MOST_NUMBERS_ACROSS if linear or is_horizontal(axis) else _MOST_TICKS
    axis.set_major_locator(_RoundNumbers(most, linear, below))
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


def name_ticks(axis: Axis, names: Sequence[str], places: Array | None = None) -> Array:
    """Put as many names as fit at their places, by default 0, 1, 2, and return all the places."""
    places = np.arange(len(names), dtype=float) if places is None else places
    step = math.ceil(len(names) / _MOST_TICKS)
    labels = _short(names[::step])
    axis.set_ticks(places[::step], labels)
    letters = len(labels) * (max(map(len, labels)) + 1)
    if is_horizontal(axis) and letters > letters_across(axis.axes.bbox.width, axis.axes):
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


def symbol(dim: str) -> str:
    """The label of an axis of the grid."""
    return literal(SYMBOLS.get(dim, dim)) + (" / π" if dim in ANGLES else "")


def has_scale(values: Array) -> bool:
    """Names fit on no scale, and nor does infinity."""
    return is_numeric(values) and bool(np.isfinite(values).all())


def places_of(coordinate: xr.DataArray) -> Array:
    """Where on an axis the sorted coordinate's values go."""
    if not has_scale(coordinate.values):
        return np.arange(coordinate.size, dtype=float)
    return coordinate.values / (np.pi if coordinate.name in ANGLES else 1)


def lay_out(axis: Axis, coordinate: xr.DataArray) -> Array:
    """Give an axis the scale and the label for a sorted coordinate, and return `places_of` that."""
    dim, places = str(coordinate.name), places_of(coordinate)
    if has_scale(coordinate.values):
        suit_scale(axis, places, is_angle=dim in ANGLES)
    else:
        name_ticks(axis, [value_text(dim, value) for value in coordinate.values.tolist()])
    label_axis(axis, symbol(dim))
    if is_horizontal(axis) and type(locator := axis.get_major_locator()) is AutoLocator:
        locator.set_params(nbins=6)  # Matplotlib leaves room for three digits only.
    return places


def suit_scale(axis: Axis, places: Array, is_angle: bool = False) -> None:
    """Make the axis logarithmic if its sorted values grow by factors, perhaps after a first 0."""
    if _grows_by_factors(places, is_angle):
        set_scale(axis, "log")
        plain_log_ticks(axis)
    elif places[0] == 0 and _grows_by_factors(places[1:], is_angle):
        # 0 lies as far from the first value as two steps do, or one decade.
        decades = min(2 * math.log10(places[2] / places[1]), 1)
        set_scale(axis, "symlog", linthresh=places[1], linscale=decades)
        plain_log_ticks(axis, below=[0])


def set_scale(axis: Axis, name: str, **options: object) -> None:
    (Axes.set_xscale if is_horizontal(axis) else Axes.set_yscale)(axis.axes, name, **options)


def _grows_by_factors(places: Array, is_angle: bool) -> bool:
    """Whether values lie more evenly on a logarithmic axis, as 100, 300, 1000, 3000 do.

    Those of a logarithmic range always count. Others must span a decade, and not be angles.
    """
    if len(places) < 3 or places[0] <= 0:
        return False
    linear, logarithmic = (np.diff(x) / np.ptp(x) for x in (places, np.log(places)))
    is_range = len(places) > 3 and np.ptp(logarithmic) < _SAME_RATIO * logarithmic.max()
    is_wide = not is_angle and 10 * places[0] <= places[-1]
    return bool(logarithmic.max() < linear.max() and (is_range or is_wide))
