"""Putting entries into a file that is already laid out.

Only raw values change. They reach the disk before anything vouches for them, so a writer may die at
any moment.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from . import checksums, layout
from .blocks import Mask

_MOST_WASTE = 4  # A box may be so many times the size of the estimates in it,
_SMALL_BOX = 2**14  # or have so many values, which cost no more than a second call.


class Entries(NamedTuple):
    """Indices, in arrays of one length."""

    cell: NDArray[np.intp]
    estimator: NDArray[np.intp]
    alpha: NDArray[np.intp]


class Table:
    """A file's entries. `held` marks the sound ones, by cell, estimator and α, and is kept true."""

    def __init__(self, file: h5py.File, held: Mask, sync: Callable[[], None]) -> None:
        self._file, self._sync = file, sync
        self._datasets = layout.datasets(file)
        self._shape = file["done"].shape
        self.held = held

    def put(self, entries: Entries, values: Mapping[str, Any]) -> None:
        """Write the values of these entries. Any estimates of theirs must be there already."""
        cells, first, back = np.unique(entries.cell, return_index=True, return_inverse=True)
        bound = values["cramer_rao"][first]
        # The checksums of earlier entries cover the bound, which another version may round anew.
        if (begun := self.held[cells].any(axis=(1, 2))).any():
            bound[begun] = self._read("cramer_rao", self._select_cells(cells[begun]))
        places = self._select("bias", self._places(entries))
        for name in (*layout.RESULTS, layout.ESTIMATE_SUMS):
            self._write(name, places, values.get(name))
        self._write("cramer_rao", self._select_cells(cells), bound)
        self._file.flush()
        self._sync()

        self.held[entries] = True
        if len(done := cells[self.held[cells].all(axis=(1, 2))]):
            self._write("done", self._select_cells(done), np.ones(len(done), np.int8))
            self._file.flush()
        sums = checksums.of_entries({**values, "cramer_rao": bound[back]})
        self._write(layout.SUMS, places, sums)
        self._file.flush()
        self._sync()

    def put_estimates(self, entries: Entries, start: int, rows: Any) -> None:
        """Write a row for each entry, from the replication `start` on."""
        self._scatter(np.array(self._places(entries)), slice(start, start + rows.shape[1]), rows)

    def _scatter(self, places: Any, replications: slice, rows: Any) -> None:
        """HDF5 is quick only with boxes, so halve the box around the rows until they suit it."""
        low, high = places.min(axis=1), places.max(axis=1) + 1
        size = np.prod(high - low) * rows.shape[1]
        if size > max(_MOST_WASTE * rows.size, _SMALL_BOX):
            axis = np.argmax(high - low)
            lower = places[axis] < (low[axis] + high[axis]) // 2
            for half in (lower, ~lower):
                self._scatter(places[:, half], replications, rows[half])
            return
        dataset, box = self._datasets["estimate"], (*map(slice, low, high), replications)
        values = dataset[box] if size > rows.size else np.empty((*(high - low), rows.shape[1]))
        values[tuple(places - low[:, None])] = rows
        dataset[box] = values

    def _places(self, entries: Entries) -> tuple[Any, ...]:
        cell = np.unravel_index(entries.cell, self._shape)
        return layout.place(entries.estimator, entries.alpha, cell)

    def _select_cells(self, cells: NDArray[np.intp]) -> Any:
        return self._select("done", np.unravel_index(cells, self._shape))

    def _select(self, name: str, indices: tuple[Any, ...]) -> Any:
        """Scattered elements, which h5py's slicing would write one call at a time."""
        space = self._datasets[name].id.get_space()
        space.select_elements(np.stack(indices, axis=1))
        return space

    def _write(self, name: str, selection: Any, values: Any) -> None:
        if name in self._datasets:  # Format 1 has no checksums.
            flat = np.ascontiguousarray(values)
            self._datasets[name].id.write(h5py.h5s.create_simple(flat.shape), selection, flat)

    def _read(self, name: str, selection: Any) -> Any:
        flat = np.empty(selection.get_select_npoints())
        self._datasets[name].id.read(h5py.h5s.create_simple(flat.shape), selection, flat)
        return flat
