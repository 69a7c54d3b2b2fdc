"""The direct least-squares ellipse of Halíř and Flusser (WSCG 1998).

Minimise Σ (a x² + b x y + c y² + d x + e y + f)² with 4ac − b² = 1. The answer is the same in any
affine frame, so it is found in that of `conic`.
"""

import math

from ..compiler.jit import MATRIX, Array, Records, compiled, inlined, kernel
from ..sample import Pair
from ..status import Outcome, Status, failure
from .conic import (
    MAX_ROOT_STEPS,
    Moments,
    Scatter,
    Triple,
    adjugate_of,
    find_moments,
    null_vector,
    read_curve,
)
from .ellipse import Curve, estimate_each, phase_difference


@compiled
def fit_curve(moments: Moments) -> Curve:
    """Return the ellipse with each signal standardised. It is NaN if there is none."""
    return read_curve(_constrained_minimum(moments.scatter), 0.0, moments)


@inlined
def _adjugate(m: Scatter, eigenvalue: float) -> tuple[Scatter, float]:
    """Adjugate and determinant of m − λ C, where C is the matrix of 4ac − b²."""
    return adjugate_of(Scatter(m.aa, m.ab, m.ac - 2.0 * eigenvalue, m.bb + eigenvalue, m.bc, m.cc))


@inlined
def _constrained_minimum(m: Scatter) -> Triple:
    """Solve m v = λ C v for the only eigenvector that is an ellipse: that of the largest λ."""
    # A circle's cost bounds λ from above, and from there Newton's method descends the cubic.
    eigenvalue = 0.25 * (m.aa + 2.0 * m.ac + m.cc)
    adjugate, determinant = _adjugate(m, eigenvalue)
    for _ in range(MAX_ROOT_STEPS):
        lower = eigenvalue - determinant / (adjugate.bb - 4.0 * adjugate.ac)
        if not lower < eigenvalue:
            break
        eigenvalue = lower
        adjugate, determinant = _adjugate(m, eigenvalue)
    return null_vector(adjugate, m)


@inlined
def _fit(x: Array, y: Array, pair: Pair) -> Outcome:
    theta = phase_difference(fit_curve(find_moments(x, y, pair)))
    if math.isnan(theta):
        return failure(Status.DEGENERATE)
    return Outcome(theta, Status.OK, False, math.nan)


@kernel(MATRIX, MATRIX)
def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row from the algebraic ellipse."""
    return estimate_each(_fit, plus, minus)
