"""The density of a pair of signals: normal noise about an ellipse, with φ integrated out.

    p(x, y) = (1/2π) ∮ N(x − x₀ − A cos φ; σx) N(y − y₀ − P cos φ − Q sin φ; σy) dφ

Then θ is the angle of (P, Q). In units of σx and σy the noise is round, and along the major axis the
curve moves as r cos t. So the window of one signal applies, with two points ±t for each node.
"""

import math
from typing import NamedTuple

from .elementary import EXP2_QUICK, LOG2_E, exp2, log
from .ellipse import Curve, nearest_point, principal_axes, rescale
from .jit import compiled, inlined
from .lanes import (
    Lanes,
    add_outer,
    add_scaled,
    broadcast,
    broadcast_each,
    copysign,
    largest,
    maximum,
    minimum,
    sqrt,
    where,
)
from .window import Window, find_window, first_node, next_node

_REACH = 5.6  # In σ
_SPACING = 1.2  # Between nodes along the curve, in σ
_EXTRA_NODES = 3
_MOST_NODES = 4096  # Binds only at the tips of an ellipse that is round and over 1e6 σ across.


class Frame(NamedTuple):
    """A curve in units of each signal's σ, with its principal axes."""

    curve: Curve
    major: float
    minor: float
    cos_direction: float
    sin_direction: float
    cos_phase: float
    sin_phase: float


class Posterior(NamedTuple):
    """Sums over φ for some shots, weighted by the integrand; `mass` normalises them.

    The score is σ ∂ log(integrand) by (A, x₀, σx, P, Q, y₀, σy), with the σ of that signal.
    """

    log_density: Lanes
    mass: Lanes
    score: tuple[Lanes, ...]
    score_products: tuple[Lanes, ...]
    phase_moments: tuple[Lanes, ...]  # cos φ, sin φ, cos² φ, cos φ sin φ


@compiled
def make_frame(curve: Curve, sigma_x: float, sigma_y: float) -> Frame:
    scaled = rescale(curve, 1.0 / sigma_x, 1.0 / sigma_y)
    major, minor, direction, phase = principal_axes(scaled)
    cos, sin = math.cos(direction), math.sin(direction)
    return Frame(scaled, major, minor, cos, sin, math.cos(phase), math.sin(phase))


@inlined
def integrate(x: Lanes, y: Lanes, frame: Frame) -> Posterior:
    """Integrate over φ for shots given in units of σ. The density is in those units too."""
    curve = frame.curve
    x, y = x - curve.x0, y - curve.y0
    along = frame.cos_direction * x + frame.sin_direction * y
    across = frame.cos_direction * y - frame.sin_direction * x
    distance = nearest_point(along, across, frame.major, frame.minor).distance
    least = distance * distance
    depth, reach = frame.major - abs(along), sqrt(least + _REACH * _REACH)
    window = find_window(depth - reach, depth + reach, broadcast(frame.major))
    nodes = _count_nodes(window, abs(distance), frame)

    step = window.width * (1.0 / nodes)
    node, _ = first_node(window, step)
    # t counts from the nearer end of the major axis.
    side = copysign(1.0, along)
    cos_end, sin_end = side * frame.cos_phase, side * frame.sin_phase
    mass, score = broadcast(0.0), broadcast_each((0.0,) * 7)
    products, moments = broadcast_each((0.0,) * 28), broadcast_each((0.0,) * 4)
    for _ in range(nodes):
        for sin_t in (node.sin, -node.sin):
            cos, sin = cos_end * node.cos - sin_end * sin_t, sin_end * node.cos + cos_end * sin_t
            u, v = x - curve.amplitude * cos, y - curve.in_phase * cos - curve.quadrature * sin
            weight = exp2(-0.5 * LOG2_E * maximum(u * u + v * v - least, -1.0), EXP2_QUICK)
            terms = (u * cos, u, u * u - 1.0, v * cos, v * sin, v, v * v - 1.0)
            mass += weight
            score = add_scaled(score, weight, terms)
            products = add_outer(products, weight, terms)
            moments = add_scaled(moments, weight, (cos, sin, cos * cos, cos * sin))
        node = next_node(node)
    log_density = log(mass * step * (0.25 / math.pi**2)) - 0.5 * least
    return Posterior(log_density, mass, score, products, moments)


@inlined
def _count_nodes(window: Window, distance: Lanes, frame: Frame) -> int:
    """Enough for the fastest point of the window. Curvature narrows the integrand further."""
    sin = where(window.cos > window.width, minimum(window.sin + window.width, 1.0), 1.0)
    speed_squared = frame.minor**2 + (frame.major**2 - frame.minor**2) * sin * sin
    length = largest(window.width * sqrt(speed_squared + frame.major * (distance + 3.0)))
    nodes = length / _SPACING + _EXTRA_NODES
    return int(nodes) if nodes < _MOST_NODES else _MOST_NODES
