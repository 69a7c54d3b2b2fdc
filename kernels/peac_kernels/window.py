"""The stretch of t in [0, π] over which a point r cos t comes near a shot.

The densities are integrals over t of a normal law centred on that point. The integrand is either
negligible at an end of the window or even about it (t = 0, π), so the midpoint rule converges as
fast on the window as on the whole period, with a number of nodes that does not grow with r.
"""

import math
from typing import NamedTuple

from .compiler.jit import inlined
from .simd.elementary import rough_arctan, versine_sine
from .simd.lanes import Lanes, maximum, minimum, sqrt, where


class Window(NamedTuple):
    """From t₀ to t₀ + width. `travel` is r (1 − cos t₀)."""

    travel: Lanes
    cos: Lanes
    sin: Lanes
    width: Lanes


class Node(NamedTuple):
    """One of a row of evenly spaced angles t, with the change in cos t and sin t to the next.

    Their second differences are −4 sin²(step/2) times themselves, which replaces trigonometry.
    """

    cos: Lanes
    sin: Lanes
    cos_change: Lanes
    sin_change: Lanes
    curvature: Lanes


@inlined
def find_window(low: Lanes, high: Lanes, radius: Lanes) -> Window:
    """Return the t with low ≤ r (1 − cos t) ≤ high, for low < r.

    Half angles keep the precision next to t = 0, where the peaks of the density are.
    """
    diameter = 2.0 * radius
    low, high = maximum(low, 0.0), minimum(high, diameter)
    sin_low, cos_low = sqrt(low), sqrt(diameter - low)  # √(2r) times the half angle's
    sin_high, cos_high = sqrt(high), sqrt(diameter - high)
    sin_of_sum = sin_high * cos_low + cos_high * sin_low
    cos_of_difference = cos_high * cos_low + sin_high * sin_low
    tan_quarter = (high - low) * diameter / (sin_of_sum * (diameter + cos_of_difference))
    # Only an end at π has to be exact, and then the window is the whole period.
    width = where(high < diameter, 4.0 * rough_arctan(tan_quarter), math.pi)
    inverse = 1.0 / radius
    return Window(low, 1.0 - low * inverse, sin_low * cos_low * inverse, width)


@inlined
def first_node(window: Window, step: Lanes) -> tuple[Node, Lanes]:
    """Return the node at t₀ + step/2 and, without cancellation, its cos t − cos t₀."""
    versine, sin_half = versine_sine(0.5 * step)
    cos_change, sin_change = _turn(window.cos, window.sin, versine, sin_half)
    cos, sin = window.cos + cos_change, window.sin + sin_change
    curvature = 4.0 * sin_half * sin_half
    changes = _turn(cos, sin, 0.5 * curvature, 2.0 * sin_half * (1.0 - versine))
    return Node(cos, sin, changes[0], changes[1], curvature), cos_change


@inlined
def next_node(node: Node) -> Node:
    cos, sin = node.cos + node.cos_change, node.sin + node.sin_change
    cos_change = node.cos_change - node.curvature * cos
    sin_change = node.sin_change - node.curvature * sin
    return Node(cos, sin, cos_change, sin_change, node.curvature)


@inlined
def _turn(cos: Lanes, sin: Lanes, versine: Lanes, sine: Lanes) -> tuple[Lanes, Lanes]:
    """The change in cos t and sin t when t grows by the angle with this versine and sine."""
    return -(versine * cos + sine * sin), sine * cos - versine * sin
