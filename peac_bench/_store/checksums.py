"""Checksums: how they are computed, and how a file's values are verified against them.

An *entry* is what one estimator found at one α in one cell. Each has a checksum of its own, so a
cell can have some of its entries and lack others.

Each 64-bit value is scrambled with its position, one to one, and the results are added. So a change
of one value always shows, and the pieces of a long row can be summed as they come. Changing this
makes every file of format 2 look damaged.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import layout

Sums = NDArray[np.uint64]

_NAN = np.float64(math.nan).view(np.uint64)
# Odd, so that multiplying loses nothing. They are those of SplitMix64 (Steele et al., 2014).
_STEP, _MIX = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)

_ENTRIES = 2**15  # In a box. With all their variables, that is 4 MB.
_ESTIMATES = 2**18  # At once; 2 MB

Mask = NDArray[np.bool_]
Box = tuple[slice, ...]


def checksum_estimates(estimates: Any, start: int) -> Sums:
    """Along the last axis, which begins at the replication `start`. Blanks count for nothing."""
    return _digest(estimates.view(np.uint64), start)


def checksum_entries(values: Mapping[str, Any]) -> Sums:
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


class CheckedCells(NamedTuple):
    """Those cells of a box that something was written to."""

    box: Box
    rows: Mask  # Which of the box's cells these are
    cells: NDArray[np.intp]
    values: dict[str, Any]  # By cell, estimator and α
    sound: Mask  # Likewise
    damaged: Mask  # By cell


def check_cells(arrays: Mapping[str, Any]) -> Iterator[CheckedCells]:
    """Verify a file's cells, a box of them at a time.

    `arrays` are its datasets, or what was read of them. Its estimates may be left out.
    """
    shape = arrays["done"].shape
    entries = arrays["bias"].size // math.prod(shape)
    most = _ENTRIES // entries
    if "estimate" in arrays:
        most = min(most, _ESTIMATES // (entries * arrays["estimate"].shape[-1]))
    first = 0
    for box in _boxes(shape, max(most, 1)):
        # Read the checksums, then `done`, then the values. A writer does the reverse, so what it is
        # still writing never looks complete.
        stored = _by_cell(arrays[layout.SUMS], box) if layout.SUMS in arrays else None
        done = arrays["done"][box].ravel()
        rows = done == 1 if stored is None else (stored != layout.UNWRITTEN).any(axis=(1, 2))
        if rows.any():
            values = _read(arrays, box, rows)
            intact = _check_estimates(arrays, box, rows, values)
            found = (intact, ~done[rows].astype(bool))
            if stored is not None:
                intact &= stored[rows] == checksum_entries(values)
                found = _judge(intact, stored[rows] != layout.UNWRITTEN, done[rows])
            yield CheckedCells(box, rows, first + np.flatnonzero(rows), values, *found)
        first += len(done)


def estimate_stretches(array: Any, box: Box, rows: Mask) -> Iterator[tuple[int, Any]]:
    """Yield the first replication of each stretch, and its estimates by cell, estimator and α."""
    step = max(_ESTIMATES // (len(rows) * array.shape[0] * array.shape[3]), 1)
    for start in range(0, array.shape[-1], step):
        yield start, _by_cell(array, box, slice(start, start + step))[rows]


def _judge(intact: Mask, written: Mask, done: Any) -> tuple[Mask, Mask]:
    """Return the sound entries, and the damaged cells.

    A cell's last checksums are written after its `done`, so one that has all must be done.
    """
    damaged = written.all(axis=(1, 2)) & ~((done == 1) & intact.all(axis=(1, 2)))
    return intact & ~damaged[:, None, None], damaged


def _read(arrays: Mapping[str, Any], box: Box, rows: Mask) -> dict[str, Any]:
    names = [name for name in (*layout.RESULTS, layout.ESTIMATE_SUMS) if name in arrays]
    values = {name: _by_cell(arrays[name], box)[rows] for name in names}
    bound = arrays["cramer_rao"][box].ravel()[rows]
    return values | {"cramer_rao": np.broadcast_to(bound[:, None, None], values["bias"].shape)}


def _check_estimates(
    arrays: Mapping[str, Any], box: Box, rows: Mask, values: dict[str, Any]
) -> Mask:
    """Which entries' estimates are intact. Those of format 1 get their checksums here."""
    if "estimate" not in arrays:
        return np.ones(values["bias"].shape, bool)
    stretches = estimate_stretches(arrays["estimate"], box, rows)
    found = sum(checksum_estimates(each, start) for start, each in stretches)
    return values.setdefault(layout.ESTIMATE_SUMS, found) == found


def _by_cell(array: Any, box: Box, *replications: slice) -> Any:
    values = array[*layout.place(slice(None), slice(None), box), *replications]
    values = np.moveaxis(values, (0, 3), (len(box), len(box) + 1))
    return values.reshape(-1, *values.shape[len(box) :])


def _boxes(shape: tuple[int, ...], most: int) -> Iterator[Box]:
    """Cut a grid into runs of at most so many cells, in their order."""
    cut = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= most)
    step, whole = most // math.prod(shape[cut + 1 :]), [slice(None)] * len(shape[cut + 1 :])
    for outer in np.ndindex(shape[:cut]):
        for start in range(0, shape[cut], step):
            yield *(slice(i, i + 1) for i in outer), slice(start, start + step), *whole
