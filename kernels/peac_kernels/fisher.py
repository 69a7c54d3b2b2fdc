"""The Fisher information of one pair of shots."""

import numpy as np

from .ellipse import Curve
from .jit import REAL, VECTOR, Array, kernel
from .lanes import WIDTH, add_outer, broadcast_each, load, present, totals
from .pair_density import integrate, make_frame
from .solver import fill_upper


@kernel(VECTOR, VECTOR, VECTOR, REAL, REAL, REAL)
def information(
    x: Array, y: Array, weights: Array, amplitude: float, in_phase: float, quadrature: float
) -> Array:
    """Return the upper triangle of Σ weight × score scoreᵀ, for a centred curve with σ = 1.

    The order of the parameters is that of `pair_density.Posterior`.
    """
    frame = make_frame(Curve(amplitude, in_phase, quadrature, 0.0, 0.0), 1.0, 1.0)
    sums = broadcast_each((0.0,) * 28)
    for start in range(0, len(x), WIDTH):
        posterior = integrate(load(x, start), load(y, start), frame)
        weight = present(x, start) * load(weights, start) / (posterior.mass * posterior.mass)
        sums = add_outer(sums, weight, posterior.score)
    matrix = np.zeros((7, 7))
    fill_upper(matrix, totals(sums), 1.0)
    return matrix
