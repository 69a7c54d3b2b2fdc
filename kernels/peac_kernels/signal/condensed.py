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
from ..simd.lane_tuples import scaled
from ..simd.lanes import (
    BATCH,
    WIDTH,
    broadcast,
    load,
    load_batch,
    maximum,
    minimum,
    present,
    rint,
    store,
    to_singles,
    total,
    where,
)
from ..simd.scatter import add_each
from .density import Fringe

_STEP = 0.1  # The spacing over the distance from the nearer pole
_MARGIN = 6.0  # From an extreme shot to its pole, in the finest σ
_COARSEST = 1.0  # The widest spacing at an edge that is still trusted, in σ

# A shot lies between the middle two of WIDTH points, at t from their middle. Each row holds one
# point's Lagrange polynomial, as its coefficients of 1, t, t² and so on.
_OFFSETS = np.arange(WIDTH) - (WIDTH - 1) / 2
_LAGRANGE = np.linalg.inv(np.vander(_OFFSETS, increasing=True)).T.copy()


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
    powers = _powers_by_cell(shots, grid)
    sample = Sample(np.empty(grid.size), np.empty(grid.size))
    for point in range(grid.size):
        shares = broadcast(0.0)
        for cell in range(WIDTH):
            shares += load(powers[point + cell], 0) * load(_LAGRANGE[WIDTH - 1 - cell], 0)
        sample.weights[point] = total(shares)
    for start in range(0, grid.size, WIDTH):
        steps = load(_OFFSETS, 0) + (start + 0.5 - grid.extent)
        ratio = exp2(_STEP * LOG2_E * steps, EXP2_EXACT)
        store(sample.points, start, grid.middle + grid.pole * (ratio - 1.0) / (ratio + 1.0))
    return sample


@inlined
def _powers_by_cell(shots: Array, grid: Grid) -> Array:
    """Sum the powers of t over the shots, in a row for each cell of the grid.

    WIDTH − 1 empty rows lie before and after, and a last one takes the spare lanes.
    """
    # A pass of their own, since a write to an address that is slow to find holds up later reads
    places = np.empty(len(shots))
    for start in range(0, len(shots), BATCH):
        s = (load_batch(shots, start) - grid.middle) * (1.0 / grid.pole)
        steps = log(to_singles(1.0 + s) / to_singles(1.0 - s)) * (1.0 / _STEP)
        store(places, start, steps + (grid.extent - 0.5))

    powers = np.zeros((grid.size + WIDTH, WIDTH))
    for start in range(0, len(shots), BATCH):
        place = to_singles(load_batch(places, start))
        cell = minimum(maximum(rint(place), 0.0), float(grid.size - WIDTH))
        row = where(present(shots, start, cell) > 0.0, cell + (WIDTH - 1.0), len(powers) - 1.0)
        t = place - cell
        low = broadcast(1.0, t), t, t * t, t * t * t
        add_each(powers, row, low + scaled(low[2] * low[2], low))
    return powers
