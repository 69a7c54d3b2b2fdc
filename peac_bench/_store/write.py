"""Writing a result file, so that a writer may die at any moment.

The file is laid out whole under another name, and renamed. From then on only raw values change, and
they reach the disk before anything vouches for them.
"""

import contextlib
import errno
import io
import math
import os
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from .._base.errors import as_clause
from .._experiment.theory import unfold
from .._files.output import replacing
from .._scan.compute import Batch
from .._scan.scan import Scan, cell_shape
from .._scan.shards import Shard
from .._scan.statistics import FinishedCells, score
from . import layout
from .checksums import Mask, Sums, checksum_entries, checksum_estimates
from .provenance import Origin

# Estimates are written a box at a time. A box may be so many times as large as the estimates in it.
_MOST_WASTE = 4
_SMALL_BOX = 2**14  # Writing a box of so many values costs no more than one more call to HDF5.

_SAVE_SECONDS = 0.5  # Syncing is slow, so cells are saved in batches.
_SAVE_VALUES = 50_000
_BLANKS_AT_ONCE = 2**18


def nothing_held(scan: Scan) -> Mask:
    """By cell, estimator and α."""
    return np.zeros((math.prod(cell_shape(scan)), len(scan.estimators), len(scan.alpha)), bool)


class Entries(NamedTuple):
    """Indices, in arrays of one length."""

    cell: NDArray[np.intp]
    estimator: NDArray[np.intp]
    alpha: NDArray[np.intp]


class ResultFile:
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
        sums = checksum_entries({**values, "cramer_rao": bound[back]})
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


class GuardedFile(io.FileIO):
    """A file for HDF5 to write through.

    HDF5 does not recover from a failed write, and may crash when it next tries. So the first error
    is kept from it, nothing more is written, and `sync` raises the error.
    """

    def __init__(self, path: Path, mode: str, known_as: Path | None = None) -> None:
        super().__init__(path, mode)
        self._known_as = known_as or path
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        with self._guard():
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._guard():
            if not self.error and size != os.fstat(self.fileno()).st_size:
                super().truncate(size)
        return size or 0

    def sync(self) -> None:
        with self._guard():
            os.fsync(self.fileno())
        if self.error:
            raise OSError(
                self.error.errno,
                f"Cannot write {self._known_as}: {as_clause(self.error.strerror)}. Nothing already "
                "saved is lost. Free some space if the disk is full, and run the same command "
                "again.",
            ) from self.error

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error


def lay_out(file: h5py.File, scan: Scan, origin: Origin, shard: Shard | None) -> None:
    layout.create(file, scan)
    origin.write(file)
    if shard:
        file.attrs["shard"] = str(shard)


@contextlib.contextmanager
def new_result_file(
    path: Path, scan: Scan, origin: Origin, shard: Shard | None = None
) -> Iterator[ResultFile]:
    """An empty file, which becomes `path` if the block ends well. The caller is the sole writer."""
    needed = layout.file_size(scan)
    with replacing(path, sole_writer=True) as draft:
        if needed > (free := shutil.disk_usage(path.parent).free):
            raise OSError(
                errno.ENOSPC,
                f"Cannot write {path}: No space. It needs {needed / 1e6:,.1f} MB, and the disk has "
                f"{free / 1e6:,.1f} MB free. Free some, or choose another disk.",
            )
        with GuardedFile(draft, "r+", known_as=path) as stream:
            try:
                with h5py.File(stream, "w") as file:
                    lay_out(file, scan, origin, shard)
                    yield ResultFile(file, nothing_held(scan), sync=lambda: None)
            finally:
                stream.sync()


class Writer:
    """Collects complete cells, and saves them now and then.

    A file is `used` if an earlier run may have left something in its unfinished cells.
    """

    def __init__(self, file: ResultFile, scan: Scan, used: bool) -> None:
        self._file, self._scan, self._used = file, scan, used
        self._estimators: list[int] = []
        self._waiting: list[FinishedCells] = []
        self._waiting_values = 0
        self._sums: dict[int, Sums] = {}  # Of each open cell's estimates so far
        self._saved_at = -math.inf

    def add(self, batch: Batch, estimators: list[int]) -> None:
        """`estimators` are the places in the scan of those that the batch has."""
        if estimators != self._estimators:
            self.save()
            self._estimators = estimators
        alike = defaultdict(list)
        for piece, folded in batch.estimates:
            alike[piece.start, piece.stop].append((piece.cell, piece.model.theta, folded))
        for (start, _), pieces in alike.items():
            self._add_estimates(start, *map(np.array, zip(*pieces, strict=True)))
        self._waiting += batch.finished
        self._waiting_values += sum(cells.tallies.size for cells in batch.finished)
        if time.monotonic() > self._saved_at + _SAVE_SECONDS or self._waiting_values > _SAVE_VALUES:
            self.save()

    def save(self) -> None:
        if not self._waiting:
            return
        cells, self._waiting, self._waiting_values = FinishedCells.join(self._waiting), [], 0
        values = score(cells)
        if self._scan.keep_estimates:
            sums = [self._sums.pop(cell) for cell in cells.indices.tolist()]
            values[layout.ESTIMATE_SUMS] = np.array(sums)
            if self._used and self._scan.precision:
                self._blank_the_rest(cells.indices, values["replications"][:, 0, 0])
        values = {name: each.ravel() for name, each in values.items()}
        bound = values["cramer_rao"].repeat(cells.tallies[0].size)
        self._file.put(self._entries(cells.indices), values | {"cramer_rao": bound})
        self._saved_at = time.monotonic()

    def _add_estimates(self, start: int, cells: Any, theta: Any, folded: Any) -> None:
        """`folded` is by cell, estimator, α and replication."""
        estimates = unfold(folded, theta[:, None, None, None])
        rows = estimates.reshape(-1, estimates.shape[-1])
        self._file.put_estimates(self._entries(cells), start, rows)
        sums = checksum_estimates(estimates, start)
        for cell, part in zip(cells.tolist(), sums, strict=True):
            self._sums[cell] = self._sums.get(cell, 0) + part

    def _blank_the_rest(self, cells: Any, stops: Any) -> None:
        """Damage, or a run that went further, may have left numbers beyond a cell's end."""
        most = self._scan.replications
        for stop in np.unique(stops).tolist():
            entries = self._entries(cells[stops == stop])
            step = max(_BLANKS_AT_ONCE // len(entries.cell), 1)
            for start in range(stop, most, step):
                blanks = np.full((len(entries.cell), min(step, most - start)), math.nan)
                self._file.put_estimates(entries, start, blanks)

    def _entries(self, cells: Any) -> Entries:
        """All that are being computed of these cells."""
        grid = np.meshgrid(cells, self._estimators, range(len(self._scan.alpha)), indexing="ij")
        return Entries(*map(np.ravel, grid))
