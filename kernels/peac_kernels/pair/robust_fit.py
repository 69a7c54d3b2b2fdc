"""The kernel of `robust`: screen the shots, find a start, and maximise the likelihood."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiler.jit import (
    MATRIX,
    OUTPUT_MATRIX,
    OUTPUT_VECTOR,
    Array,
    Records,
    compiled,
    inlined,
    kernel,
    readonly,
    records,
)
from ..sample import Summary, summarise
from ..solver import Box, Tolerance, minimise
from ..status import Status
from .ellipse import in_order
from .joint_start import LEAST_AMPLITUDE, LEAST_SHARE, LEAST_SIGMA, STRIDE
from .ordering import along_the_curve
from .robust_likelihood import (
    AMPLITUDE,
    CORRELATION,
    MEAN,
    SHARE,
    SIZE,
    THETA,
    VARIANCE,
    Shots,
    X,
    Y,
    negative_log_posterior,
    penalty,
    unevenness,
)
from .robust_start import Start, find_start, select
from .stuck import find_stuck, is_clipped

# The last step, which is taken unchecked, is then half a standard error at most, and leaves about a
# fifth of itself undone. An uneven phase bends the valley, and short steps add up there.
_TOLERANCES = (Tolerance(0.25, 0.0), Tolerance(0.003, 0.0))
_UNEVEN = 1.0  # Of `unevenness`
_MOST_SWING = 2.0  # Of artanh t: projection noise alone, at a contrast of 0.99
_MOST_CORRELATION = 4.0  # Of artanh ρ: common noise 40 times a signal's own
# Of the starting σ. Clipped shots have no noise, and would be fitted best with one σ at zero.
_LEAST_IF_CLIPPED = 0.35
_MOST_COEFFICIENT = 30.0  # Of w, which is then as narrow as its normalisation resolves
_FEWEST_OUTLIERS = 0.05  # In shots. It bounds the cost of any one shot, and biases nothing.
_MOST_OUTLIERS = 0.5  # Of the shots that are not stuck. Any five shots lie on an exact conic.
# The tails of normal noise can pass for outliers, the more easily the fewer the shots. So outliers
# must raise the log-likelihood by _TOLL + _FEW_SHOTS / shots over a fit with next to none.
# That fit keeps θ, which it could move far if faint outliers were real.
_TOLL, _FEW_SHOTS, _NEXT_TO_NONE = 5.0, 150, 1e-12
_HARMLESS, _SURE = 0.5, 1.0 - 1e-7  # In shots, and as a probability. Either spares that fit.
_FARTHEST = 1e6  # In standard deviations. Shots are limited to it, so that nothing overflows.

FOUND = np.dtype(
    [
        ("parameters", "f8", SIZE),
        ("log_likelihood", "f8"),
        ("status", "i1"),
        ("at_bound", "i1", SIZE),
        ("swapped", "?"),
    ],
    align=True,
)
"""The parameters of `robust_likelihood` in the signals' units, with θ itself, in [−π, π].

If `swapped`, x is S₋.
"""

Range = tuple[float, float]


class Details(NamedTuple):
    """Room for what `Shots` says of each shot, and for the objective's Hessian, at the minimum.

    Derivatives are by the solver's own parameters. Without rows in `scores`, none of it is wanted.
    """

    outlying: Array
    scores: Array
    hessian: Array


@inlined
def _standardise(values: Array, mean: float, unit: float) -> Array:
    result = np.empty(len(values))
    for shot in range(len(values)):
        result[shot] = min(max((values[shot] - mean) * (1.0 / unit), -_FARTHEST), _FARTHEST)
    return result


@inlined
def _extent(whole: Summary, unit: float) -> float:
    return min((whole.highest - whole.lowest) / unit, 2.0 * _FARTHEST)


@inlined
def _first_guess(start: Start, sign: float, stuck: float) -> Array:
    curve, variance = start.curve, start.sigma**2
    second = math.hypot(curve.in_phase, curve.quadrature)
    signals = (curve.amplitude, curve.x0, variance, 0.0, second, sign * curve.y0, variance, 0.0)
    versine, share = 1.0 - abs(curve.in_phase) / second, stuck + (1.0 - stuck) * start.outliers
    return np.array((*signals, 0.0, versine, 0.0, 0.0, 0.0, 0.0, share))


@inlined
def _limits(least_sigma: float, versines: Range, shares: Range) -> Box:
    """1 − cos θ has a stride too: at 0 its score is singular, and a fit that leaps there stays."""
    lower, w = (LEAST_AMPLITUDE, -math.inf, least_sigma**2, 0.0), _MOST_COEFFICIENT
    upper, stride = (math.inf, math.inf, math.inf, _MOST_SWING), (STRIDE, 0.0, STRIDE, 0.0)
    return Box(
        (*lower, *lower, -_MOST_CORRELATION, versines[0], -w, -w, -w, -w, shares[0]),
        (*upper, *upper, _MOST_CORRELATION, versines[1], w, w, w, w, shares[1]),
        (*stride, *stride, 0.0, STRIDE, 0.0, 0.0, 0.0, 0.0, 0.0),
    )


@compiled
def _descend(shots: Shots, x: Array, box: Box) -> float:
    """Move x to the nearest minimum and return the value there, or NaN on failure."""
    value = math.nan
    for tolerance in _TOLERANCES:
        # The finer one only polishes: if it runs out of steps, each of them was still a gain.
        value = np.fmin(value, minimise(negative_log_posterior, shots, x, box, tolerance))
        if math.isnan(value) or unevenness(x) < _UNEVEN:
            break
    return value


@inlined
def _in_doubt(share: float, outlying: Array) -> bool:
    sure = len(outlying) > _FEW_SHOTS and summarise(readonly(outlying)).highest > _SURE
    return share * len(outlying) > _HARMLESS and not sure


@inlined
def _fit(x: Array, y: Array, record: Any, details: Details) -> Status:
    """Fill in a `FOUND` record. Unless the details are wanted, only θ is final."""
    whole_x, whole_y = summarise(x), summarise(y)
    if not math.isfinite(whole_x.spread + whole_y.spread):
        return Status.NOT_FINITE
    if whole_x.spread == 0.0 or whole_y.spread == 0.0:
        return Status.DEGENERATE
    stuck = find_stuck(x, y, whole_x, whole_y)
    free_x, free_y = select(x, y, stuck)
    start = find_start(free_x, free_y)
    if math.isnan(start.sigma):
        return Status.DEGENERATE

    clipped = is_clipped(x, whole_x) or is_clipped(y, whole_y)
    least_sigma = max((_LEAST_IF_CLIPPED if clipped else LEAST_SHARE) * start.sigma, LEAST_SIGMA)
    flattest = 0.5 * max(LEAST_SHARE * start.sigma, LEAST_SIGMA) ** 2

    # Negating y where θ is nearer to π makes 0 the only degeneracy that a fit comes close to.
    of_x, of_y, sign = start.units.x, start.units.y, math.copysign(1.0, start.curve.in_phase)
    x, y = _standardise(x, of_x.mean, of_x.spread), _standardise(y, of_y.mean, sign * of_y.spread)
    for shot in range(len(x)):
        if stuck[shot]:
            x[shot] = _FARTHEST  # There it can only be an outlier.
    area = _extent(whole_x, of_x.spread) * _extent(whole_y, of_y.spread)
    ordered, in_full = along_the_curve(x, y), len(details.scores) > 0
    shots = Shots(ordered.x, ordered.y, area, details.outlying, details.scores[:0])
    stuck_share = 1.0 - len(free_x) / len(x)
    shares = _FEWEST_OUTLIERS / len(x), stuck_share + (1.0 - stuck_share) * _MOST_OUTLIERS
    found = _first_guess(start, sign, stuck_share)
    first_versine = found[THETA]
    box = _limits(least_sigma, (flattest, 2.0 - flattest), shares)
    value = _descend(shots, found, box)
    if math.isnan(value):
        return Status.NOT_CONVERGED
    if in_full and _in_doubt(found[SHARE], shots.outlying):
        plain, none = found.copy(), (_NEXT_TO_NONE, _NEXT_TO_NONE)
        without = _descend(shots, plain, _limits(least_sigma, (found[THETA], found[THETA]), none))
        if without < value + _TOLL + _FEW_SHOTS / len(x):
            found = plain
    if start.sigma == LEAST_SIGMA:
        # Without noise the likelihood has no maximum, and the algebraic ellipse is exact.
        found[THETA] = first_versine
    if in_full:
        shots = Shots(x, y, area, details.outlying, details.scores)  # In their own order
        value = negative_log_posterior(found, shots, np.empty(SIZE), details.hessian)

    parameters, at_bound = record["parameters"], record["at_bound"]
    for index in range(SIZE):
        parameters[index] = found[index]
        at_bound[index] = not box.lower[index] < found[index] < box.upper[index]
    cos_theta = sign * (1.0 - found[THETA])
    cos_theta = math.copysign(1.0, cos_theta) if at_bound[THETA] else cos_theta
    parameters[THETA] = sign * math.acos(cos_theta)
    parameters[CORRELATION] *= sign
    for first, mean, unit in ((X, of_x.mean, of_x.spread), (Y, of_y.mean, sign * of_y.spread)):
        parameters[first + AMPLITUDE] *= abs(unit)
        parameters[first + MEAN] = mean + unit * found[first + MEAN]
        parameters[first + VARIANCE] *= unit * unit
    log_unit = math.log(of_x.spread) + math.log(of_y.spread)
    record["log_likelihood"] = penalty(found) - value - len(x) * log_unit
    return Status.OK


@kernel(MATRIX, MATRIX, records(FOUND, 1), OUTPUT_VECTOR, OUTPUT_MATRIX, OUTPUT_MATRIX)
def fit_each(
    plus: Array, minus: Array, found: Records, outlying: Array, scores: Array, hessian: Array
) -> None:
    """Fill in a record for each row. Of a fit that fails, only the status and `swapped` are set.

    The last three arguments get the `Details` of the last row. If those are wanted, the likelihood
    is exact and there are no outliers unless they are clear. That costs more, and keeps θ as it is.
    """
    for row in range(len(plus)):
        x, y, found[row]["swapped"] = in_order(plus[row], minus[row])
        found[row]["status"] = _fit(x, y, found[row], Details(outlying, scores, hessian)).value
