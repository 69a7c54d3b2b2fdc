"""The density of a pair of signals whose phase is uneven and whose noise varies along the fringe.

    f(x, y) = ∮ w(ψ) N(x − x₀ − A cos ψ; vx(ψ)) N(y − y₀ − B cos(ψ − θ); vy(ψ − θ)) dψ
    w(ψ) ∝ exp(a₁ cos ψ + b₁ sin ψ + a₂ cos 2ψ + b₂ sin 2ψ),     v(ψ) = σ² (1 − t cos 2ψ)

The nodes are those of `density`, for the noise at mid-fringe, where it is largest. The scores are
no polynomials here, so they are summed node by node.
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
# Coarser than that of `density`: errors of 1e-3 in one shot's f vanish in the sum's own noise.
_RULE = Rule(reach=4.2, spacing=1.7, extra_nodes=1.8)
_PHASES = np.linspace(-math.pi, math.pi, 128, endpoint=False)  # Resolve w down to a width of 0.05

Harmonics = tuple[float, float, float, float]
"""The coefficients of cos ψ, sin ψ, cos 2ψ and sin 2ψ."""


class Fringe(NamedTuple):
    """One signal. `swing` is t."""

    amplitude: float
    mean: float
    sigma: float
    swing: float


class Unevenness(NamedTuple):
    """w, the log of its integral, and the means of the harmonics under it."""

    coefficients: Harmonics
    log_integral: float
    means: Harmonics


class Model(NamedTuple):
    x: Fringe
    y: Fringe
    cos_theta: float
    sin_theta: float
    phase: Unevenness
    frame: Frame


@compiled
def make_model(x: Fringe, y: Fringe, versine: float, coefficients: Harmonics) -> Model:
    cos_theta, sin_theta = 1.0 - versine, math.sqrt(versine * (2.0 - versine))
    curve = Curve(x.amplitude, y.amplitude * cos_theta, y.amplitude * sin_theta, x.mean, y.mean)
    frame = make_frame(curve, _largest_sigma(x), _largest_sigma(y))
    return Model(x, y, cos_theta, sin_theta, _normalise(coefficients), frame)


@inlined
def _largest_sigma(fringe: Fringe) -> float:
    return fringe.sigma * math.sqrt(1.0 + fringe.swing)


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

    That is by A, x₀, σx², tx, then the same for y, 1 − cos θ and the four coefficients of w.
    """
    frame, phase = model.frame, model.phase
    x, y = x - model.x.mean, y - model.y.mean
    window, nodes, end, near = _place_nodes(x, y, model)
    x, y = where(near, x, 0.0), where(near, y, 0.0)  # A far shot's scores could overflow.
    step = window.width * (1.0 / nodes)
    first, _ = first_node(window, step)
    x_variance, y_variance = model.x.sigma**2, model.y.sigma**2

    mass, of_phase = broadcast(0.0, x), broadcast_each((0.0,) * 4, x)
    of_x, of_y = broadcast_each((0.0,) * 5, x), broadcast_each((0.0,) * 5, x)
    for side in (1.0, -1.0):
        node = first
        for _ in range(nodes):
            cos = (end * frame.cos_phase) * node.cos - (side * frame.sin_phase) * node.sin
            sin = (end * frame.sin_phase) * node.cos + (side * frame.cos_phase) * node.sin
            at_x = _harmonics(cos, sin)
            at_y = _harmonics(
                model.cos_theta * cos + model.sin_theta * sin,
                model.cos_theta * sin - model.sin_theta * cos,
            )
            vx = x_variance - (x_variance * model.x.swing) * at_x[2]
            vy = y_variance - (y_variance * model.y.swing) * at_y[2]
            both = 1.0 / (vx * vy)
            x_chi2, x_score = _regress(x, model.x, both * vy, at_x)
            y_chi2, y_score = _regress(y, model.y, both * vx, at_y)
            log_w = _combine(phase.coefficients, at_x) - phase.log_integral
            exponent = LOG2_E * (log_w - 0.5 * (x_chi2 + y_chi2))
            weight = exp2(exponent, EXP2_QUICK) * sqrt(both)
            weight = where(exponent > least_exponent(exponent), weight, 0.0)
            mass, of_phase = mass + weight, add_scaled(of_phase, weight, at_x)
            of_x, of_y = add_scaled(of_x, weight, x_score), add_scaled(of_y, weight, y_score)
            node = next_node(node)

    gradient = (
        *(of_x[0], of_x[1], of_x[2] * (0.5 / x_variance), of_x[3] * (-0.5 * x_variance)),
        *(of_y[0], of_y[1], of_y[2] * (0.5 / y_variance), of_y[3] * (-0.5 * y_variance)),
        of_y[4] * (1.0 / model.sin_theta),
        *add_scaled(of_phase, -mass, phase.means),
    )
    factor = where(near, step * (0.5 / math.pi), 0.0)
    return factor * mass, scaled(factor, gradient)


@inlined
def _place_nodes(x: Lanes, y: Lanes, model: Model) -> tuple[Window, int, Lanes, Lanes]:
    """Return the window, its number of nodes, the tip that t counts from, and the near shots."""
    frame, (a1, b1, a2, b2) = model.frame, model.phase.coefficients
    x, y = x * (1.0 / _largest_sigma(model.x)), y * (1.0 / _largest_sigma(model.y))
    along, across, foot = locate(x, y, frame)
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
    contrast = (1.0 + swing) / (1.0 - swing)
    speed_squared, bend = pace_near(foot.cos, distance, frame)
    speed_squared = minimum(contrast * speed_squared, frame.major**2 + frame.minor**2)
    of_phase = abs(a1) + abs(b1) + 4.0 * (abs(a2) + abs(b2))
    nodes = count_nodes(window, speed_squared + math.sqrt(contrast) * bend + of_phase, _RULE)
    return window, nodes, copysign(1.0, along), near


@inlined
def _regress(
    offset: Lanes, fringe: Fringe, precision: Lanes, harmonics: tuple[Lanes, ...]
) -> tuple[Lanes, tuple[Lanes, ...]]:
    """Return χ² of one signal at one phase, and its score by A, x₀, log σ, −σ² t/2 and θ."""
    cos, sin, cos2, sin2 = harmonics
    miss = offset - fringe.amplitude * cos
    pull = miss * precision
    chi2 = miss * pull
    by_variance = pull * pull - precision
    by_theta = fringe.amplitude * pull * sin - (fringe.sigma**2 * fringe.swing) * by_variance * sin2
    return chi2, (pull * cos, pull, chi2 - 1.0, by_variance * cos2, by_theta)
