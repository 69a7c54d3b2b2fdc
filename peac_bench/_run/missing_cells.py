"""Deciding what a run has to compute, and which file the cells go to. Nothing is changed here."""

import contextlib
import dataclasses
import math
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.errors import InputError
from .._base.warn import warn
from .._files.output import result_path
from .._scan.combine import arguments, estimator_names, is_absent, union
from .._scan.scan import Scan, cell_shape
from .._scan.shards import Shard, deal
from .._store import layout
from .._store.carry_over import Damage, carries_over, held_entries, resume_from
from .._store.checksums import Mask
from .._store.provenance import Header, read_header, revisions_of


class Job(NamedTuple):
    """Cells that lack the same estimators."""

    scan: Scan  # With only those
    estimators: list[int]  # Their places in the whole scan
    cells: NDArray[np.intp]


class Plan:
    """The arguments are those of `run`. It raises InputError if the file cannot be resumed.

    Attributes
    ----------
    scan
        What the file will hold, which after `extend` is more than was asked for.
    target
        The result file, or None for a result in memory.
    sources
        The files that hold some of the scan already.
    revisions
        Of the estimators in the result.
    path
        Where cells go as they are computed: the target, or a file beside it that replaces it later.
    in_place
        Whether the target is laid out for this scan already, so that nothing has to be copied.
    warnings
        What the user must be told about functions that have changed, or may have.
    """

    def __init__(
        self, scan: Any, path: Any, overwrite: Any = False, extend: Any = False, shard: Any = None
    ) -> None:
        overwrite, extend = checks.flag("overwrite", overwrite), checks.flag("extend", extend)
        _check_request(scan, overwrite, extend, shard)
        self.scan: Scan = scan
        self.shard = None if shard is None else Shard.of(shard)
        self.target = self.path = result_path(path)
        self.sources: list[Header] = []
        self.revisions = revisions_of(scan)
        self.in_place = False
        self.warnings: list[str] = []
        if self.target and self.target.exists() and not overwrite:
            self._go_on_from(self.target, extend)

    def _go_on_from(self, target: Path, extend: bool) -> None:
        try:
            header = read_header(target)
        except ValueError as error:
            kept = "It was left as it is; --overwrite would replace it."
            raise InputError(f"{error} {kept}") from None
        header, self.warnings = resume_from(header, self.scan, extend)
        if extend:
            self.scan = union([header.scan, self.scan])
            layout.file_size(self.scan)
        else:  # The file's values may be rounded differently, and its cells belong to those.
            self.scan = dataclasses.replace(
                header.scan, estimators=self.scan.estimators, simulator=self.scan.simulator
            )
        self.sources = [header]
        revised = self._choose_revisions(header) or bool(header.edited)
        self.in_place = arguments(self.scan) == arguments(header.scan) and not revised
        if revised or not carries_over(header.scan, self.scan):
            # The new file's cells start out unfinished, so the old one stays until it is complete.
            self.path = target.with_name(f"{target.name}.extending")
            with contextlib.suppress(ValueError):  # There is none, or it is of another scan.
                earlier, warnings = resume_from(read_header(self.path), self.scan, extend=True)
                self.sources.append(earlier)
                self.warnings += warnings

    def _choose_revisions(self, header: Header) -> bool:
        """Keep the file's definition of an estimator, unless more cells of it are needed.

        Return whether one of its estimators has to be computed afresh for that reason.
        """
        ours, theirs = revisions_of(self.scan), header.origin.revisions
        self.revisions = ours | theirs
        if self.revisions == ours:
            return False
        held, _ = held_entries(self.scan, self.revisions, [header])
        for job in _jobs(self.scan, held, self.own):
            for name, revision in revisions_of(job.scan).items():
                if revision < self.revisions[name]:
                    raise InputError(f"{header.path} holds a newer {name}. Upgrade peac-bench.")
                self.revisions[name] = revision
        return self.revisions != ours | theirs

    @cached_property
    def _found(self) -> tuple[Mask, Damage]:
        """This reads the sources whole, to verify their checksums."""
        return held_entries(self.scan, self.revisions, self.sources)

    @property
    def held(self) -> Mask:
        """The entries that the sources hold, by cell, estimator and α."""
        return self._found[0]

    @property
    def damage(self) -> Damage:
        return self._found[1]

    @cached_property
    def own(self) -> Mask:
        """Which cells are this run's: all, or those of its shard."""
        if self.shard:
            return deal(self.scan, self.shard.total) == self.shard.number
        return np.ones(math.prod(cell_shape(self.scan)), bool)

    @cached_property
    def jobs(self) -> list[Job]:
        return _jobs(self.scan, self.held, self.own)

    def warn_of_functions(self) -> None:
        for message in self.warnings:
            warn(message)

    def count_cells(self) -> tuple[int, int]:
        """How many of this run's cells are missing, and how many it has in all."""
        return sum(len(job.cells) for job in self.jobs), int(self.own.sum())


def _check_request(scan: Any, overwrite: bool, extend: bool, shard: Any) -> None:
    if not isinstance(scan, Scan):
        raise InputError(f"run needs a Scan, not {scan!r}. Make one with Scan(...) or study(...).")
    if extend and overwrite:
        raise InputError("extend keeps the file's cells, and overwrite discards them. Give one.")
    if extend and shard is not None:
        raise InputError(
            "A shard cannot be extended, since the shares would change. Run the new values as "
            "shards of their own, and merge those with the old file."
        )
    layout.file_size(scan)


def _jobs(scan: Scan, held: Mask, own: Mask) -> list[Job]:
    """What the `own` cells lack. The job with the most estimators comes first."""
    lacking: Any = ~held.all(axis=2)
    if scan.precision:  # All estimators of a cell decide its replications.
        lacking |= lacking.any(axis=1, keepdims=True)
    jobs, left = [], np.flatnonzero(own & lacking.any(axis=1))
    while len(left):
        pattern = lacking[left[0]]
        alike = (lacking[left] == pattern).all(axis=1)
        estimators = np.flatnonzero(pattern).tolist()
        jobs.append(Job(_narrowed(scan, estimators), estimators, left[alike]))
        left = left[~alike]
    return sorted(jobs, key=lambda job: -len(job.estimators))


def _narrowed(scan: Scan, estimators: list[int]) -> Scan:
    for index in estimators:
        if is_absent(scan.estimators[index]):
            raise InputError(
                f"The file has the estimator {estimator_names(scan)[index]}, which some cells "
                "lack. Give it among the estimators too, since a result file holds no code."
            )
    if len(estimators) == len(scan.estimators):
        return scan
    return dataclasses.replace(scan, estimators=tuple(scan.estimators[i] for i in estimators))
