"""Deciding what a run has to compute."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._scan.combine import estimator_names, is_absent
from .._scan.scan import Scan
from .._scan.shards import Shard, deal
from .._store import copying, layout
from .._store.checksums import Mask
from .._store.resume import Start, find_start
from .._store.write import as_target


class Job(NamedTuple):
    """Cells that lack the same estimators."""

    scan: Scan  # With only those
    estimators: list[int]  # Their places in the whole scan
    cells: NDArray[np.intp]


class Backlog(NamedTuple):
    jobs: list[Job]  # That with the most estimators first, so that a bad one shows early
    cells: int  # Of the scan or the shard, done or not

    @property
    def missing(self) -> int:
        return sum(len(job.cells) for job in self.jobs)


def backlog(scan: Scan, held: Mask, shard: Shard | None) -> Backlog:
    """`held` marks the entries that are there, by cell, estimator and α."""
    lacking: Any = ~held.all(axis=2)
    if scan.precision:  # All estimators of a cell decide its replications.
        lacking |= lacking.any(axis=1, keepdims=True)
    own = deal(scan, shard.total) == shard.number if shard else np.ones(len(held), bool)
    jobs, left = [], np.flatnonzero(own & lacking.any(axis=1))
    while len(left):
        pattern = lacking[left[0]]
        alike = (lacking[left] == pattern).all(axis=1)
        estimators = np.flatnonzero(pattern).tolist()
        jobs.append(Job(_narrowed(scan, estimators), estimators, left[alike]))
        left = left[~alike]
    return Backlog(sorted(jobs, key=lambda job: -len(job.estimators)), int(own.sum()))


def _narrowed(scan: Scan, estimators: list[int]) -> Scan:
    for index in estimators:
        if is_absent(scan.estimators[index]):
            raise ValueError(
                f"The file has the estimator {estimator_names(scan)[index]}, which some cells "
                "lack. Give it among the estimators too: a file cannot bring code along."
            )
    if len(estimators) == len(scan.estimators):
        return scan
    return dataclasses.replace(scan, estimators=tuple(scan.estimators[i] for i in estimators))


class Request(NamedTuple):
    scan: Scan
    target: Path | None
    overwrite: bool
    extend: bool
    shard: Shard | None

    @classmethod
    def of(
        cls, scan: Any, path: Any, overwrite: Any = False, extend: Any = False, shard: Any = None
    ) -> Self:
        if not isinstance(scan, Scan):
            raise ValueError(
                f"run needs a Scan, not {scan!r}. Make one with Scan(...) or study(...)."
            )
        overwrite, extend = checks.flag("overwrite", overwrite), checks.flag("extend", extend)
        if extend and overwrite:
            raise ValueError(
                "extend keeps the file's cells, and overwrite discards them. Give one."
            )
        if extend and shard is not None:
            raise ValueError(
                "A shard cannot be extended, since the shares would change. Run the new values as "
                "shards of their own, and merge those with the old file."
            )
        layout.file_size(scan)
        share = None if shard is None else Shard.of(shard)
        return cls(scan, as_target(path), overwrite, extend, share)

    def start(self) -> Start:
        start = find_start(self.scan, self.target, self.overwrite, self.extend)
        if self.extend:
            layout.file_size(start.scan)
        return start

    def is_met(self) -> bool:
        """Whether the file lacks nothing. It need not be writable then."""
        start = self.start()
        if not start.in_place:
            return False
        held, _ = copying.survey(start.scan, start.sources)
        return not backlog(start.scan, held, self.shard).jobs
