"""What a run has left to compute."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._scan.definition import Scan
from .._scan.shards import Shard, deal
from .._scan.union import estimator_names, is_absent
from .._store.blocks import Mask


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
