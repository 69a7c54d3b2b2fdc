"""Where the joint fits start, and their limits. One σ serves both standardised signals."""

import math

from ..compiler.jit import inlined
from ..simd.lane_tuples import add_scaled, broadcast_each, totals
from ..simd.lanes import WIDTH, load, present
from .conic import Moments
from .ellipse import Curve, Points, principal_axes, scatter_about
from .trace import fit_curve_and_noise

STRIDE = 4.0
LEAST_SIGMA = 1e-5  # In standard deviations of the signal
LEAST_SHARE = 0.02  # Of the starting σ. A smaller Q counts as 0; a smaller σ changes nothing.
LEAST_AMPLITUDE = 1e-3

# The conic of unit trace misplaces its tips by about σ × major / (minor √shots), and by more if its
# sides overlap. It needs this minor axis in σ, and at most this elongation over √shots.
_OPEN, _ELONGATION = 4.0, 0.4
_THIN = 7.0  # Below this minor axis, in σ, the algebraic ellipse is too round and too short.
_LEAST_MINOR = 0.3  # In σ. Keeps the start away from the stationary point at θ = 0 or π.
_LEAST_KEPT = 0.2  # Of a moment, when the noise's share of it is taken away


@inlined
def open_start(moments: Moments, shots: int) -> tuple[Curve, float]:
    """The ellipse of unit trace and its σ, which is NaN unless that ellipse is open.

    It is within about one standard error of the likelihood's maximum, and costs next to nothing.
    """
    curve, sigma = fit_curve_and_noise(moments)
    major, minor, _, _ = principal_axes(curve)
    is_open = minor > _OPEN * sigma and major < _ELONGATION * math.sqrt(shots) * minor
    return curve, sigma if is_open else math.nan


@inlined
def improve_start(algebraic: Curve, scatter: float, points: Points) -> tuple[Curve, float]:
    """Replace a thin algebraic ellipse by one from moments, which the noise does not bias.

    The axes of standardised signals lie on the diagonals u and v, where v² = b² − (b/a)² u² + σ².
    """
    if principal_axes(algebraic).minor > _THIN * scatter:
        return algebraic, scatter
    sign, sums = math.copysign(1.0, algebraic.in_phase), broadcast_each((0.0,) * 4)
    for start in range(0, len(points.x), WIDTH):
        x, y = load(points.x, start) - algebraic.x0, sign * (load(points.y, start) - algebraic.y0)
        uu, vv = 0.5 * (x + y) * (x + y), 0.5 * (x - y) * (x - y)
        weight = present(points.x, start) * (1.0 / len(points.x))
        sums = add_scaled(sums, weight, (uu, vv, uu * uu, uu * vv))
    u2, v2, u4, u2v2 = totals(sums)

    noise = min(scatter**2, v2)
    clean_u2 = max(u2 - noise, _LEAST_KEPT * u2)
    clean_u4 = max(u4 - 6.0 * noise * clean_u2 - 3.0 * noise**2, (1.0 + _LEAST_KEPT) * clean_u2**2)
    a2 = 4.0 / 3.0 * clean_u4 / clean_u2
    slope = (u2 * v2 - u2v2) / (clean_u4 - clean_u2**2)
    b2 = min(max(slope * a2, _LEAST_MINOR**2 * noise), a2, 2.0 * v2)
    amplitude = math.sqrt(0.5 * (a2 + b2))
    in_phase, quadrature = sign * 0.5 * (a2 - b2) / amplitude, math.sqrt(a2 * b2) / amplitude
    curve = Curve(amplitude, in_phase, quadrature, algebraic.x0, algebraic.y0)

    # Distances understate σ where the two sides overlap, and there the variance of v tells it.
    by_distance = scatter_about(curve, points) ** 2
    by_variance = max(v2 - b2 * (1.0 - clean_u2 / a2), by_distance)
    overlap = 1.0 / (1.0 + (0.25 * b2 / by_variance) ** 2)
    return curve, math.sqrt(overlap * by_variance + (1.0 - overlap) * by_distance)
