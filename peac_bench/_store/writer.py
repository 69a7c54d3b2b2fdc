"""Writing cells into a file that is already laid out.

Only raw values change. They reach the disk before `done` is set, so a writer may die at any moment.
"""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

from .._base.version import __version__
from .._experiment.angles import unfold
from .._scan.definition import Scan, cell_shape
from .._scan.statistics import Finished, score
from .._scan.tasks import Batch
from . import layout

_SAVE_SECONDS = 0.5  # Syncing is slow, so cells are saved in batches.
_SAVE_VALUES = 50_000


class Writer:
    """Collects complete cells, and saves them when `save` is called."""

    def __init__(self, file: h5py.File, scan: Scan, sync: Callable[[], None]) -> None:
        self._file = file
        self._sync = sync
        self._shape = cell_shape(scan)
        self._estimates = file.get("estimate")
        self._waiting: list[Finished] = []
        self._waiting_values = 0
        self._saved_at = -math.inf

    def record_version(self) -> None:
        """Warn, and leave a trace, if another version began this file."""
        attributes = self._file.attrs
        if (first := attributes["peac_bench_version"]) == __version__:
            return
        warnings.warn(
            f"The file was begun by peac-bench {first} and is resumed by {__version__}. "
            "Its cells may differ from those of either version alone.",
            stacklevel=2,
        )
        versions = [each for each in attributes["resumed_with"].decode().split() if each != "none"]
        text = " ".join(dict.fromkeys([*versions, __version__]))
        attributes.modify("resumed_with", np.array(text, f"S{layout.RESUMED_WITH_BYTES}"))
        self._flush()

    def add(self, batch: Batch) -> None:
        for (cell, model, start, stop), estimates in batch.estimates:
            theta, sigma, *further = np.unravel_index(cell, self._shape)
            where = (slice(None), theta, sigma, slice(None), *further, slice(start, stop))
            self._estimates[where] = unfold(estimates, model.theta)
        self._waiting += batch.finished
        self._waiting_values += sum(cells.tallies.size for cells in batch.finished)
        if time.monotonic() > self._saved_at + _SAVE_SECONDS or self._waiting_values > _SAVE_VALUES:
            self.save()

    def save(self) -> None:
        if not self._waiting:
            return
        cells, self._waiting, self._waiting_values = Finished.join(self._waiting), [], 0
        values = score(cells)
        places = np.unravel_index(cells.indices, self._shape)
        cell, estimator, alpha = np.indices(values["bias"].shape).reshape(3, -1)
        theta, sigma, *further = (place[cell] for place in places)
        results = self._select("bias", (estimator, theta, sigma, alpha, *further))
        for name in layout.RESULTS:
            self._write(name, results, values[name])
        per_cell = self._select("done", places)
        self._write("cramer_rao", per_cell, values["cramer_rao"])
        self._flush()
        self._write("done", per_cell, np.ones(len(cells.indices), np.int8))
        self._flush()
        self._saved_at = time.monotonic()

    def _select(self, name: str, indices: tuple[Any, ...]) -> Any:
        """Scattered elements, which h5py's slicing would write one call at a time."""
        space = self._file[name].id.get_space()
        space.select_elements(np.stack(indices, axis=1))
        return space

    def _write(self, name: str, selection: Any, values: Any) -> None:
        flat = np.ascontiguousarray(values).reshape(-1)
        self._file[name].id.write(h5py.h5s.create_simple(flat.shape), selection, flat)

    def _flush(self) -> None:
        self._file.flush()
        self._sync()
