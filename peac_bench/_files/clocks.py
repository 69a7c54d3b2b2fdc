"""Tell clocks and counters from signals, by their names or by their values."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .cells import rough_values
from .field import FEW, Field, fold

# Only names that no signal has. T may be the top cloud, and "second" or "sample" a signal.
_COUNTER = r"(shot|row|index|idx|id)[_.-]?(no\.?|nr\.?|number|id|index|#)?|unnamed:0|#"
_SECONDS = r"[_/(\[]+[mµμun]?s(ec(onds?)?)?[)\]]?"
_CLOCK = rf"(elapsed|unix|date)?_?time_?(stamp)?({_SECONDS}|[(\[].*)?|t{_SECONDS}|x_value"
_NAME = re.compile(f"{_COUNTER}|{_CLOCK}")

# A clock's ticks differ by rounding and jitter, and a few span a pause or a discarded shot. Of the
# steps of a fringe, half go the other way, and even if it is sorted only a quarter are this even.
_JITTER = 0.35
_EVEN_SHARE = 0.8
# The steps one way less those the other way, as a share of all: one step in twenty may go back.
_ONE_WAY = 0.9
# Two signals overlap by at least this share of the range that they span together.
_OVERLAP = 0.7


@np.errstate(over="ignore", invalid="ignore")
def find_clocks(fields: Sequence[Field], beside: Sequence[Field]) -> list[Field]:
    """The clocks and counters among some number columns. Those `beside` them are known already."""
    values = {field: _present(field) for field in fields if not _is_named(field)}
    values = {field: each for field, each in values.items() if not ticks(each)}
    # What only rises is a clock with uneven steps, or else the signal that the rows were sorted by.
    rising = [field for field, each in values.items() if _is_monotonic(each)]
    if rising:
        signals = [*map(_present, beside), *(v for f, v in values.items() if f not in rising)]
        for field in rising:
            if not any(_overlap(values[field], signal) for signal in signals):
                del values[field]
    return [field for field in fields if field not in values]


@np.errstate(over="ignore", invalid="ignore")
def ticks(values: NDArray[np.float64]) -> bool:
    """Whether values go in even steps. They may rest, and start again."""
    steps = np.diff(values)
    if len(values) < FEW:
        # So few may be even by chance, and so must count in ones.
        is_whole = len(values) > 2 and (values == np.round(values)).all()
        return bool(is_whole and (steps > 0).all() and np.median(steps) == 1)
    steps = steps[(steps != 0) & (values[1:] != values[0])]
    if not len(steps):
        return False
    tick = np.median(steps)
    return bool(np.mean(np.abs(steps - tick) <= _JITTER * abs(tick)) >= _EVEN_SHARE)


def _is_named(field: Field) -> bool:
    return bool(
        _NAME.fullmatch(fold(field.name.rpartition("/")[2] if field.nested else field.name))
    )


def _present(field: Field) -> NDArray[np.float64]:
    """A column's values without its gaps. Only a counter may hold words too, such as "dark"."""
    try:
        values = field.numbers().ravel()
    except ValueError:
        if not ticks(values := rough_values(map(str, field.labels().flat))):
            raise
    return values[~np.isnan(values)]


def _is_monotonic(values: NDArray[np.float64]) -> bool:
    """Whether nearly all steps go one way. A clock may be set back, or pass midnight."""
    directions = np.sign(np.diff(values))
    moves = np.count_nonzero(directions)
    return bool(moves >= FEW - 1 and abs(directions.sum()) >= _ONE_WAY * moves)


def _overlap(one: NDArray[np.float64], other: NDArray[np.float64]) -> bool:
    if not len(other):
        return False
    lows, highs = (one.min(), other.min()), (one.max(), other.max())
    return bool(min(highs) - max(lows) >= _OVERLAP * (max(highs) - min(lows)))
