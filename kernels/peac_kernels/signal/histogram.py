"""The paper's histogram: ⌈√n⌉ bins over the shots, and half as many empty ones on each side."""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, compiled, inlined
from ..sample import Summary
from ..simd.lanes import BATCH, load_batch, multiply_then_add, present, rint, where
from ..simd.scatter import count_each


class Histogram(NamedTuple):
    centres: Array
    density: Array


@inlined
def bin_count(shots: int) -> int:
    return 2 * math.ceil(math.sqrt(shots))


@inlined
def bin_width(shots: int, summary: Summary) -> float:
    return 2.0 * (summary.highest - summary.lowest) / bin_count(shots)


@compiled
def histogram(shots: Array, summary: Summary) -> Histogram:
    """Bin exactly as ``numpy.histogram(..., density=True)`` does.

    The extreme shots lie on bin edges, so the rounding of the edges decides their bins, and that of
    the densities decides which of two equally full bins starts the fit.
    """
    bins = bin_count(len(shots))
    middle, span = (summary.highest + summary.lowest) / 2, summary.highest - summary.lowest
    first, last = middle - span, middle + span
    width = (last - first) / bins

    counts = np.zeros(bins + 1, np.int64)  # The last takes the spare lanes.
    for start in range(0, len(shots), BATCH):
        values = load_batch(shots, start)
        nearest = rint((values - first) * (1.0 / width))
        below = values < multiply_then_add(nearest, width, first)
        place = where(below, nearest - 1.0, nearest)
        count_each(counts, where(present(shots, start, values) > 0.0, place, float(bins)))

    centres, density = np.empty(bins), np.empty(bins)
    for index in range(bins):
        left = index * width + first
        right = (index + 1) * width + first if index < bins - 1 else last
        centres[index] = (left + right) / 2
        density[index] = counts[index] / (right - left) / len(shots)
    return Histogram(centres, density)
