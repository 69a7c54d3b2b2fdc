"""Where each shot lies beside an ellipse."""

import math

import numpy as np

from ..compiler.jit import REAL, VECTOR, Array, kernel
from ..simd.lanes import WIDTH, load, store
from .ellipse import FINE, Axes, Curve, nearest_point, principal_axes


@kernel(VECTOR, VECTOR, REAL, REAL, REAL)
def locate(
    x: Array, y: Array, amplitude: float, in_phase: float, quadrature: float
) -> tuple[Array, Axes]:
    """Return rows of cos t, sin t and the signed distance, for a `Curve` about the origin.

    The nearest point of the curve lies at φ = t + the phase of its axes.
    """
    axes = principal_axes(Curve(amplitude, in_phase, quadrature, 0.0, 0.0))
    cos, sin, found = math.cos(axes.direction), math.sin(axes.direction), np.empty((3, len(x)))
    for start in range(0, len(x), WIDTH):
        u, v = load(x, start), load(y, start)
        foot = nearest_point(cos * u + sin * v, cos * v - sin * u, axes.major, axes.minor, FINE)
        store(found[0], start, foot.cos)
        store(found[1], start, foot.sin)
        store(found[2], start, foot.distance)
    return found, axes
