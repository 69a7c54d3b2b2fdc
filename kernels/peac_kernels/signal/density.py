"""The density of one signal: an arcsine law convolved with a normal one.

    f(s) = (1/π) ∫₀^π N(s − μ − A cos t; σ) dt

With u = (s − μ − A cos t)/σ, a derivative of N is N times a Hermite polynomial in u, so one pass
over the nodes gives f with its gradient and Hessian.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import VECTOR, Array, inlined, kernel
from ..simd.elementary import EXP2_EXACT, EXP2_QUICK, LOG2_E, exp2, log
from ..simd.lane_tuples import add_scaled, broadcast_each
from ..simd.lanes import WIDTH, Lanes, broadcast, copysign, load, maximum, minimum, sqrt, store
from ..window import find_window, first_node, next_node

_NORMALISATION = 1 / (math.pi * math.sqrt(2 * math.pi))
_SMALLEST_RADIUS = 1e-100  # Stands in for A = 0, where the window would be 0/0.
_LARGEST_DISTANCE = 1e100  # In σ. Keeps the window of a hopeless outlier finite.
_NO_SUMS = (0.0,) * 9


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
FITTING_RULE = Rule(5.6, 18, EXP2_QUICK)


class Density(NamedTuple):
    """f = scale × exp(exponent), so that the far tails do not underflow.

    `slope` holds σ ∂f/f and `bend` the upper triangle of σ² ∂²f/f, in the order of `Fringe`.
    """

    scale: Lanes
    exponent: Lanes
    slope: tuple[Lanes, ...]
    bend: tuple[Lanes, ...]


@inlined
def evaluate(offset: Lanes, amplitude: Lanes, sigma: Lanes, rule: Rule, nodes: int) -> Density:
    """Return the density at s − μ = offset. What the caller leaves unused is compiled away."""
    precision = 1.0 / sigma
    radius = maximum(amplitude * precision, _SMALLEST_RADIUS)
    gap = (abs(offset) - amplitude) * precision
    outside, depth = minimum(maximum(gap, 0.0), _LARGEST_DISTANCE), maximum(-gap, 0.0)
    # Near means within reach²/2 of the largest exponent: u² − outside² ≤ reach².
    reach_squared = rule.reach * rule.reach
    excess = reach_squared / (sqrt(outside * outside + reach_squared) + outside)
    window = find_window(depth - rule.reach, depth + excess, radius)

    step = window.width * (1.0 / nodes)
    node, cos_change = first_node(window, step)
    beyond = window.travel - depth - radius * cos_change  # u − outside
    sums = broadcast_each(_NO_SUMS)
    for _ in range(nodes):
        weight = exp2(beyond * (-0.5 * LOG2_E * beyond - LOG2_E * outside), rule.exp2_coefficients)
        u, cos = beyond + outside, node.cos
        he2 = u * u - 1.0
        he3 = u * (he2 - 2.0)
        he4 = u * he3 - 3.0 * he2
        terms = (1.0, u * cos, he2, u, he2 * cos * cos, he3 * cos, he2 * cos, he4, he3)
        sums = add_scaled(sums, weight, terms)
        beyond -= radius * node.cos_change
        node = next_node(node)

    mass, u_cos, he2, u, he2_cos2, he3_cos, he2_cos, he4, he3 = sums
    even = 1.0 / mass
    odd = copysign(even, offset)
    return Density(
        _NORMALISATION * mass * step * precision,
        -0.5 * gap * maximum(gap, 0.0),
        (u_cos * even, he2 * even, u * odd),
        (he2_cos2 * even, he3_cos * even, he2_cos * odd, (he4 + he2) * even, he3 * odd, he2 * even),
    )


@inlined
def evaluate_for_fit(points: Lanes, fringe: Fringe) -> Density:
    """Return the density to about six digits, which is all that a fit can use."""
    # When the window is the whole period, a small A/σ needs fewer nodes.
    nodes = int(min(FITTING_RULE.nodes, 3.0 * fringe.amplitude / fringe.sigma + 8.0))
    amplitude, sigma = broadcast(fringe.amplitude), broadcast(fringe.sigma)
    return evaluate(points - fringe.mean, amplitude, sigma, FITTING_RULE, nodes)


@kernel(VECTOR, VECTOR, VECTOR)
def log_density(offsets: Array, amplitudes: Array, sigmas: Array) -> Array:
    """Return log f at each s − μ, for σ > 0 and s at most 1e15 σ inside the edge."""
    result = np.empty(len(offsets))
    for start in range(0, len(offsets), WIDTH):
        offset, amplitude = load(offsets, start), load(amplitudes, start)
        density = evaluate(offset, amplitude, load(sigmas, start), EXACT_RULE, EXACT_RULE.nodes)
        store(result, start, log(density.scale) + density.exponent)
    return result
