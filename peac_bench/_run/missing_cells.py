"""Deciding what a run has to compute, and which file the cells go to. Nothing is changed here."""

import dataclasses
import math
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.errors import InputError
from .._files.output import result_path
from .._scan.combine import additions, arguments, estimator_names, is_absent, union
from .._scan.function_changes import Comparison, records_agree
from .._scan.scan import Scan, cell_shape
from .._scan.shards import Shard, deal
from .._store import layout
from .._store.carry_over import Damage, carries_over, held_entries, resume_from
from .._store.checksums import Mask
from .._store.provenance import Header, read_header, revised, revisions_of


class Job(NamedTuple):
    """Cells that lack the same estimators."""

    scan: Scan  # With only those
    estimators: list[int]  # Their places in the whole scan
    cells: NDArray[np.intp]


class Plan:
    """The arguments are those of `run`. It raises InputError if the file cannot be resumed.

    Attributes
    ----------
    asked, scan
        The user's scan, and what the file will hold, which after `extend` is more.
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
    added
        What the target gains, in words, by argument of the scan.
    discarded
        The files that will be replaced though not all their finished cells are taken over.
    changes
        How users' functions differ from those of each source.
    """

    def __init__(
        self,
        scan: Any,
        path: Any,
        overwrite: Any = False,
        extend: Any = False,
        shard: Any = None,
        keep_cells: Any = False,
    ) -> None:
        overwrite, extend = checks.flag("overwrite", overwrite), checks.flag("extend", extend)
        self._keep_cells = checks.flag("keep_cells", keep_cells)
        _check_request(scan, overwrite, extend, shard, self._keep_cells)
        self.asked: Scan = scan
        self.scan: Scan = scan
        self.shard = None if shard is None else Shard.of(shard)
        self.target = self.path = result_path(path)
        self.sources: list[Header] = []
        self.revisions = revisions_of(scan)
        self.in_place = False
        self.added: dict[str, str] = {}
        self.discarded: set[Path] = set()
        self.changes: dict[Path, dict[str, Comparison]] = {}
        if self.target and self.target.exists() and not overwrite:
            self._go_on_from(self.target, extend)

    def _go_on_from(self, target: Path, extend: bool) -> None:
        try:
            found = read_header(target)
        except ValueError as error:
            kept = "It was left as it is; --overwrite would replace it."
            raise InputError(f"{error} {kept}") from None
        header = self._take_up(found, extend)
        if extend:
            self.scan = union([header.scan, self.scan])
            layout.file_size(self.scan)
        else:  # The file's values may be rounded differently, and its cells belong to those.
            self.scan = dataclasses.replace(
                header.scan, estimators=self.scan.estimators, simulator=self.scan.simulator
            )
        self.added = additions(header.scan, self.scan)
        if self._choose_revisions(header) or header.edited:
            self.discarded.add(target)
        if self.discarded or not carries_over(header.scan, self.scan):
            # The new file's cells start out unfinished, so the old one stays until it is complete.
            self.path = beside(target)
            if self.path.exists() and not self._absorbs(self.path):
                self.discarded.add(self.path)
        elif arguments(self.scan) == arguments(header.scan):
            # Only a file that is made anew can record that it may mix two versions of a function.
            self.in_place = not (self.changes[target] and (self._keep_cells or self.jobs))

    def _take_up(self, found: Header, extend: bool) -> Header:
        header, self.changes[found.path] = resume_from(found, self.scan, extend, self._keep_cells)
        self.sources.append(header)
        return header

    def _absorbs(self, unfinished: Path) -> bool:
        """Take what an earlier run has left beside the target, and say whether that is all."""
        try:
            found, known = read_header(unfinished), self.sources[0].origin.functions
            if not records_agree(self.scan, known, found.origin.functions):
                return False
            header = self._take_up(found, extend=True)
        except InputError:  # It is of another scan, or damaged.
            return False
        surplus = additions(self.scan, header.scan)
        return not (surplus or header.edited or revised(header, self.revisions))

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

    def count_cells(self) -> tuple[int, int]:
        """How many of this run's cells are missing, and how many it has in all."""
        return sum(len(job.cells) for job in self.jobs), int(self.own.sum())


def beside(target: Path) -> Path:
    """Where cells go while the target has to stay as it is."""
    return target.with_name(f"{target.name}.extending")


def _check_request(scan: Any, overwrite: bool, extend: bool, shard: Any, keep_cells: bool) -> None:
    if not isinstance(scan, Scan):
        raise InputError(f"run needs a Scan, not {scan!r}. Make one with Scan(...) or study(...).")
    if overwrite and (extend or keep_cells):
        keeper = "extend" if extend else "keep_cells"
        raise InputError(f"{keeper} keeps the file's cells, and overwrite discards them. Give one.")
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
    if is_absent(scan.simulator):
        raise InputError(
            f"The missing cells need the file's simulator, {arguments(scan)['simulator']}. Give it "
            "with --simulator (simulator=...), since a result file holds no code."
        )
    for index in estimators:
        if is_absent(scan.estimators[index]):
            raise InputError(
                f"The file has the estimator {estimator_names(scan)[index]}, which some cells "
                "lack. Give it among the estimators too, since a result file holds no code. With "
                "--extend, the file's other estimators need not be repeated."
            )
    if len(estimators) == len(scan.estimators):
        return scan
    return dataclasses.replace(scan, estimators=tuple(scan.estimators[i] for i in estimators))
