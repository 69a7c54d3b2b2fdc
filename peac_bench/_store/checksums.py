"""Checksums of many cells at once. Changing them makes every file of format 2 look damaged.

Each 64-bit value is scrambled with its position, one to one, and the results are added. So a change
of one value always shows, and the pieces of a long row can be summed as they come.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import layout

Sums = NDArray[np.uint64]

_NAN = np.float64(math.nan).view(np.uint64)
# Odd, so that multiplying loses nothing. They are those of SplitMix64 (Steele et al., 2014).
_STEP, _MIX = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)


def of_estimates(estimates: Any, start: int) -> Sums:
    """Along the last axis, which begins at the replication `start`. Blanks count for nothing."""
    return _digest(estimates.view(np.uint64), start)


def of_entries(values: Mapping[str, Any]) -> Sums:
    """Of each entry's results, its cell's bound, and the checksum of its estimates if kept."""
    names = [
        name for name in (*layout.RESULTS, "cramer_rao", layout.ESTIMATE_SUMS) if name in values
    ]
    return _digest(np.stack([values[name].view(np.uint64) for name in names], axis=-1), 0)


def _digest(words: Sums, start: int) -> Sums:
    positions = np.arange(start, start + words.shape[-1], dtype=np.uint64)
    words = words ^ _NAN
    words ^= words >> 32
    words *= (2 * positions + 1) * _STEP
    words ^= words >> 29
    words *= _MIX
    words ^= words >> 32
    return words.sum(axis=-1)
