"""The paper's histogram: ⌈√n⌉ bins over the shots, and half as many empty ones on each side."""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, compiled, inlined
from ..sample import Summary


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
    edges = np.empty(bins + 1)
    for index in range(bins):
        edges[index] = index * width + first
    edges[bins] = last

    density, per_unit = np.zeros(bins), 1.0 / width
    for shot in shots:
        index = int((shot - first) * per_unit)
        density[index - (shot < edges[index]) + (shot >= edges[index + 1])] += 1.0

    centres = np.empty(bins)
    for index in range(bins):
        centres[index] = (edges[index] + edges[index + 1]) / 2
        density[index] = density[index] / (edges[index + 1] - edges[index]) / len(shots)
    return Histogram(centres, density)
