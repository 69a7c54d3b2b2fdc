"""The direct least-squares ellipse of Halíř and Flusser (WSCG 1998).

Minimise Σ (a x² + b x y + c y² + d x + e y + f)² with 4ac − b² = 1. The answer is the same in any
affine frame, so the shots are whitened first: thin, tiny and distant ellipses become round ones
about the origin, and the normal matrix of (d, e, f) becomes the identity.
"""

import math
from typing import NamedTuple

from ..compiler.jit import MATRIX, Array, Records, compiled, inlined, kernel
from ..sample import Pair
from ..simd.lane_tuples import add_outer, broadcast_each, totals
from ..simd.lanes import WIDTH, load, present
from ..status import Outcome, Status, failure
from .ellipse import Curve, estimate_each, phase_difference

_SINGULAR = 1e-11  # Relative. Below it, the shots fit many conics, or a parabola or two lines.
_MAX_ROOT_STEPS = 100

Triple = tuple[float, float, float]


class Scatter(NamedTuple):
    """A symmetric matrix over the coefficients (a, b, c)."""

    aa: float
    ab: float
    ac: float
    bb: float
    bc: float
    cc: float


@compiled
def fit_curve(x: Array, y: Array, pair: Pair) -> Curve:
    """Return the ellipse with each signal standardised. It is NaN if there is none."""
    rho = pair.correlation
    across = math.sqrt(1.0 - rho * rho)
    per_x, per_y, per_across = 1.0 / pair.x.spread, 1.0 / pair.y.spread, 1.0 / across
    sums = broadcast_each((0.0,) * 21)
    for start in range(0, len(x), WIDTH):
        u = (load(x, start) - pair.x.mean) * per_x
        v = ((load(y, start) - pair.y.mean) * per_y - rho * u) * per_across
        sums = add_outer(sums, present(x, start) * (1.0 / len(x)), (1.0, u, v, u * u, u * v, v * v))
    means = totals(sums)
    # How u², uv and v² correlate with 1, u and v. Removing that leaves the reduced scatter matrix.
    with_one, with_u, with_v, whole = means[3:6], means[8:11], means[12:15], means[15:]
    a, b, c = _constrained_minimum(_remove(_remove(_remove(whole, with_one), with_u), with_v))
    discriminant = 4.0 * a * c - b * b
    if not discriminant > _SINGULAR * (a * a + b * b + c * c):
        return Curve(math.nan, math.nan, math.nan, math.nan, math.nan)

    d, e, f = -_dot((a, b, c), with_u), -_dot((a, b, c), with_v), -_dot((a, b, c), with_one)
    u0, v0 = (b * e - 2.0 * c * d) / discriminant, (b * d - 2.0 * a * e) / discriminant
    level = -(f + 0.5 * (d * u0 + e * v0))
    amplitude = math.sqrt(4.0 * c * level / discriminant)
    in_phase, quadrature = -0.5 * b / c * amplitude, math.sqrt(level / c)
    return Curve(
        amplitude,
        rho * amplitude + across * in_phase,
        across * quadrature,
        u0,
        rho * u0 + across * v0,
    )


@inlined
def _dot(left: Triple, right: tuple[float, ...]) -> float:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


@inlined
def _remove(matrix: tuple[float, ...], vector: tuple[float, ...]) -> Scatter:
    aa, ab, ac, bb, bc, cc = matrix
    a, b, c = vector
    return Scatter(aa - a * a, ab - a * b, ac - a * c, bb - b * b, bc - b * c, cc - c * c)


@inlined
def _adjugate(m: Scatter, eigenvalue: float) -> tuple[Scatter, float]:
    """Adjugate and determinant of m − λ C, where C is the matrix of 4ac − b²."""
    aa, ab, ac, bb, bc, cc = m.aa, m.ab, m.ac - 2.0 * eigenvalue, m.bb + eigenvalue, m.bc, m.cc
    first = (bb * cc - bc * bc, ac * bc - ab * cc, ab * bc - ac * bb)
    rest = (aa * cc - ac * ac, ab * ac - aa * bc, aa * bb - ab * ab)
    return Scatter(*(first + rest)), _dot(first, (aa, ab, ac))


@inlined
def _constrained_minimum(m: Scatter) -> Triple:
    """Solve m v = λ C v for the only eigenvector that is an ellipse: that of the largest λ."""
    # A circle's cost bounds λ from above, and from there Newton's method descends the cubic.
    eigenvalue = 0.25 * (m.aa + 2.0 * m.ac + m.cc)
    adjugate, determinant = _adjugate(m, eigenvalue)
    for _ in range(_MAX_ROOT_STEPS):
        lower = eigenvalue - determinant / (adjugate.bb - 4.0 * adjugate.ac)
        if not lower < eigenvalue:
            break
        eigenvalue = lower
        adjugate, determinant = _adjugate(m, eigenvalue)
    # At the root the adjugate is v vᵀ, and an ellipse has neither a = 0 nor c = 0.
    if not adjugate.aa + adjugate.cc > _SINGULAR * (1.0 + m.aa + m.bb + m.cc) ** 2:
        return math.nan, math.nan, math.nan
    if adjugate.aa > adjugate.cc:
        return adjugate.aa, adjugate.ab, adjugate.ac
    return adjugate.ac, adjugate.bc, adjugate.cc


@inlined
def _fit(x: Array, y: Array, pair: Pair) -> Outcome:
    theta = phase_difference(fit_curve(x, y, pair))
    if math.isnan(theta):
        return failure(Status.DEGENERATE)
    return Outcome(theta, Status.OK, False, math.nan)


@kernel(MATRIX, MATRIX)
def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row from the algebraic ellipse."""
    return estimate_each(_fit, plus, minus)
