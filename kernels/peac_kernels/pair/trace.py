"""The least-squares conic whose coefficients of x² and y² add up to 1, for standardised signals.

That is linear least squares: with t the weights of the constraint, (a, b, c) ∝ scatter⁻¹ t.
"""

from ..compiler.jit import MATRIX, Array, Records, inlined, kernel
from ..sample import Pair
from ..status import Outcome, Status, failure
from .conic import adjugate_of, dot, find_moments, is_ambiguous, read_theta, trace_weights
from .ellipse import estimate_each


@inlined
def _fit(x: Array, y: Array, pair: Pair) -> Outcome:
    moments = find_moments(x, y, pair)
    # Shots without noise make the scatter singular, so its adjugate takes the place of its inverse.
    adjugate, _ = adjugate_of(moments.scatter)
    if is_ambiguous(adjugate, moments.scatter):
        return failure(Status.DEGENERATE)
    (aa, ab, ac, bb, bc, cc), t = adjugate, trace_weights(moments)
    return read_theta((dot((aa, ab, ac), t), dot((ab, bb, bc), t), dot((ac, bc, cc), t)), moments)


@kernel(MATRIX, MATRIX)
def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row from the conic of unit trace."""
    return estimate_each(_fit, plus, minus)
