"""The objective of the robust fit: p = (1 − ε) f + ε / area, and four weak priors.

The parameters are A, x₀, σx² and artanh tx, the same for y, then artanh ρ, 1 − cos θ, the four
coefficients of w, and ε.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, compiled, inlined
from ..simd.elementary import log
from ..simd.lane_tuples import add_outer, add_scaled, broadcast_each, scaled, totals
from ..simd.lanes import Lanes, broadcast, count_lanes, load, present, store, total, zero_singles
from ..solver import fill, fill_upper
from .density import singles_suffice
from .robust_density import Fringe, Model, integrate, make_model

AMPLITUDE, MEAN, VARIANCE, SWING = range(4)  # Counted from X or Y
X, Y, CORRELATION, THETA, PHASE, SHARE, SIZE = 0, 4, 8, 9, 10, 14, 15

# artanh t and artanh ρ have normal priors of these widths. Near degeneracy the shots fix only one
# combination of the two t, and only the tips tell common noise from a longer ellipse.
_WIDTHS = ((X + SWING, 1.0), (Y + SWING, 1.0), (CORRELATION, 0.5))
# w has the prior (1 + |coefficients|² / scale²)^−power. It keeps an even phase even where the two
# sides of the ellipse overlap, and its long tail leaves a phase that is clearly uneven free.
_PHASE_SCALE, _PHASE_POWER = 0.5, 1.5
# The log of the ratio of the two σ/A has a normal prior. Only the tips of a thin ellipse tell the
# two σ apart, and a few shots there are fitted best with one of them at zero.
_RATIO_WIDTH = 0.75
_RATIO_POWERS = (
    (X + AMPLITUDE, -1.0),
    (X + VARIANCE, 0.5),
    (Y + AMPLITUDE, 1.0),
    (Y + VARIANCE, -0.5),
)


class Shots(NamedTuple):
    """Two signals and the area of their bounding box.

    Each evaluation fills `outlying` with the probability that each shot is an outlier, and
    `scores`, if that has any rows, with the derivatives of each shot's log p by the parameters.
    """

    x: Array
    y: Array
    area: float
    outlying: Array
    scores: Array


@compiled
def negative_log_posterior(x: Array, shots: Shots, gradient: Array, hessian: Array) -> float:
    """Return −Σ log p + `penalty`.

    The sum of score × scoreᵀ over the shots stands in for the Hessian (Berndt, Hall, Hall and
    Hausman). It needs no more steps than the exact one, which costs several times as much.
    """
    coefficients = (x[PHASE], x[PHASE + 1], x[PHASE + 2], x[PHASE + 3])
    rho = math.tanh(x[CORRELATION])
    model = make_model(_fringe(x, X), _fringe(x, Y), rho, x[THETA], coefficients)
    if singles_suffice(model.frame, len(shots.x)):
        logs = _sum_over(shots, model, x[SHARE], gradient, hessian, zero_singles())
    else:
        logs = _sum_over(shots, model, x[SHARE], gradient, hessian, broadcast(0.0))
    _add_one_shot(x, hessian)
    _add_priors(x, gradient, hessian)
    # Away from the minimum the scores understate the curvature in each σ², and steps overshoot.
    for index in (X + VARIANCE, Y + VARIANCE):
        hessian[index, index] += abs(gradient[index]) / x[index]
    return penalty(x) - logs


@compiled
def _sum_over(
    shots: Shots, model: Model, share: float, gradient: Array, hessian: Array, zero: Lanes
) -> float:
    """Return Σ log p, and fill in the derivatives of its negative, in the precision of `zero`."""
    logs, uniform = 0.0, 1.0 / shots.area
    scores, outer = broadcast_each((0.0,) * 15, zero), broadcast_each((0.0,) * 120, zero)
    for start in range(0, len(shots.x), count_lanes(zero)):
        regular, slopes = integrate(load(shots.x, start, zero), load(shots.y, start, zero), model)
        density, counted = (1.0 - share) * regular + share * uniform, present(shots.x, start, zero)
        inverse = counted / density
        score = (*scaled((1.0 - share) * inverse, slopes), (uniform - regular) * inverse)
        store(shots.outlying, start, share * uniform / density)
        for index in range(len(shots.scores)):
            store(shots.scores[index], start, score[index])
        logs += total(counted * log(density))
        scores, outer = add_scaled(scores, 1.0, score), add_outer(outer, 1.0, score)
    fill(gradient, totals(scores), -1.0)
    fill_upper(hessian, totals(outer), 1.0)
    return logs


@inlined
def unevenness(x: Array) -> float:
    """The sum of the squares of w's coefficients."""
    return x[PHASE] ** 2 + x[PHASE + 1] ** 2 + x[PHASE + 2] ** 2 + x[PHASE + 3] ** 2


@inlined
def penalty(x: Array) -> float:
    """Minus the log of the priors, but for a constant."""
    of_normals = 0.0
    for index, width in _WIDTHS:
        of_normals += 0.5 * (x[index] / width) ** 2
    of_phase = _PHASE_POWER * math.log1p(unevenness(x) / _PHASE_SCALE**2)
    of_ratio = 0.5 * (_log_ratio(x) / _RATIO_WIDTH) ** 2
    return of_normals + of_phase + of_ratio


@inlined
def _log_ratio(x: Array) -> float:
    sigmas = math.sqrt(x[X + VARIANCE] / x[Y + VARIANCE])
    return math.log(sigmas * x[Y + AMPLITUDE] / x[X + AMPLITUDE])


@inlined
def _fringe(x: Array, first: int) -> Fringe:
    swing = math.tanh(x[first + SWING])
    return Fringe(x[first + AMPLITUDE], x[first + MEAN], x[first + VARIANCE], swing)


@inlined
def _add_one_shot(x: Array, hessian: Array) -> None:
    """Add about what one shot of known phase tells, since a few scores span too few directions."""
    for first in (X, Y):
        precision = 1.0 / x[first + VARIANCE]
        hessian[first + AMPLITUDE, first + AMPLITUDE] += 0.5 * precision
        hessian[first + MEAN, first + MEAN] += precision
        hessian[first + VARIANCE, first + VARIANCE] += 0.5 * precision**2
    hessian[THETA, THETA] += 0.5 * x[Y + AMPLITUDE] ** 2 / x[Y + VARIANCE]


@inlined
def _add_priors(x: Array, gradient: Array, hessian: Array) -> None:
    """That of w enters as the parabola that touches it from above, which is convex."""
    for index, width in _WIDTHS:
        gradient[index] += x[index] / width**2
        hessian[index, index] += 1.0 / width**2
    stiffness = 2.0 * _PHASE_POWER / (_PHASE_SCALE**2 + unevenness(x))
    for index in range(PHASE, SHARE):
        gradient[index] += stiffness * x[index]
        hessian[index, index] += stiffness
    ratio = _log_ratio(x)
    for row, power in _RATIO_POWERS:
        pull = power / (x[row] * _RATIO_WIDTH**2)
        gradient[row] += pull * ratio
        for column, other in _RATIO_POWERS:
            if row <= column:
                hessian[row, column] += pull * other / x[column]
