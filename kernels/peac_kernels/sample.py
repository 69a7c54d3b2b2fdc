"""A first look at the shots: their moments, and whether they admit a fit at all."""

import math
from typing import NamedTuple

import numpy as np

from .compiler.jit import Array, compiled, inlined
from .simd.lanes import WIDTH, broadcast, largest, load, maximum, minimum, present, store, total
from .status import Status

_FEWEST_DISTINCT = 5  # An ellipse has five parameters.
_LEAST_SPREAD = 1e-13  # Relative to the mean. Less is rounding.
_COLLINEAR = 1e-13  # 1 − correlation² that rounding alone can produce.


class Summary(NamedTuple):
    """Mean, standard deviation and extremes of one signal."""

    mean: float
    spread: float
    lowest: float
    highest: float


class Pair(NamedTuple):
    """The summaries of two signals, and their correlation."""

    x: Summary
    y: Summary
    correlation: float


@compiled
def summarise(shots: Array) -> Summary:
    sums, lowest, highest = broadcast(0.0), broadcast(math.inf), broadcast(-math.inf)
    for start in range(0, len(shots), WIDTH):
        values = load(shots, start)
        sums += present(shots, start) * values
        lowest, highest = minimum(lowest, values), maximum(highest, values)
    mean = total(sums) / len(shots)
    spread = math.sqrt(_covariance(shots, mean, shots, mean))
    return Summary(mean, spread, -largest(-lowest), largest(highest))


@compiled
def summarise_pair(x: Array, y: Array) -> tuple[Pair, Status]:
    first, second = summarise(x), summarise(y)
    correlation = _covariance(x, first.mean, y, second.mean) / first.spread / second.spread
    pair = Pair(first, second, correlation)
    if not math.isfinite(first.spread + second.spread):
        return pair, Status.NOT_FINITE
    flat = _is_flat(first) or _is_flat(second) or not 1.0 - correlation**2 > _COLLINEAR
    return pair, Status.DEGENERATE if flat or not _enough_distinct(x, y) else Status.OK


@inlined
def screen(shots: Array, summary: Summary) -> Status:
    """Say whether one signal can be fitted."""
    if not math.isfinite(summary.spread):
        return Status.NOT_FINITE
    flat = _is_flat(summary) or not _enough_distinct(shots, shots)
    return Status.DEGENERATE if flat else Status.OK


@compiled
def standardise(values: Array, mean: float, unit: float) -> Array:
    """Return (values − mean) / unit. Fits work in such units, so their limits are constants."""
    result = np.empty(len(values))
    for start in range(0, len(values), WIDTH):
        store(result, start, (load(values, start) - mean) * (1.0 / unit))
    return result


@inlined
def _covariance(x: Array, mean_x: float, y: Array, mean_y: float) -> float:
    sums = broadcast(0.0)
    for start in range(0, len(x), WIDTH):
        sums += present(x, start) * (load(x, start) - mean_x) * (load(y, start) - mean_y)
    return total(sums) / len(x)


@inlined
def _is_flat(summary: Summary) -> bool:
    return summary.spread <= _LEAST_SPREAD * abs(summary.mean)


@compiled
def _enough_distinct(x: Array, y: Array) -> bool:
    distinct, count = np.empty(_FEWEST_DISTINCT, np.intp), 0
    for shot in range(len(x)):
        for other in distinct[:count]:
            if x[other] == x[shot] and y[other] == y[shot]:
                break
        else:
            distinct[count] = shot
            count += 1
            if count == _FEWEST_DISTINCT:
                return True
    return False
