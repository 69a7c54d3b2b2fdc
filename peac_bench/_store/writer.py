"""Saving cells as they are computed."""

import math
import time
from collections import defaultdict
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
        cells, self._waiting, self._waiting_values = Finished.join(self._waiting), [], 0
        values = score(cells)
        if self._scan.keep_estimates:
            sums = [self._sums.pop(cell) for cell in cells.indices.tolist()]
            values[layout.ESTIMATE_SUMS] = np.array(sums)
            if self._used and self._scan.precision:
                self._blank_the_rest(cells.indices, values["replications"][:, 0, 0])
        values = {name: each.ravel() for name, each in values.items()}
        bound = values["cramer_rao"].repeat(cells.tallies[0].size)
        self._table.put(self._entries(cells.indices), values | {"cramer_rao": bound})
        self._saved_at = time.monotonic()

    def _add_estimates(self, start: int, cells: Any, theta: Any, folded: Any) -> None:
        """`folded` is by cell, estimator, α and replication."""
        estimates = unfold(folded, theta[:, None, None, None])
        rows = estimates.reshape(-1, estimates.shape[-1])
        self._table.put_estimates(self._entries(cells), start, rows)
        sums = checksums.of_estimates(estimates, start)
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
                self._table.put_estimates(entries, start, blanks)

    def _entries(self, cells: Any) -> Entries:
        """All that are being computed of these cells."""
        grid = np.meshgrid(cells, self._estimators, range(len(self._scan.alpha)), indexing="ij")
        return Entries(*map(np.ravel, grid))
