"""The sums that all least-squares fits of a conic a u² + b u v + c v² + d u + e v + f share.

With x and y the standardised signals and ρ their correlation, u = x and v = (y − ρ x) / √(1 − ρ²).
In that frame thin, tiny and distant ellipses are round ones about the origin, and the normal matrix
of (d, e, f) is the identity.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, compiled, inlined
from ..sample import Pair
from ..simd.lane_tuples import add_outer, broadcast_each, totals
from ..simd.lanes import WIDTH, load, present
from ..status import Outcome, Status, failure
from .ellipse import Curve

SINGULAR = 1e-11  # Relative. Below it, the shots fit many conics, or a parabola or two lines.
MAX_ROOT_STEPS = 100

Triple = tuple[float, ...]
"""The coefficients (a, b, c), or one number for each of u², uv and v²."""


class Scatter(NamedTuple):
    """A symmetric matrix over the coefficients (a, b, c)."""

    aa: float
    ab: float
    ac: float
    bb: float
    bc: float
    cc: float


class Moments(NamedTuple):
    """The means of (u², uv, v²) times 1, u and v, and their scatter once those are fitted away."""

    with_one: Triple
    with_u: Triple
    with_v: Triple
    scatter: Scatter
    rho: float
    across: float  # √(1 − ρ²)


@compiled
def find_moments(x: Array, y: Array, pair: Pair) -> Moments:
    rho = pair.correlation
    across = math.sqrt(1.0 - rho * rho)
    per_x, per_y, per_across = 1.0 / pair.x.spread, 1.0 / pair.y.spread, 1.0 / across
    sums = broadcast_each((0.0,) * 21)
    for start in range(0, len(x), WIDTH):
        u = (load(x, start) - pair.x.mean) * per_x
        v = ((load(y, start) - pair.y.mean) * per_y - rho * u) * per_across
        sums = add_outer(sums, present(x, start) * (1.0 / len(x)), (1.0, u, v, u * u, u * v, v * v))
    means = totals(sums)
    with_one, with_u, with_v, scatter = means[3:6], means[8:11], means[12:15], Scatter(*means[15:])
    for vector in (with_one, with_u, with_v):
        scatter = add_square(scatter, -1.0, vector)
    return Moments(with_one, with_u, with_v, scatter, rho, across)


@inlined
def dot(left: Triple, right: Triple) -> float:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


@inlined
def times(m: Scatter, vector: Triple) -> Triple:
    aa, ab, ac, bb, bc, cc = m
    return dot((aa, ab, ac), vector), dot((ab, bb, bc), vector), dot((ac, bc, cc), vector)


@inlined
def add_square(m: Scatter, weight: float, vector: Triple) -> Scatter:
    """m + weight × vector vectorᵀ."""
    a, b, c = vector
    wa, wb, wc = weight * a, weight * b, weight * c
    return Scatter(
        m.aa + wa * a, m.ab + wa * b, m.ac + wa * c, m.bb + wb * b, m.bc + wb * c, m.cc + wc * c
    )


@inlined
def adjugate_of(m: Scatter) -> tuple[Scatter, float]:
    """Return the adjugate and the determinant."""
    aa, ab, ac, bb, bc, cc = m
    first = (bb * cc - bc * bc, ac * bc - ab * cc, ab * bc - ac * bb)
    rest = (aa * cc - ac * ac, ab * ac - aa * bc, aa * bb - ab * ab)
    return Scatter(*(first + rest)), dot(first, (aa, ab, ac))


@inlined
def is_ambiguous(adjugate: Scatter, m: Scatter) -> bool:
    """Whether a matrix of the size of m, with this adjugate, singles out no conic with a or c."""
    return not adjugate.aa + adjugate.cc > SINGULAR * (1.0 + m.aa + m.bb + m.cc) ** 2


@inlined
def null_vector(adjugate: Scatter, m: Scatter) -> Triple:
    """The adjugate of a singular matrix is v vᵀ. Return v, or NaN if it `is_ambiguous`."""
    if is_ambiguous(adjugate, m):
        return math.nan, math.nan, math.nan
    if adjugate.aa > adjugate.cc:
        return adjugate.aa, adjugate.ab, adjugate.ac
    return adjugate.ac, adjugate.bc, adjugate.cc


@inlined
def trace_weights(moments: Moments) -> Triple:
    """Their product with (a, b, c) is the sum of the conic's coefficients of x² and y²."""
    slope = moments.rho / moments.across
    return 1.0, -slope, 1.0 + 2.0 * slope * slope


@inlined
def gradient_form(moments: Moments) -> Scatter:
    """The mean squared gradient of the quadratic terms by x and y, as a form in (a, b, c)."""
    uu, uv, vv = trace_weights(moments)
    return Scatter(4.0 * uu, 2.0 * uv, 0.0, uu + vv, 2.0 * uv, 4.0 * vv)


@compiled
def read_curve(conic: Triple, mean_value: float, moments: Moments) -> Curve:
    """The ellipse in x and y, or NaN, of the conic that has this mean value at the shots."""
    (a, b, c), rho, across = conic, moments.rho, moments.across
    discriminant = 4.0 * a * c - b * b
    if not discriminant > SINGULAR * (a * a + b * b + c * c):
        return Curve(math.nan, math.nan, math.nan, math.nan, math.nan)
    d, e = -dot(conic, moments.with_u), -dot(conic, moments.with_v)
    u0, v0 = (b * e - 2.0 * c * d) / discriminant, (b * d - 2.0 * a * e) / discriminant
    level = dot(conic, moments.with_one) - mean_value - 0.5 * (d * u0 + e * v0)
    amplitude = math.sqrt(4.0 * c * level / discriminant)
    in_phase, quadrature = -0.5 * b / c * amplitude, math.sqrt(level / c)
    in_y = rho * amplitude + across * in_phase, across * quadrature
    return Curve(amplitude, *in_y, u0, rho * u0 + across * v0)


@inlined
def read_theta(conic: Triple, moments: Moments) -> Outcome:
    """In x and y, cos θ = −b / (2√(ac)). A hyperbola with ac > 0 counts as θ = 0 or π."""
    a, b, c = conic
    rho, across = moments.rho, moments.across
    # These are the coefficients of x², xy and y², each times 1 − ρ².
    xx, xy, yy = (a * across - b * rho) * across + c * rho * rho, b * across - 2.0 * c * rho, c
    if not xx * yy > SINGULAR * (xx * xx + xy * xy + yy * yy):
        return failure(Status.DEGENERATE)
    discriminant = max(4.0 * a * c - b * b, 0.0)
    theta = math.atan2(across * math.sqrt(discriminant), -math.copysign(1.0, yy) * xy)
    return Outcome(theta, Status.OK, discriminant == 0.0, math.nan)
