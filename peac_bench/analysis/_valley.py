"""The minimum of one noisy curve: where it lies, how sure that is, and how deep.

A minimum is shallow, so Monte-Carlo noise decides which cell is lowest. All cells that could be the
lowest, were it not for that noise, therefore have a say.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array

NEAR_MINIMUM = 3.0  # In standard errors of the lowest cell
_FEWEST_FOR_PARABOLA = 5  # Positions. Fewer are averaged.
_SAME_POSITION = 1e-9  # Of the axis's largest value; above the rounding of a fold

Mask = NDArray[np.bool_]


class Valley(NamedTuple):
    """The cells around the lowest of a curve. Each array has a value for each cell."""

    position: Array  # In rising order. It repeats where two θ fold onto one phase.
    known: Mask
    lowest: int
    near: Mask  # Those of the valley that the curve cannot tell from the lowest
    own: Mask  # Those that belong to this minimum, and not to another
    weights: Array  # Of each cell in `best`

    @classmethod
    def of(cls, position: Array, values: Array, errors: Array, reach: float = math.inf) -> Self:
        """At least one of the values must be known.

        Two minima must not be averaged into a place between them. They count as two if a clear
        ridge lies between them, or if they are `reach` apart.
        """
        least = np.nanmin(values)
        lowest = int(np.flatnonzero(values == least)[-1])
        error = np.fmax.reduce(errors[values == least])
        ceiling = least + NEAR_MINIMUM * error
        depth = np.fmax(ceiling - values, 0) if error > 0 else 1.0 * (values == least)
        is_ridge = values - NEAR_MINIMUM * errors > ceiling
        stretch = np.cumsum(is_ridge)
        own = (stretch == stretch[lowest]) & ~is_ridge
        near = own & (depth > 0)
        if reach < math.inf:
            own &= abs(position - position[lowest]) < reach
        weights = np.where(own, depth, 0)
        return cls(position, ~np.isnan(values), lowest, near, own, weights)

    @property
    def best(self) -> float:
        """The mean position of the near cells, the lower weighing more.

        No mean exists if one of them is infinite, as `atoms` can be. The lowest then stands alone.
        """
        used = self.position[self.weights > 0]
        if np.isinf(used).any():
            return float(self.position[self.lowest])
        mean = np.average(used, weights=self.weights[self.weights > 0])
        return float(np.clip(mean, used[0], used[-1]))

    @property
    def ends(self) -> tuple[float, float]:
        """The first and the last position that has a value."""
        first, last = self.position[self.known][[0, -1]]
        return first, last

    @property
    def limits(self) -> tuple[float, float]:
        """The range of the near cells. A cell stands for all that is nearer to it than to the next.

        So the range has a width even if one cell is clearly the lowest, and stops at the `ends`.
        """
        scanned, (first, last) = self.position[self.known], self.position[self.near][[0, -1]]
        below = scanned[scanned < first - self._rounding]
        above = scanned[scanned > last + self._rounding]
        return (
            _half_way(below[-1], first) if len(below) else scanned[0],
            _half_way(last, above[0]) if len(above) else scanned[-1],
        )

    @property
    def best_error(self) -> float:
        """The standard error of `best`, as the mean of cells that lie anywhere in the range."""
        lower, upper = self.limits
        return (upper - lower) / math.sqrt(12 * self.near.sum()) if upper > lower else 0.0

    def shares(self, at: float, known: Mask) -> Array:
        """Each cell's share in the curve's value at a position in the valley.

        The lowest cell is low partly by luck. So this is a fit through all `known` cells from the
        first that has weight to the last, the unlucky ones too.
        """
        first, last = self.position[self.weights > 0][[0, -1]]
        inside = known & (first <= self.position) & (self.position <= last)
        if math.isinf(last):
            inside &= self.position == at
        shares = inside / max(inside.sum(), 1)
        if last < math.inf:
            offsets = self.position[inside] - at
            if 1 + np.sum(np.diff(offsets) > self._rounding) >= _FEWEST_FOR_PARABOLA:
                shares[inside] = np.linalg.pinv(np.vander(offsets / (last - first), 3))[-1]
        return shares

    @property
    def _rounding(self) -> float:
        return _SAME_POSITION * np.max(abs(self.position[np.isfinite(self.position)]), initial=0)


def _half_way(lower: float, upper: float) -> float:
    """Towards infinity, it is half the way in the reciprocal."""
    return 2 * lower if math.isinf(upper) else (lower + upper) / 2
