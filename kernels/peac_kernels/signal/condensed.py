"""A few weighted points that stand in for many shots in a sum of log f.

Interpolating log f from a grid makes the sum over the shots linear in the grid's values, so each
shot can hand its interpolation weights to the grid once, before the fit. log f varies on the scale
of σ near the edges and of the depth further in. A grid that is even in log((pole + s)/(pole − s)),
with a pole just beyond each extreme shot, follows that, and its size grows only with log(A/σ).
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, compiled, inlined
from ..simd.elementary import EXP2_EXACT, LOG2_E, exp2, log
from ..simd.lanes import WIDTH, load, store
from .density import Fringe

_STEP = 0.1  # The spacing over the distance from the nearer pole
_MARGIN = 6.0  # From an extreme shot to its pole, in the finest σ
_COARSEST = 1.0  # The widest spacing at an edge that is still trusted, in σ

# A shot lies between the middle two of WIDTH points. Row k holds the coefficients of tᵏ in their
# Lagrange polynomials, with t measured from the middle.
_OFFSETS = np.arange(WIDTH) - (WIDTH - 1) / 2
_LAGRANGE = np.ascontiguousarray(np.linalg.inv(np.vander(_OFFSETS, increasing=True)))


class Sample(NamedTuple):
    points: Array
    weights: Array


class Grid(NamedTuple):
    """The poles lie at middle ± pole, and the shots within ± extent steps of the middle."""

    middle: float
    pole: float
    extent: float
    size: int


@inlined
def lay_grid(lowest: float, highest: float, finest_sigma: float) -> Grid:
    half, margin = 0.5 * (highest - lowest), _MARGIN * finest_sigma
    extent = math.log1p(2.0 * half / margin) / _STEP
    return Grid(lowest + half, half + margin, extent, int(2.0 * extent) + WIDTH)


@inlined
def resolves(grid: Grid, fringe: Fringe) -> bool:
    """Whether the grid is fine enough at both edges of this fringe. It is not if that is NaN."""
    edge = max(fringe.amplitude - abs(fringe.mean - grid.middle), 0.0)
    return _STEP * (grid.pole**2 - edge**2) / (2.0 * grid.pole) < _COARSEST * fringe.sigma


@compiled
def condense(shots: Array, grid: Grid) -> Sample:
    places = np.empty(len(shots))
    for start in range(0, len(shots), WIDTH):
        s = load(shots, start) - grid.middle
        store(places, start, log((grid.pole + s) / (grid.pole - s)) * (1.0 / _STEP) + grid.extent)

    cells = grid.size - WIDTH + 1
    shares = np.zeros(cells * WIDTH)  # Apart by cell, since overlapping vector writes are slow
    for place in places:
        cell = min(int(place), cells - 1)
        t, weights = place - cell - 0.5, load(_LAGRANGE[WIDTH - 1], 0)
        for power in range(WIDTH - 2, -1, -1):
            weights = weights * t + load(_LAGRANGE[power], 0)
        store(shares, cell * WIDTH, load(shares, cell * WIDTH) + weights)

    sample = Sample(np.empty(grid.size), np.zeros(grid.size))
    for index in range(len(shares)):
        sample.weights[index // WIDTH + index % WIDTH] += shares[index]
    for start in range(0, grid.size, WIDTH):
        steps = load(_OFFSETS, 0) + (start + 0.5 - grid.extent)
        ratio = exp2(_STEP * LOG2_E * steps, EXP2_EXACT)
        store(sample.points, start, grid.middle + grid.pole * (ratio - 1.0) / (ratio + 1.0))
    return sample
