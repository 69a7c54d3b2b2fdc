"""Put shots in the order of their phase, so that those which share a vector need the same work.

The quadrature gives all lanes as many nodes as the neediest, and shots near a tip need the most.
"""

import math

import numpy as np

from ..compiler.jit import Array, compiled
from .ellipse import Points

_BINS = 32
_REACH = 3.0  # Of x + y. Standardised fringes stay within √8.


@compiled
def along_the_curve(x: Array, y: Array) -> Points:
    """Sort standardised signals with θ ≤ π/2 roughly, by counting.

    Shots half a turn apart need the same nodes, and come together.
    """
    bins, places = np.empty(len(x), np.intp), np.zeros(_BINS + 1, np.int32)
    for shot in range(len(x)):
        along = (x[shot] + y[shot]) * math.copysign(1.0, x[shot] - y[shot])
        bins[shot] = min(max((along + _REACH) * (0.5 * _BINS / _REACH), 0.0), _BINS - 1.0)
        places[bins[shot] + 1] += 1
    for index in range(_BINS):
        places[index + 1] += places[index]
    ordered = Points(np.empty(len(x)), np.empty(len(x)))
    for shot in range(len(x)):
        place = places[bins[shot]]
        ordered.x[place], ordered.y[place] = x[shot], y[shot]
        places[bins[shot]] += 1
    return ordered
