"""The density of one signal: an arcsine law convolved with a normal one.

    f(s) = (1/π) ∫₀^π N(s − μ − A cos t; σ) dt

The gradient of log f is the mean over t of the integrand's score. Its Hessian is the mean of the
integrand's, plus the covariance of the score. Every score is quadratic in b, the distance in σ from
the point nearest the shot, so a fit needs only the means of the powers of b.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import VECTOR, Array, inlined, kernel
from ..simd.elementary import EXP2_EXACT, LOG2_E, exp2, log
from ..simd.lane_tuples import add_covariance, add_outer, broadcast_each, values_at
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
from .moments import look_up_moments

_NORMALISATION = 1 / (math.pi * math.sqrt(2 * math.pi))
_SMALLEST_RADIUS = 1e-15  # Stands in for A = 0, where the window would be 0/0.
_LARGEST_DISTANCE = 1e100  # In σ. Keeps the window of a hopeless outlier finite.
_REACH, _NODES = 8.5, 56  # How many σ count as near, and the nodes for twelve digits


class Fringe(NamedTuple):
    """The parameters of one signal."""

    amplitude: float
    sigma: float
    mean: float


class Density(NamedTuple):
    """f = scale × exp(exponent), so that the far tails do not underflow.

    `slope` is σ ∂ log f and `bend` the upper triangle of σ² ∂² log f, ordered as `Fringe`.
    """

    scale: Singles
    exponent: Singles
    slope: tuple[Singles, ...]
    bend: tuple[Singles, ...]


@inlined
def evaluate_for_fit(points: Lanes, fringe: Fringe) -> Density:
    """Return the density at a batch of points to about six digits, which is all a fit can use.

    What the caller leaves unused is compiled away.
    """
    precision = 1.0 / fringe.sigma
    radius, offset = max(fringe.amplitude * precision, _SMALLEST_RADIUS), points - fringe.mean
    gap = to_singles(abs(offset) * precision - radius)

    # The shot is u = outside + b from the point at cos t = nearest − turn × b.
    outside, turn = maximum(gap, 0.0), broadcast(1.0 / radius, gap)
    nearest, side = minimum(1.0 + gap * turn, 1.0), copysign(1.0, to_singles(offset))
    scale, moments = look_up_moments(gap, nearest, radius)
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
    bend = add_covariance(curvature, 1.0, score, covariance)
    return Density(scale * precision, -0.5 * outside * outside, slope, bend)


@inlined
def _integrate(gap: Lanes, radius: Lanes) -> Lanes:
    """Return σ f exp(max(gap, 0)²/2) for shots `gap` σ beyond the edge, with radius = A/σ."""
    outside, depth = minimum(maximum(gap, 0.0), _LARGEST_DISTANCE), maximum(-gap, 0.0)
    # Near means within reach²/2 of the largest exponent: (outside + b)² − outside² ≤ reach².
    excess = _REACH**2 / (sqrt(outside * outside + _REACH**2) + outside)
    window = find_window(depth - _REACH, depth + excess, radius)

    step = window.width * (1.0 / _NODES)
    node, cos_change = first_node(window, step)
    b, mass = window.travel - depth - radius * cos_change, broadcast(0.0)
    for _ in range(_NODES):
        mass += exp2(b * (-0.5 * LOG2_E * b - LOG2_E * outside), EXP2_EXACT)
        b -= radius * node.cos_change
        node = next_node(node)
    return _NORMALISATION * mass * step


@kernel(VECTOR, VECTOR, VECTOR)
def log_density(offsets: Array, amplitudes: Array, sigmas: Array) -> Array:
    """Return log f at each s − μ, for σ > 0 and s at most 1e15 σ inside the edge."""
    result = np.empty(len(offsets))
    for start in range(0, len(offsets), WIDTH):
        amplitude, precision = load(amplitudes, start), 1.0 / load(sigmas, start)
        gap = (abs(load(offsets, start)) - amplitude) * precision
        scale = _integrate(gap, maximum(amplitude * precision, _SMALLEST_RADIUS))
        store(result, start, log(scale * precision) - 0.5 * gap * maximum(gap, 0.0))
    return result
