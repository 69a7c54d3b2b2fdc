"""The density of a pair of signals whose phase is uneven and whose noise varies along the fringe.

    f(x, y) = ∮ w(ψ) N(x − x₀ − A cos ψ, y − y₀ − B cos(ψ − θ); vx(ψ), vy(ψ − θ), c) dψ
    w(ψ) ∝ exp(a₁ cos ψ + b₁ sin ψ + a₂ cos 2ψ + b₂ sin 2ψ),     v(ψ) = σ² (1 − t cos 2ψ)
    c = ρ √(vx(0) vy(0))

The covariance c is the same at every phase. The nodes are those of `density` for the noise at
mid-fringe, where it is largest, after a shear that makes that noise independent. The scores are no
polynomials here, so they are summed node by node.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import compiled, inlined
from ..simd.elementary import EXP2_EXACT, EXP2_QUICK, LOG2_E, cos_sin, exp2
from ..simd.lane_tuples import add_scaled, broadcast_each, scaled, totals
from ..simd.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    broadcast,
    copysign,
    least_exponent,
    load,
    minimum,
    sqrt,
    total,
    where,
)
from ..window import Window, first_node, next_node
from .density import Frame, Rule, count_nodes, locate, make_frame, pace_near, window_about
from .ellipse import Curve

_FAR = 10.0  # In σ. There f is e⁻⁵⁰ of its peak, which counts as 0 beside the density of outliers.
_ROUGH = 0.2  # In σ. The nearest point of the curve only places the nodes, and may be off by this.
# Coarser than that of `joint`: errors of 1e-3 in one shot's f vanish in the sum's own noise.
_RULE = Rule(reach=4.2, spacing=2.1, extra_nodes=2.5)
_PHASES = np.linspace(-math.pi, math.pi, 128, endpoint=False)  # Resolve w down to a width of 0.05

Harmonics = tuple[float, float, float, float]
"""The coefficients of cos ψ, sin ψ, cos 2ψ and sin 2ψ."""


class Fringe(NamedTuple):
    """One signal. `variance` is σ², and `swing` is t."""

    amplitude: float
    mean: float
    variance: float
    swing: float


class Unevenness(NamedTuple):
    """w, the log of its integral, and the means of the harmonics under it."""

    coefficients: Harmonics
    log_integral: float
    means: Harmonics


class Common(NamedTuple):
    """The noise that the signals share. `most` is the covariance that ρ = 1 would give."""

    correlation: float
    most: float


class Shear(NamedTuple):
    """At mid-fringe, x and y − slope × x have independent noises of these widths."""

    slope: float
    sigma_x: float
    sigma_y: float


class Nodes(NamedTuple):
    """Where to integrate. Of a shot that is not `near` the curve, f is 0."""

    window: Window
    number: int  # On each side of the major axis
    sides: int  # 1 if no shot is within reach of the side opposite its own
    end: Lanes  # ±1: the tip that t counts from
    side: Lanes  # ±1: the shot's own
    near: Lanes


class Model(NamedTuple):
    x: Fringe
    y: Fringe
    common: Common
    cos_theta: float
    sin_theta: float
    phase: Unevenness
    shear: Shear
    frame: Frame


@compiled
def make_model(x: Fringe, y: Fringe, rho: float, versine: float, coefficients: Harmonics) -> Model:
    cos_theta, sin_theta = 1.0 - versine, math.sqrt(versine * (2.0 - versine))
    common = Common(rho, math.sqrt(x.variance * (1.0 - x.swing) * y.variance * (1.0 - y.swing)))
    vx, vy = x.variance * (1.0 + x.swing), y.variance * (1.0 + y.swing)
    slope = rho * common.most / vx
    shear = Shear(slope, math.sqrt(vx), math.sqrt(vy - slope * slope * vx))
    in_phase = y.amplitude * cos_theta - slope * x.amplitude
    curve = Curve(x.amplitude, in_phase, y.amplitude * sin_theta, 0.0, 0.0)
    frame = make_frame(curve, shear.sigma_x, shear.sigma_y)
    return Model(x, y, common, cos_theta, sin_theta, _normalise(coefficients), shear, frame)


@inlined
def _normalise(coefficients: Harmonics) -> Unevenness:
    mass, sums = broadcast(0.0), broadcast_each((0.0,) * 4)
    for start in range(0, len(_PHASES), WIDTH):
        harmonics = _harmonics(*cos_sin(load(_PHASES, start)))
        weight = exp2(LOG2_E * _combine(coefficients, harmonics), EXP2_EXACT)
        mass, sums = mass + weight, add_scaled(sums, weight, harmonics)
    integral = total(mass) * (2.0 * math.pi / len(_PHASES))
    return Unevenness(coefficients, math.log(integral), totals(scaled(1.0 / total(mass), sums)))


@inlined
def _harmonics(cos: Lanes, sin: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    twice = cos + cos
    return cos, sin, twice * cos - 1.0, twice * sin


@inlined
def _combine(coefficients: Harmonics, harmonics: tuple[Lanes, ...]) -> Lanes:
    a1, b1, a2, b2 = coefficients
    return a1 * harmonics[0] + b1 * harmonics[1] + a2 * harmonics[2] + b2 * harmonics[3]


@inlined
def integrate(x: Lanes, y: Lanes, model: Model) -> tuple[Lanes, tuple[Lanes, ...]]:
    """Return f and its gradient.

    That is by A, x₀, σx², artanh tx, the same for y, artanh ρ, 1 − cos θ and w's coefficients.
    """
    frame, phase = model.frame, model.phase
    x, y = x - model.x.mean, y - model.y.mean
    window, nodes, sides, end, side, near = _place_nodes(x, y, model)
    x, y = where(near, x, 0.0), where(near, y, 0.0)  # A far shot's scores could overflow.
    step = window.width * (1.0 / nodes)
    first, _ = first_node(window, step)
    rho, most = model.common
    covariance = rho * most

    mass, of_phase, of_common = broadcast(0.0, x), broadcast_each((0.0,) * 4, x), broadcast(0.0, x)
    of_x, of_y = broadcast_each((0.0,) * 5, x), broadcast_each((0.0,) * 5, x)
    for _ in range(sides):
        node = first
        for _ in range(nodes):
            cos = (end * frame.cos_phase) * node.cos - (side * frame.sin_phase) * node.sin
            sin = (end * frame.sin_phase) * node.cos + (side * frame.cos_phase) * node.sin
            at_x = _harmonics(cos, sin)
            at_y = _harmonics(
                model.cos_theta * cos + model.sin_theta * sin,
                model.cos_theta * sin - model.sin_theta * cos,
            )
            (miss_x, vx), (miss_y, vy) = _compare(x, model.x, at_x), _compare(y, model.y, at_y)
            inverse = 1.0 / (vx * vy - covariance * covariance)
            # The inverse of the covariance matrix, times the misses
            pull_x = (vy * miss_x - covariance * miss_y) * inverse
            pull_y = (vx * miss_y - covariance * miss_x) * inverse
            log_w = _combine(phase.coefficients, at_x) - phase.log_integral
            exponent = LOG2_E * (log_w - 0.5 * (miss_x * pull_x + miss_y * pull_y))
            weight = exp2(exponent, EXP2_QUICK) * sqrt(inverse)
            weight = where(exponent > least_exponent(exponent), weight, 0.0)
            mass, of_phase = mass + weight, add_scaled(of_phase, weight, at_x)
            of_x = add_scaled(of_x, weight, _score(model.x, pull_x, vy * inverse, at_x))
            of_y = add_scaled(of_y, weight, _score(model.y, pull_y, vx * inverse, at_y))
            of_common += weight * (pull_x * pull_y + covariance * inverse)
            node = next_node(node)
        side = -side

    gradient = (
        *_by_fringe(model.x, of_x, covariance * of_common),
        *_by_fringe(model.y, of_y, covariance * of_common),
        of_common * (most * (1.0 - rho * rho)),
        of_y[4] * (1.0 / model.sin_theta),
        *add_scaled(of_phase, -mass, phase.means),
    )
    factor = where(near, step * (0.5 / math.pi), 0.0)
    return factor * mass, scaled(factor, gradient)


@inlined
def _place_nodes(x: Lanes, y: Lanes, model: Model) -> Nodes:
    frame, (a1, b1, a2, b2) = model.frame, model.phase.coefficients
    slope, sigma_x, sigma_y = model.shear
    x, y = x * (1.0 / sigma_x), (y - slope * x) * (1.0 / sigma_y)
    along, across, foot = locate(x, y, frame, _ROUGH / frame.major)
    # A far shot has no density on any nodes, and must not make its neighbours pay for many.
    near = abs(foot.distance) < _FAR
    distance = where(near, foot.distance, 0.0)
    window = window_about(
        abs(where(near, along, frame.major * foot.cos)),
        abs(where(near, across, frame.minor * foot.sin)),
        distance,
        frame,
        _RULE,
    )
    # The noise is less at the edges of a fringe, but no signal passes more σ there than mid-fringe.
    swing = max(model.x.swing, model.y.swing)
    contrast = 1.0 + 2.0 * swing / ((1.0 - swing) * (1.0 - abs(model.common.correlation)))
    speed_squared, bend = pace_near(foot.cos, distance, frame)
    speed_squared = minimum(contrast * speed_squared, frame.major**2 + frame.minor**2)
    of_phase = abs(a1) + abs(b1) + 4.0 * (abs(a2) + abs(b2))
    nodes = count_nodes(window, speed_squared + math.sqrt(contrast) * bend + of_phase, _RULE)
    gap = abs(across) + frame.minor * window.sin  # To the opposite side, at its nearest
    sides = 1 + any_lane(where(near, gap * gap - distance * distance, math.inf) < _RULE.reach**2)
    return Nodes(window, nodes, sides, copysign(1.0, along), copysign(1.0, across), near)


@inlined
def _compare(offset: Lanes, fringe: Fringe, harmonics: tuple[Lanes, ...]) -> tuple[Lanes, Lanes]:
    """Return by how much one signal misses its fringe at one phase, and its variance there."""
    variance = fringe.variance - (fringe.variance * fringe.swing) * harmonics[2]
    return offset - fringe.amplitude * harmonics[0], variance


@inlined
def _score(
    fringe: Fringe, pull: Lanes, precision: Lanes, harmonics: tuple[Lanes, ...]
) -> tuple[Lanes, ...]:
    """Of one signal at one phase: by A, x₀, σ²/2, −σ² t/2 and θ, with the others and c fixed."""
    cos, sin, cos2, sin2 = harmonics
    by_variance = pull * pull - precision
    by_theta = fringe.amplitude * pull * sin - (fringe.variance * fringe.swing) * by_variance * sin2
    return pull * cos, pull, by_variance, by_variance * cos2, by_theta


@inlined
def _by_fringe(fringe: Fringe, sums: tuple[Lanes, ...], by_log_c: Lanes) -> tuple[Lanes, ...]:
    """Turn sums of `_score` into derivatives by A, x₀, σ² and artanh t, with ρ fixed."""
    variance, t = fringe.variance, fringe.swing
    by_variance = 0.5 * (sums[2] - t * sums[3] + by_log_c * (1.0 / variance))
    by_swing = -0.5 * (1.0 + t) * (variance * (1.0 - t) * sums[3] + by_log_c)
    return sums[0], sums[1], by_variance, by_swing
