"""Saving cells as they are computed."""

import math
import time
from typing import Any

import numpy as np

from .._experiment.angles import unfold
from .._scan.definition import Scan
from .._scan.statistics import Finished, score
from .._scan.tasks import Batch
from . import checksums, layout
from .entries import Entries, Table

_SAVE_SECONDS = 0.5  # Syncing is slow, so cells are saved in batches.
_SAVE_VALUES = 50_000
_BLANKS_AT_ONCE = 2**18


class Writer:
    """Collects complete cells, and saves them now and then.

    A file is `used` if an earlier run may have left something in its unfinished cells.
    """

    def __init__(self, table: Table, scan: Scan, used: bool) -> None:
        self._table, self._scan, self._used = table, scan, used
        self._estimators: list[int] = []
        self._waiting: list[Finished] = []
        self._waiting_values = 0
        self._sums: dict[int, checksums.Sums] = {}  # Of each open cell's estimates so far
        self._saved_at = -math.inf

    def add(self, batch: Batch, estimators: list[int]) -> None:
        """`estimators` are the places in the scan of those that the batch has."""
        if estimators != self._estimators:
            self.save()
            self._estimators = estimators
        for (cell, model, start, _), folded in batch.estimates:
            estimates = unfold(folded, model.theta)
            self._table.put_cell_estimates(cell, self._estimators, start, estimates)
            self._sums[cell] = self._sums.get(cell, 0) + checksums.of_estimates(estimates, start)
        self._waiting += batch.finished
        self._waiting_values += sum(cells.tallies.size for cells in batch.finished)
        if time.monotonic() > self._saved_at + _SAVE_SECONDS or self._waiting_values > _SAVE_VALUES:
            self.save()

    def save(self) -> None:
        if not self._waiting:
            return
        cells, self._waiting, self._waiting_values = Finished.join(self._waiting), [], 0
        values = score(cells)
        row, estimator, alpha = np.indices(cells.tallies.shape).reshape(3, -1)
        if self._scan.keep_estimates:
            sums = [self._sums.pop(cell) for cell in cells.indices.tolist()]
            values[layout.ESTIMATE_SUMS] = np.array(sums)
            if self._used and self._scan.precision:
                self._blank_the_rest(cells.indices, values["replications"][:, 0, 0])
        values = {name: each.ravel() for name, each in values.items()}
        entries = Entries(cells.indices[row], np.take(self._estimators, estimator), alpha)
        self._table.put(entries, values | {"cramer_rao": values["cramer_rao"][row]})
        self._saved_at = time.monotonic()

    def _blank_the_rest(self, cells: Any, stops: Any) -> None:
        """Damage, or a run that went further, may have left numbers beyond a cell's end."""
        shape, most = (len(self._estimators), len(self._scan.alpha)), self._scan.replications
        step = max(_BLANKS_AT_ONCE // math.prod(shape), 1)
        for cell, stop in zip(cells.tolist(), stops.tolist(), strict=True):
            for start in range(stop, most, step):
                blanks = np.full((*shape, min(step, most - start)), math.nan)
                self._table.put_cell_estimates(cell, self._estimators, start, blanks)
