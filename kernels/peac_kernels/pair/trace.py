"""The least-squares conic whose coefficients of x² and y² add up to 1, for standardised signals.

That is linear least squares: with t the weights of the constraint, (a, b, c) ∝ scatter⁻¹ t.
"""

import math

from ..compiler.jit import MATRIX, Array, Records, compiled, inlined, kernel
from ..sample import Pair
from ..status import Outcome
from .conic import (
    Moments,
    Triple,
    adjugate_of,
    dot,
    find_moments,
    gradient_form,
    is_ambiguous,
    read_curve,
    read_theta,
    times,
    trace_weights,
)
from .ellipse import Curve, estimate_each


@inlined
def _conic(moments: Moments) -> Triple:
    # Shots without noise make the scatter singular, so its adjugate takes the place of its inverse.
    (adjugate, _), t = adjugate_of(moments.scatter), trace_weights(moments)
    a, b, c = times(adjugate, t)
    trace = math.nan if is_ambiguous(adjugate, moments.scatter) else dot((a, b, c), t)
    return a / trace, b / trace, c / trace


@compiled
def fit_curve_and_noise(moments: Moments) -> tuple[Curve, float]:
    """Return the ellipse, which may be NaN, and one σ for both standardised signals.

    Noise adds σ² to the mean of the conic's value. To its variance it adds σ² × the mean squared
    gradient, less σ⁴ (2 − the discriminant in x and y). Both are undone here.
    """
    conic = a, b, c = _conic(moments)
    d, e = dot(conic, moments.with_u), dot(conic, moments.with_v)
    of_linear = dot(trace_weights(moments), (d * d, 2.0 * d * e, e * e))
    gradient = dot(conic, times(gradient_form(moments), conic)) + of_linear
    variance = max(dot(conic, times(moments.scatter, conic)), 0.0)
    bend = 2.0 - (4.0 * a * c - b * b) / moments.across**2
    noise = 2.0 * variance / (gradient + math.sqrt(max(gradient**2 - 4.0 * bend * variance, 0.0)))
    return read_curve(conic, noise, moments), math.sqrt(noise)


@inlined
def _fit(x: Array, y: Array, pair: Pair) -> Outcome:
    moments = find_moments(x, y, pair)
    return read_theta(_conic(moments), moments)


@kernel(MATRIX, MATRIX)
def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row from the conic of unit trace."""
    return estimate_each(_fit, plus, minus)
