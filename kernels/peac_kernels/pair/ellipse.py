"""Geometry of an ellipse, and the loop that the fits of (S₊, S₋) pairs share."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, Records, compiled, inlined, readonly
from ..sample import Pair, summarise, summarise_pair
from ..simd.lanes import (
    BATCH,
    Lanes,
    any_lane,
    copysign,
    load_batch,
    maximum,
    sqrt,
    store,
    to_batch,
    to_singles,
)
from ..status import OUTCOME, Outcome, Status, failure, record

_OFF_AXIS = 1e-9  # Relative to a semi-axis. A point on the major axis has two nearest points.
# Of a foot's place, over the axes. An error along the curve enters the distance squared.
FINE = 1e-5
MAX_FOOT_STEPS = 40


class Points(NamedTuple):
    x: Array
    y: Array


class Curve(NamedTuple):
    """x = x₀ + amplitude cos φ,  y = y₀ + in_phase cos φ + quadrature sin φ."""

    amplitude: float
    in_phase: float
    quadrature: float
    x0: float
    y0: float


class Axes(NamedTuple):
    """Semi-axes, the direction of the major one, and the φ at its end."""

    major: float
    minor: float
    direction: float
    phase: float


class Foot(NamedTuple):
    """The nearest point (a cos t, b sin t), the outward normal there, and the signed distance."""

    cos: Lanes
    sin: Lanes
    normal_x: Lanes
    normal_y: Lanes
    distance: Lanes


class FootEquation(NamedTuple):
    """The foot of (x, y) has cos t = a x / (s + a² − m) and sin t = b y / (s + b² − m).

    Here m = min(a, b)², and s is the one positive number that makes these a unit vector. A point on
    the curve has s = m.
    """

    ax: Lanes
    by: Lanes
    shift_a: float  # a² − m
    shift_b: float  # b² − m
    lowest: Lanes  # Below this s, cos t or sin t would exceed 1.


@inlined
def phase_difference(curve: Curve) -> float:
    return math.atan2(curve.quadrature, curve.in_phase)


@inlined
def rescale(curve: Curve, x_factor: float, y_factor: float) -> Curve:
    return Curve(
        curve.amplitude * x_factor,
        curve.in_phase * y_factor,
        curve.quadrature * y_factor,
        curve.x0 * x_factor,
        curve.y0 * y_factor,
    )


@compiled
def principal_axes(curve: Curve) -> Axes:
    a, p, q = curve.amplitude, curve.in_phase, curve.quadrature
    phase = 0.5 * math.atan2(2.0 * p * q, a * a + p * p - q * q)
    x, y = a * math.cos(phase), p * math.cos(phase) + q * math.sin(phase)
    major = math.hypot(x, y)
    return Axes(major, a * q / major, math.atan2(y, x), phase)


@inlined
def foot_equation(x: Lanes, y: Lanes, a: float, b: float) -> FootEquation:
    least = min(a, b) ** 2
    shift_a, shift_b = a * a - least, b * b - least
    ax, by = a * maximum(abs(x), _OFF_AXIS * a), b * maximum(abs(y), _OFF_AXIS * b)
    return FootEquation(ax, by, shift_a, shift_b, maximum(ax - shift_a, by - shift_b))


@inlined
def newton_step(equation: FootEquation, s: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return |cos t|, |sin t| and the length of that vector at s, and then a better s.

    The inverse of the length is concave and nearly linear in s, so Newton's method can overshoot
    only once, and only downward.
    """
    over_a, over_b = 1.0 / (s + equation.shift_a), 1.0 / (s + equation.shift_b)
    cos, sin = equation.ax * over_a, equation.by * over_b
    square = cos * cos + sin * sin
    length = sqrt(square)
    # Grouped so that the division need not wait for the root
    s += (length - 1.0) * (square / (cos * cos * over_a + sin * sin * over_b))
    return cos, sin, length, maximum(s, equation.lowest)


@inlined
def nearest_point(x: Lanes, y: Lanes, a: float, b: float, tolerance: float) -> Foot:
    """Drop (x, y) onto the ellipse (a cos t, b sin t), starting as if it lay on the curve."""
    equation = foot_equation(x, y, a, b)
    s, steps = maximum(equation.lowest, min(a, b) ** 2), 0
    while True:
        cos, sin, length, s = newton_step(equation, s)
        steps += 1
        if not any_lane(abs(length - 1.0) > tolerance) or steps == MAX_FOOT_STEPS:
            break

    shrink = 1.0 / length
    return foot_at(cos * shrink, sin * shrink, x, y, a, b)


@inlined
def foot_at(cos: Lanes, sin: Lanes, x: Lanes, y: Lanes, a: float, b: float) -> Foot:
    """The foot of (x, y), given its |cos t| and |sin t|."""
    cos, sin = copysign(cos, x), copysign(sin, y)
    per_speed = 1.0 / sqrt(b * b * cos * cos + a * a * sin * sin)
    normal_x, normal_y = b * cos * per_speed, a * sin * per_speed
    return Foot(cos, sin, normal_x, normal_y, normal_x * (x - a * cos) + normal_y * (y - b * sin))


@inlined
def precise_distance(foot: Foot, x: Lanes, y: Lanes, a: float, b: float) -> Lanes:
    """The distance of a batch of doubles from its feet in `Singles`, even if that is tiny."""
    cos, sin = to_batch(foot.cos), to_batch(foot.sin)
    shrink = 1.5 - 0.5 * (cos * cos + sin * sin)  # Rounding has taken the foot off the curve.
    miss_x, miss_y = to_singles(x - a * shrink * cos), to_singles(y - b * shrink * sin)
    return foot.normal_x * miss_x + foot.normal_y * miss_y


@compiled
def distances_from(curve: Curve, points: Points) -> Array:
    """Each shot's distance from a curve."""
    axes, distances = principal_axes(curve), np.empty(len(points.x))
    cos, sin = math.cos(axes.direction), math.sin(axes.direction)
    for start in range(0, len(points.x), BATCH):
        x, y = load_batch(points.x, start) - curve.x0, load_batch(points.y, start) - curve.y0
        x, y = cos * x + sin * y, cos * y - sin * x
        foot = nearest_point(to_singles(x), to_singles(y), axes.major, axes.minor, FINE)
        store(distances, start, abs(precise_distance(foot, x, y, axes.major, axes.minor)))
    return distances


@inlined
def scatter_about(curve: Curve, points: Points) -> float:
    """The rms distance of the shots from a curve."""
    summary = summarise(readonly(distances_from(curve, points)))
    return math.hypot(summary.mean, summary.spread)


@inlined
def estimate_each(
    fit: Callable[[Array, Array, Pair], Outcome], plus: Array, minus: Array
) -> Records:
    """Screen and fit each row. Returns one column of `OUTCOME` records."""
    outcomes = np.empty((len(plus), 1), OUTCOME)
    for row in range(len(plus)):
        x, y, _ = in_order(plus[row], minus[row])
        pair, status = summarise_pair(x, y)
        record(outcomes[row], 0, fit(x, y, pair) if status == Status.OK else failure(status))
    return outcomes


@compiled
def in_order(first: Array, second: Array) -> tuple[Array, Array, bool]:
    """Sort two signals, so that swapping them cannot lead a fit to another local minimum.

    Also returns whether they have changed places.
    """
    for shot in range(len(first)):
        if first[shot] != second[shot]:
            return (first, second, False) if first[shot] < second[shot] else (second, first, True)
    return first, second, False
