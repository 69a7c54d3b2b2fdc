"""The overlapping Allan deviation of a record whose cycles jitter, and which has gaps."""

from typing import NamedTuple

import numpy as np

from ..._base.checks import Array

_GAP = 1.5  # A step of more than so many typical ones has skipped a cycle.
_TYPICAL = 0.62  # A quantile. Where short and long steps alternate, the median could be either.
_FEWEST_WINDOWS = 4  # That the record must hold, at the longest τ
_FEWEST_PAIRS = 0.125  # Of the shots. With gaps, some τ have hardly any.


class Allan(NamedTuple):
    """By τ. `white` is how white noise would go on from the deviation at the shortest τ."""

    cycles: Array  # τ
    deviation: Array
    error: Array
    white: Array


def count_cycles(times: Array) -> tuple[float, Array]:
    """Return a cycle's mean length, and the number of the cycle at each of the sorted times."""
    steps = np.diff(times)
    is_gap = steps > _GAP * np.quantile(steps, _TYPICAL)
    # These weights give the slope of a line through the times, which hardly depends on the ends.
    places = np.arange(1.0, np.sum(~is_gap) + 1)
    cycle = float(np.average(steps[~is_gap], weights=places * places[::-1]))
    return cycle, np.r_[0, np.cumsum(np.where(is_gap, np.rint(steps / cycle), 1))]


def allan_deviation(cycles: Array, values: Array) -> Allan:
    """At τ of 1, 2, 4, … cycles, given the number of each value's cycle.

    Each shot begins a pair of neighbouring windows. With gaps these hold fewer values, so each pair
    is weighted by the harmonic mean of its two counts.
    """
    values = values - values.mean()
    sums, excess_kurtosis = np.r_[0, np.cumsum(values)], np.mean(values**4) / values.var() ** 2 - 3
    rows = []
    for width in 2.0 ** np.arange(int(np.log2((cycles[-1] + 1) / _FEWEST_WINDOWS)) + 1):
        first = np.flatnonzero(cycles + 2 * width <= cycles[-1] + 1)
        middle, last = (np.searchsorted(cycles, cycles[first] + n * width) for n in (1, 2))
        first, middle, last = (each[last > middle] for each in (first, middle, last))
        if len(first) < _FEWEST_PAIRS * len(values):
            continue
        before, after = middle - first, last - middle
        change = (sums[last] - sums[middle]) / after - (sums[middle] - sums[first]) / before
        weights = 2 * before * after / (before + after)
        deviation, filled = np.sqrt(np.average(change**2, weights=weights) / 2), weights.mean()
        # θ of single shots has longer tails than a normal number, which shows at short τ.
        relative = 2 / _degrees_of_freedom(len(first), filled) + excess_kurtosis / len(values)
        rows.append((width, deviation, deviation * np.sqrt(relative) / 2, filled))
    widths, deviations, errors, counts = np.transpose(rows)
    return Allan(widths, deviations, errors, deviations[0] * np.sqrt(counts[0] / counts))


def _degrees_of_freedom(pairs: int, width: float) -> float:
    """For white noise (Howe, Allan and Barnes, 35th Frequency Control Symposium, 1981)."""
    points = pairs + 2 * width
    return (1.5 * (points - 1) / width - 2 * (points - 2) / points) / (1 + 1.25 / width**2)
