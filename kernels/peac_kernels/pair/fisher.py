"""The Fisher information of one pair of shots: the mean of score × scoreᵀ over φ and the noise."""

import math

import numpy as np

from ..compiler.jit import MATRIX, REAL, Array, kernel
from ..simd.lane_tuples import add_outer, broadcast_each, totals, values_at
from ..simd.lanes import WIDTH, load, present
from ..solver import fill_upper
from .density import Rule, integrate, make_frame
from .ellipse import Curve

_PHASES = 20
_RULE = Rule(reach=5.3, spacing=1.25, extra_nodes=2.5)  # Good to about six digits
_MEANS = (1, 5)  # The places of x₀ and y₀ in the score


@kernel(REAL, REAL, REAL, MATRIX)
def information(amplitude: float, in_phase: float, quadrature: float, noise: Array) -> Array:
    """Return the upper triangle, for σ = 1 and in the order of `density.Posterior`.

    The rows of `noise` are x, y and the weight of a quadrature rule for two standard normals.
    """
    frame = make_frame(Curve(amplitude, in_phase, quadrature, 0.0, 0.0), 1.0, 1.0)
    tip = math.atan2(frame.sin_phase, frame.cos_phase)
    sums = broadcast_each((0.0,) * 28)
    for node in range(_PHASES):
        # Half a turn, with the nodes crowded at the tips, where the two sides of the curve meet
        angle = 2.0 * math.pi * (node + 0.5) / _PHASES
        phi, share = tip + 0.5 * (angle - math.sin(angle)), (1.0 - math.cos(angle)) / _PHASES
        x, y = amplitude * math.cos(phi), in_phase * math.cos(phi) + quadrature * math.sin(phi)
        for start in range(0, noise.shape[1], WIDTH):
            posterior = integrate(
                x + load(noise[0], start), y + load(noise[1], start), frame, _RULE
            )
            weight = share * present(noise[2], start) * load(noise[2], start)
            sums = add_outer(sums, weight, values_at(posterior.score, posterior.means))
    matrix = np.zeros((7, 7))
    fill_upper(matrix, totals(sums), 1.0)
    # The other half turn mirrors every shot, which flips the scores of the means and no others.
    for row in range(7):
        for column in range(7):
            if (row in _MEANS) != (column in _MEANS):
                matrix[row, column] = 0.0
    return matrix
