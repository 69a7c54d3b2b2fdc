"""The integrals behind a signal's density, from a table that serves every shot and every A/σ.

In units of σ, a shot lies at s from the mean and gap = |s| − r beyond the edge, with r = A/σ. The
point of the fringe nearest to it has cos t = nearest = min(|s|/r, 1), and b = r (nearest − cos t).

The table's y is r/(r + 2). Its x runs from 0 at the mean, past the edge, to 1 infinitely far out.
On each side of the edge it is linear in w/(w + knee), with w = |gap| (1 + nearest); inside, w is
the arcsine law's own (r² − s²)/r. Each integral is stored without the factor by which it vanishes
at r = 0, s = 0 or w = ∞. What remains is smooth in every cell, so no shot is out of range.
"""

import math

import numpy as np

from ..compiler.jit import Array, inlined
from ..simd.lanes import Singles, sqrt, where
from ..simd.table import CELLS, tabulate

Moments = tuple[Singles, ...]

# These three spread the table's error evenly.
_MIDDLE_RADIUS = 2.0
_KNEE = 5.0  # For a large r. A small r stretches the scale of the gap by 1/r.
_EDGE = int(0.7 * CELLS) / CELLS  # The x of gap = 0: between two cells, since it is a kink.
_REACH, _NODES = 7.0, 32  # The quadrature that fills the table has ten digits.


def _integrate(gap: Array, radius: Array) -> list[Array]:
    """What `look_up_moments` returns, by the midpoint rule over the t that come near the shot."""
    outside, depth = np.maximum(gap, 0.0), np.maximum(-gap, 0.0)
    window = np.array([depth - _REACH, depth + np.hypot(outside, _REACH) - outside])
    first, last = np.arccos(np.clip(1.0 - window / radius, -1.0, 1.0))
    t = np.linspace(first, last, 2 * _NODES + 1)[1::2]
    b = radius * (1.0 - np.cos(t)) - depth
    weight = np.exp(-b * (0.5 * b + outside))
    scale = weight.mean(0) * (last - first) / (math.pi * math.sqrt(2.0 * math.pi))
    return [scale, *(np.average(power, 0, weight) for power in np.cumprod([b] * 4, 0))]


def _entries(x: Array, y: Array) -> Array:
    """What the table holds at x and y. This undoes the steps of `look_up_moments`."""
    radius = _MIDDLE_RADIUS * y / (1.0 - y)
    knee = _KNEE * (1.0 + 1.0 / radius)
    share = (x - _EDGE) / np.where(x < _EDGE, -_EDGE * (1.0 + knee / radius), 1.0 - _EDGE)
    w = knee * share / (1.0 - share)
    nearest = np.sqrt(np.where(x < _EDGE, 1.0 - w / radius, 1.0))
    units = 1.0 / np.sqrt((w + knee) * radius), y * nearest, y**2, y**3 * nearest, y**4
    return np.array(_integrate(np.sign(x - _EDGE) * w / (1.0 + nearest), radius)) / units


_look_up = tabulate(_entries, 5)


@inlined
def look_up_moments(gap: Singles, nearest: Singles, radius: float) -> tuple[Singles, Moments]:
    """Return σ f exp(max(gap, 0)²/2), which does not underflow, and the means of b to b⁴."""
    y, knee = radius / (radius + _MIDDLE_RADIUS), _KNEE * (1.0 + 1.0 / radius)
    w = abs(gap) * (1.0 + nearest)
    inverse = 1.0 / (w + knee)
    stretch = where(gap < 0.0, -_EDGE * (1.0 + knee / radius), 1.0 - _EDGE)
    scale, b1, b2, b3, b4 = _look_up(_EDGE + stretch * w * inverse, y)
    moments = b1 * (y * nearest), b2 * y**2, b3 * (y**3 * nearest), b4 * y**4
    return scale * sqrt(inverse * (1.0 / radius)), moments
