"""The density of one signal: an arcsine law convolved with a normal one.

    f(s) = (1/π) ∫₀^π N(s − μ − A cos t; σ) dt

The gradient of log f is the mean over t of the integrand's score. Its Hessian is the mean of the
integrand's, plus the covariance of the score. Every score is quadratic in b, the distance in σ from
the point nearest the shot, so the loop over the nodes sums only the powers of b.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import VECTOR, Array, inlined, kernel
from ..simd.elementary import EXP2_EXACT, EXP2_QUICK, LOG2_E, exp2, log
from ..simd.lane_tuples import (
    add_covariance,
    add_outer,
    add_scaled,
    broadcast_each,
    scaled,
    values_at,
)
from ..simd.lanes import (
    WIDTH,
    Lanes,
    Singles,
    broadcast,
    copysign,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    to_singles,
)
from ..window import find_window, first_node, next_node

_NORMALISATION = 1 / (math.pi * math.sqrt(2 * math.pi))
_SMALLEST_RADIUS = 1e-15  # Stands in for A = 0, where the window would be 0/0.
_LARGEST_DISTANCE = 1e100  # In σ. Keeps the window of a hopeless outlier finite.


class Fringe(NamedTuple):
    """The parameters of one signal."""

    amplitude: float
    sigma: float
    mean: float


class Rule(NamedTuple):
    """A quadrature: how many σ count as near, the number of nodes, and the exponential to use."""

    reach: float
    nodes: int
    exp2_coefficients: tuple[float, ...]


EXACT_RULE = Rule(8.5, 56, EXP2_EXACT)
FITTING_RULE = Rule(5.3, 15, EXP2_QUICK)


class Integral(NamedTuple):
    """σ f = scale × exp(exponent), so that the far tails do not underflow; the means of b to b⁴."""

    scale: Lanes
    exponent: Lanes
    moments: tuple[Lanes, ...]


class Density(NamedTuple):
    """`slope` is σ ∂ log f and `bend` the upper triangle of σ² ∂² log f, ordered as `Fringe`."""

    scale: Singles
    exponent: Singles
    slope: tuple[Singles, ...]
    bend: tuple[Singles, ...]


@inlined
def integrate(gap: Lanes, radius: Lanes, rule: Rule, nodes: int) -> Integral:
    """Integrate for shots that lie `gap` σ beyond the edge, with radius = A/σ."""
    outside, depth = minimum(maximum(gap, 0.0), _LARGEST_DISTANCE), maximum(-gap, 0.0)
    # Near means within reach²/2 of the largest exponent: (outside + b)² − outside² ≤ reach².
    reach_squared = rule.reach * rule.reach
    excess = reach_squared / (sqrt(outside * outside + reach_squared) + outside)
    window = find_window(depth - rule.reach, depth + excess, radius)

    step = window.width * (1.0 / nodes)
    node, cos_change = first_node(window, step)
    b = window.travel - depth - radius * cos_change
    mass = broadcast(0.0, gap)
    low = high = (mass, mass)  # The sums of b and b², and of b³ and b⁴
    for _ in range(nodes):
        weight = exp2(b * (-0.5 * LOG2_E * b - LOG2_E * outside), rule.exp2_coefficients)
        powers = b, b * b
        mass += weight
        low, high = add_scaled(low, weight, powers), add_scaled(high, weight * powers[1], powers)
        b -= radius * node.cos_change
        node = next_node(node)
    exponent = -0.5 * gap * maximum(gap, 0.0)
    return Integral(_NORMALISATION * mass * step, exponent, scaled(1.0 / mass, low + high))


@inlined
def evaluate_for_fit(points: Lanes, fringe: Fringe) -> Density:
    """Return the density at a batch of points to about six digits, which is all a fit can use.

    What the caller leaves unused is compiled away.
    """
    precision = 1.0 / fringe.sigma
    radius, offset = max(fringe.amplitude * precision, _SMALLEST_RADIUS), points - fringe.mean
    gap = to_singles(abs(offset) * precision - radius)
    # When the window is the whole period, a small A/σ needs fewer nodes.
    nodes = int(min(FITTING_RULE.nodes, 2.4 * radius + 5.8))
    scale, exponent, moments = integrate(gap, broadcast(radius, gap), FITTING_RULE, nodes)

    # The shot is u = outside + b from the point at cos t = nearest − turn × b.
    outside, turn = maximum(gap, 0.0), broadcast(1.0 / radius, gap)
    nearest, side = minimum(1.0 + gap * turn, 1.0), copysign(1.0, to_singles(offset))
    zero, one = broadcast_each((0.0, 1.0), gap)
    score = (
        (outside * nearest, nearest - outside * turn, -turn),  # u cos t
        (outside * outside - 1.0, 2.0 * outside, one),  # u² − 1
        (side * outside, side, zero),  # ± u
    )
    means = moments[:2]
    by_amplitude, by_sigma, by_mean = slope = values_at(score, means)
    cos = nearest - turn * means[0]
    cos_squared = cos * cos + turn * turn * (means[1] - means[0] * means[0])
    curvature = (
        *(-cos_squared, -2.0 * by_amplitude, -side * cos),
        *(-2.0 - 3.0 * by_sigma, -2.0 * by_mean),
        *(-one,),
    )
    covariance = add_outer(moments[1:], -1.0, means)
    return Density(
        scale * precision, exponent, slope, add_covariance(curvature, 1.0, score, covariance)
    )


@kernel(VECTOR, VECTOR, VECTOR)
def log_density(offsets: Array, amplitudes: Array, sigmas: Array) -> Array:
    """Return log f at each s − μ, for σ > 0 and s at most 1e15 σ inside the edge."""
    result = np.empty(len(offsets))
    for start in range(0, len(offsets), WIDTH):
        amplitude, precision = load(amplitudes, start), 1.0 / load(sigmas, start)
        gap = (abs(load(offsets, start)) - amplitude) * precision
        radius = maximum(amplitude * precision, _SMALLEST_RADIUS)
        integral = integrate(gap, radius, EXACT_RULE, EXACT_RULE.nodes)
        store(result, start, log(integral.scale * precision) + integral.exponent)
    return result
