"""Maximum likelihood of the pairs (S₊, S₋), over θ and each signal's amplitude, mean and σ.

The parameters are (A, x₀, σx², P, Q², y₀, σy²) of `density`. The likelihood is even in Q, so
θ = 0 and π are stationary points; in Q² they are an ordinary bound.
"""

import math
from typing import NamedTuple

from ..compiler.jit import MATRIX, Array, Records, compiled, inlined, kernel
from ..sample import Pair, standardise
from ..simd.lane_tuples import add_covariance, add_scaled, broadcast_each, totals, values_at
from ..simd.lanes import Lanes, broadcast, count_lanes, load, present, total, zero_singles
from ..solver import Box, Tolerance, change_to_square, change_variable, fill, fill_upper, minimise
from ..stack import local_vector
from ..status import Outcome, Status, failure
from .algebraic import fit_curve
from .conic import find_moments
from .density import Frame, Rule, integrate, make_frame, singles_suffice
from .ellipse import Curve, Points, estimate_each, phase_difference, scatter_about
from .joint_start import (
    LEAST_AMPLITUDE,
    LEAST_SHARE,
    LEAST_SIGMA,
    STRIDE,
    improve_start,
    open_start,
)

_A, _X0, _SIGMA_X, _P, _Q, _Y0, _SIGMA_Y = range(7)

# The last step, which is taken unchecked, is then under half a standard error. It leaves θ within
# about a hundredth of one from the maximum.
_TOLERANCE = Tolerance(0.2, 0.0)
_RULE = Rule(reach=4.8, spacing=1.6, extra_nodes=3.0)  # An error of about 1e-6 in each shot's log p
_UNLIMITED = (math.inf,) * 7


class _Sums(NamedTuple):
    """Over the shots: log p, and the mean score, its covariance and the mean `phase` given each."""

    logs: float
    scores: tuple[float, ...]
    covariance: tuple[float, ...]
    moments: tuple[float, ...]


@inlined
def _curve(x: Array) -> Curve:
    return Curve(x[_A], x[_P], math.sqrt(x[_Q]), x[_X0], x[_Y0])


@compiled
def negative_log_likelihood(x: Array, points: Points, gradient: Array, hessian: Array) -> float:
    """Return −Σ log p, with derivatives by Louis's identity.

    The Hessian of log p is the mean over φ of the integrand's, plus the covariance of its score.
    """
    curve, sigma_x, sigma_y = _curve(x), math.sqrt(x[_SIGMA_X]), math.sqrt(x[_SIGMA_Y])
    frame, shots = make_frame(curve, sigma_x, sigma_y), len(points.x)
    if singles_suffice(frame, shots):
        sums = _sum_over(points, sigma_x, sigma_y, frame, zero_singles())
    else:
        sums = _sum_over(points, sigma_x, sigma_y, frame, broadcast(0.0))
    fill(gradient, sums.scores, -1.0)
    fill_upper(hessian, sums.covariance, -1.0)
    _add_curvature_of_integrand(hessian, gradient, sums.moments, shots)
    for index in range(len(x)):
        change_variable(gradient, hessian, index, 1.0 / (sigma_x if index < _P else sigma_y), 0.0)
    for index, root in ((_SIGMA_X, sigma_x), (_Q, curve.quadrature), (_SIGMA_Y, sigma_y)):
        change_to_square(gradient, hessian, index, root)
    return shots * math.log(sigma_x * sigma_y) - sums.logs


@inlined
def _objective(x: Array, points: Points, gradient: Array, hessian: Array) -> float:
    """The same, with the Hessian of a Newton step in log σ², which converges sooner than in σ²."""
    value = negative_log_likelihood(x, points, gradient, hessian)
    for index in (_SIGMA_X, _SIGMA_Y):
        hessian[index, index] += gradient[index] / x[index]
    return value


@compiled
def _sum_over(points: Points, sigma_x: float, sigma_y: float, frame: Frame, zero: Lanes) -> _Sums:
    """Work in the precision of `zero`."""
    logs, scores = 0.0, broadcast_each((0.0,) * 7, zero)
    covariance, moments = broadcast_each((0.0,) * 28, zero), broadcast_each((0.0,) * 4, zero)
    for start in range(0, len(points.x), count_lanes(zero)):
        u = load(points.x, start, zero) * (1.0 / sigma_x)
        v = load(points.y, start, zero) * (1.0 / sigma_y)
        posterior, counted = integrate(u, v, frame, _RULE), present(points.x, start, zero)
        logs += total(counted * posterior.log_density)
        scores = add_scaled(scores, counted, values_at(posterior.score, posterior.means))
        moments = add_scaled(moments, counted, values_at(posterior.phase, posterior.means))
        covariance = add_covariance(covariance, counted, posterior.score, posterior.covariance)
    return _Sums(logs, totals(scores), totals(covariance), totals(moments))


@inlined
def _add_curvature_of_integrand(
    hessian: Array, gradient: Array, moments: tuple[float, ...], shots: int
) -> None:
    """Given φ, each signal is a linear regression on (cos φ, sin φ, 1) with its own σ."""
    cos, sin, cos_cos, cos_sin = moments
    for in_phase, mean, sigma in ((_A, _X0, _SIGMA_X), (_P, _Y0, _SIGMA_Y)):
        hessian[in_phase, in_phase] += cos_cos
        hessian[in_phase, mean] += cos
        hessian[mean, mean] += shots
        hessian[sigma, sigma] += 2.0 * shots - 3.0 * gradient[sigma]
        for index in range(in_phase, sigma):
            hessian[index, sigma] -= 2.0 * gradient[index]
    hessian[_P, _Q] += cos_sin
    hessian[_Q, _Q] += shots - cos_cos
    hessian[_Q, _Y0] += sin


@inlined
def _fit(x: Array, y: Array, pair: Pair) -> Outcome:
    moments = find_moments(x, y, pair)
    points = Points(
        standardise(x, pair.x.mean, pair.x.spread), standardise(y, pair.y.mean, pair.y.spread)
    )
    start, sigma = open_start(moments, len(x))
    if math.isnan(sigma):
        start = fit_curve(moments)
        if math.isnan(start.amplitude):
            return failure(Status.DEGENERATE)
        start, sigma = improve_start(start, scatter_about(start, points), points)
    if sigma < LEAST_SIGMA:
        # Without noise the likelihood has no maximum, and the start is exact.
        return Outcome(phase_difference(start), Status.OK, True, math.nan)

    a, p, q, x0, y0 = start
    found = local_vector((a, x0, sigma**2, p, q * q, y0, sigma**2))
    least, free = (LEAST_SHARE * sigma) ** 2, -math.inf
    box = Box(
        (LEAST_AMPLITUDE, free, least, free, least, free, least),
        _UNLIMITED,
        (STRIDE, 0.0, STRIDE, 0.0, 0.0, 0.0, STRIDE),
    )
    if math.isnan(minimise(_objective, points, found, box, _TOLERANCE)):
        return failure(Status.NOT_CONVERGED)
    at_bound = found[_Q] <= least
    if at_bound:
        found[_Q] = 0.0
    return Outcome(phase_difference(_curve(found)), Status.OK, at_bound, math.nan)


@kernel(MATRIX, MATRIX)
def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row by joint maximum likelihood."""
    return estimate_each(_fit, plus, minus)
