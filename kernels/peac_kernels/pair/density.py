"""The density of a pair of signals: normal noise about an ellipse, with φ integrated out.

    p(x, y) = (1/2π) ∮ N(x − x₀ − A cos φ; σx) N(y − y₀ − P cos φ − Q sin φ; σy) dφ

Then θ is the angle of (P, Q). In units of σx and σy the noise is round, and along the major axis
the curve moves as r cos t. So the window of one signal applies, with two points ±t for each node.

Every score is quadratic in (ξ, η), the offset of (cos t, sin t) from the point nearest the shot.
The loop over nodes therefore sums only powers of those, and being small they cancel no digits.
"""

import math
from typing import Any, NamedTuple

from ..compiler.jit import compiled, inlined
from ..simd.elementary import EXP2_QUICK, LOG2_E, exp2, log
from ..simd.lane_tuples import add_outer, add_scaled, broadcast_each, scaled
from ..simd.lanes import Lanes, broadcast, copysign, largest, maximum, minimum, sqrt, where
from ..window import Window, find_window, first_node, next_node
from .ellipse import FINE, Curve, Foot, nearest_point, principal_axes, rescale

_BULK = 2.0  # How far from the foot, in σ, most of the weight lies
_MOST_NODES = 4096  # Binds only for a shot that is a million σ from the curve.
# `Singles` misplace a shot by 1e-7 of the major axis, and the errors of n shots add up as √n.
# Within these limits on that axis, in σ, a log-likelihood is right to about 0.01.
_LONGEST_IN_SINGLES, _LONGEST_TIMES_ROOT_N = 1e3, 5e4

Linear = tuple[Lanes, Lanes, Lanes]
"""The coefficients of 1, ξ and η."""
Quadratic = tuple[Lanes, ...]
"""The constant, then the coefficients of the five powers ξ, η, ξ², ξη and η²."""


class Rule(NamedTuple):
    """How fine the quadrature is. The reach and the spacing of nodes along the curve are in σ."""

    reach: float
    spacing: float
    extra_nodes: float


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
    """The distribution of φ given some shots, and functions of φ to average over it.

    The score is σ ∂ log(integrand) by (A, x₀, σx, P, Q, y₀, σy), with the σ of that signal.
    """

    log_density: Lanes
    means: tuple[Lanes, ...]  # Of the five powers
    covariance: tuple[Lanes, ...]  # Its upper triangle
    score: tuple[Quadratic, ...]
    phase: tuple[Quadratic, ...]  # cos φ, sin φ, cos² φ, cos φ sin φ


@compiled
def make_frame(curve: Curve, sigma_x: float, sigma_y: float) -> Frame:
    scaled = rescale(curve, 1.0 / sigma_x, 1.0 / sigma_y)
    major, minor, direction, phase = principal_axes(scaled)
    cos, sin = math.cos(direction), math.sin(direction)
    return Frame(scaled, major, minor, cos, sin, math.cos(phase), math.sin(phase))


@inlined
def singles_suffice(frame: Frame, shots: int) -> bool:
    return frame.major < min(_LONGEST_IN_SINGLES, _LONGEST_TIMES_ROOT_N / math.sqrt(shots))


@inlined
def locate(x: Lanes, y: Lanes, frame: Frame, tolerance: float) -> tuple[Lanes, Lanes, Foot]:
    """Turn offsets from the centre onto the major and minor axis, and drop them onto the curve."""
    along = frame.cos_direction * x + frame.sin_direction * y
    across = frame.cos_direction * y - frame.sin_direction * x
    return along, across, nearest_point(along, across, frame.major, frame.minor, tolerance)


@inlined
def integrate(x: Lanes, y: Lanes, frame: Frame, rule: Rule) -> Posterior:
    """Integrate over φ for shots given in units of σ. The density is in those units too."""
    curve = frame.curve
    x, y = x - curve.x0, y - curve.y0
    along, across, foot = locate(x, y, frame, FINE)
    log_density, means, covariance = _moments(along, across, foot, frame, rule)

    # φ = t + phase
    turn_cos, turn_sin = broadcast_each((frame.cos_phase, frame.sin_phase), x)
    cos = (turn_cos * foot.cos - turn_sin * foot.sin, turn_cos, -turn_sin)
    sin = (turn_sin * foot.cos + turn_cos * foot.sin, turn_sin, turn_cos)
    one = broadcast_each((1.0, 0.0, 0.0), x)
    u = add_scaled((x, one[1], one[2]), -curve.amplitude, cos)
    v = add_scaled(add_scaled((y, one[1], one[2]), -curve.in_phase, cos), -curve.quadrature, sin)
    score = (
        _product(u, cos),
        _product(u, one),
        _square_less_one(u),
        _product(v, cos),
        _product(v, sin),
        _product(v, one),
        _square_less_one(v),
    )
    phase = (_product(cos, one), _product(sin, one), _product(cos, cos), _product(cos, sin))
    return Posterior(log_density, means, covariance, score, phase)


@inlined
def _product(f: Linear, g: Linear) -> Quadratic:
    linear = (f[0] * g[0], f[0] * g[1] + f[1] * g[0], f[0] * g[2] + f[2] * g[0])
    return (*linear, f[1] * g[1], f[1] * g[2] + f[2] * g[1], f[2] * g[2])


@inlined
def _square_less_one(f: Linear) -> Quadratic:
    square = _product(f, f)
    return (square[0] - 1.0, *square[1:])


@inlined
def _moments(
    along: Lanes, across: Lanes, foot: Foot, frame: Frame, rule: Rule
) -> tuple[Lanes, Any, Any]:
    """Return log p, and the means and the covariance of `Posterior`."""
    least = foot.distance * foot.distance
    window = window_about(abs(along), abs(across), foot.distance, frame, rule)
    speed_squared, bend = pace_near(foot.cos, foot.distance, frame)
    nodes = count_nodes(window, speed_squared + bend, rule)
    step = window.width * (1.0 / nodes)
    node, _ = first_node(window, step)
    side = copysign(1.0, along)  # The window's t counts from the nearer end of the major axis.

    # sumsₖ[j] is the sum of weight × ξᵏ ηʲ.
    zero = broadcast(0.0, along)
    sums0, sums1, sums2 = (
        (zero, zero, zero, zero, zero),
        (zero, zero, zero, zero),
        (zero, zero, zero),
    )
    sums3, sums4 = (zero, zero), zero
    for _ in range(nodes):
        xi, miss = side * node.cos - foot.cos, abs(along) - frame.major * node.cos
        excess = miss * miss - least
        upper = _powers(node.sin - foot.sin, across - frame.minor * node.sin, excess)
        lower = _powers(-node.sin - foot.sin, across + frame.minor * node.sin, excess)
        both, xi2 = add_scaled(upper, 1.0, lower), xi * xi
        sums0 = add_scaled(sums0, 1.0, both)
        sums1 = add_scaled(sums1, xi, both[:4])
        sums2 = add_scaled(sums2, xi2, both[:3])
        sums3 = add_scaled(sums3, xi2 * xi, both[:2])
        sums4 += xi2 * xi2 * both[0]
        node = next_node(node)

    mass = sums0[0]
    means = scaled(1.0 / mass, (sums1[0], sums0[1], sums2[0], sums1[1], sums0[2]))
    products = (
        *(sums2[0], sums1[1], sums3[0], sums2[1], sums1[2]),
        *(sums0[2], sums2[1], sums1[2], sums0[3]),
        *(sums4, sums3[1], sums2[2]),
        *(sums2[2], sums1[3]),
        *(sums0[4],),
    )
    covariance = add_outer(scaled(1.0 / mass, products), -1.0, means)
    return log(mass * step * (0.25 / math.pi**2)) - 0.5 * least, means, covariance


@inlined
def _powers(eta: Lanes, miss: Lanes, excess: Lanes) -> tuple[Lanes, ...]:
    """weight × ηʲ for j from 0 to 4, at one point of the curve."""
    weight = exp2(-0.5 * LOG2_E * maximum(miss * miss + excess, -1.0), EXP2_QUICK)
    first, square = weight * eta, eta * eta
    return weight, first, weight * square, first * square, weight * square * square


@inlined
def window_about(along: Lanes, across: Lanes, distance: Lanes, frame: Frame, rule: Rule) -> Window:
    """The t at which the curve is within reach of a shot in the first quadrant, along both axes."""
    reach = sqrt(distance * distance + rule.reach * rule.reach)
    a, per_minor = frame.major, 1.0 / frame.minor
    low, high = a - along - reach, a - along + reach
    sin_low = minimum(maximum((across - reach) * per_minor, 0.0), 1.0)
    sin_high = minimum((across + reach) * per_minor, 1.0)
    low = maximum(low, a - a * sqrt(1.0 - sin_low * sin_low))
    # Past t = π/2 the sine falls again, so it sets no upper end for a window that reaches there.
    high = where(high < a, minimum(high, a - a * sqrt(1.0 - sin_high * sin_high)), high)
    return find_window(low, high, broadcast(a, along))


@inlined
def pace_near(foot_cos: Lanes, distance: Lanes, frame: Frame) -> tuple[Lanes, Lanes]:
    """The two things that narrow the integrand in t: the curve's squared speed, and its bend."""
    a, b = frame.major, frame.minor
    cos = maximum(abs(foot_cos) - _BULK / a, 0.0)
    return a * a - (a * a - b * b) * cos * cos, a * (abs(distance) + _BULK)


@inlined
def count_nodes(window: Window, sharpness: Lanes, rule: Rule) -> int:
    """Enough for an integrand whose width in t is 1 / √sharpness."""
    nodes = largest(window.width * sqrt(sharpness)) / rule.spacing + rule.extra_nodes
    return int(nodes) if nodes < _MOST_NODES else _MOST_NODES
