"""Find the shots at which a readout was stuck: one value, repeated far more often than any other.

Failed shots are often stored as zeros. Near the ellipse no single one looks like an outlier, yet
together they pull it towards them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compiler.jit import Array, compiled, inlined, readonly
from ..sample import Summary

# A stuck value has at least _FACTOR × the repeats of the runner-up, plus _MARGIN. Counted atoms,
# rounded signals and resampled shots repeat too, but then many values do so about equally.
_FACTOR, _MARGIN = 2, 3
_LEAST_VARIANCE = 0.5  # Of the other signal meanwhile, over its whole. Saturation leaves about 0.2.
_CLIPPED = 0.02  # Of the shots
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, which spreads any bits evenly
_HALF_WORD = np.uint64(32)


@inlined
def find_stuck(x: Array, y: Array, of_x: Summary, of_y: Summary) -> NDArray[np.bool_]:
    """Mark the shots that share one point, or one value of a signal while the other goes on."""
    both, slope = np.empty(len(x)), math.e * of_x.spread / of_y.spread
    for shot in range(len(x)):
        both[shot] = x[shot] + slope * y[shot]
    point = _stuck_value(readonly(both))
    in_x, in_y = _stuck_alone(x, y, of_y.spread), _stuck_alone(y, x, of_x.spread)
    stuck = np.empty(len(x), np.bool_)
    for shot in range(len(x)):
        stuck[shot] = (both[shot] == point) | (x[shot] == in_x) | (y[shot] == in_y)
    return stuck


@compiled
def is_clipped(values: Array, whole: Summary) -> bool:
    """Whether the highest and the lowest value hold many shots."""
    count = 0
    for value in values:
        count += (value == whole.lowest) | (value == whole.highest)
    return count > _MARGIN + _CLIPPED * len(values)


@compiled
def _stuck_alone(values: Array, other: Array, other_spread: float) -> float:
    """A saturated signal repeats its limit too, but only while the other is at one phase."""
    value, count, mean, squares = _stuck_value(values), 0, 0.0, 0.0
    for shot in range(len(values)):
        if values[shot] == value:
            count += 1
            change = other[shot] - mean
            mean += change / count
            squares += change * (other[shot] - mean)
    return value if squares > _LEAST_VARIANCE * other_spread**2 * (count - 1) else math.nan


@compiled
def _stuck_value(values: Array) -> float:
    """Return it, or NaN. A hash table counts the repeats several times faster than a sort."""
    size = 1
    while size < 4 * len(values):
        size *= 2
    known, counts = np.empty(size), np.zeros(size, np.int32)
    leader, most, runner_up = math.nan, 0, 0
    for value in values:
        bits = np.float64(value).view(np.uint64)
        slot = np.intp(((bits ^ (bits >> _HALF_WORD)) * _GOLDEN) >> _HALF_WORD) & (size - 1)
        while counts[slot] and known[slot] != value:
            slot = (slot + 1) & (size - 1)
        known[slot] = value
        counts[slot] += 1
        if counts[slot] > most:
            runner_up = runner_up if value == leader else most
            leader, most = value, counts[slot]
        else:
            runner_up = max(runner_up, counts[slot])
    return leader if most >= _FACTOR * runner_up + _MARGIN else math.nan
