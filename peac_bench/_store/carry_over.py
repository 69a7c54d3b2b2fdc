"""What a scan can take over from existing files, when it resumes, extends or merges them.

An entry depends only on its own values, so it is good in any grid that has exactly those, and the
same definition of its estimator.
"""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base.console import shell_word
from .._base.errors import InputError
from .._files.output import OVERWRITE
from .._scan.combine import RULES, all_axes, differences, estimator_names
from .._scan.function_changes import (
    SIMULATOR,
    Comparison,
    Likeness,
    compare_functions,
    on_ideal_shots,
)
from .._scan.scan import Scan, is_stated
from .._scan.shot_fingerprint import fingerprint, fingerprint_conflict
from . import layout
from .checksums import Mask, check_cells, estimate_stretches
from .provenance import Header, Revisions
from .read import open_result
from .write import Entries, ResultFile, nothing_held

_OTHER = f"another file, or replace it with {OVERWRITE}."

Damage = dict[Any, int]
"""The number of damaged cells, by file."""


def resume_from(
    header: Header, scan: Scan, extend: bool, keep_cells: bool
) -> tuple[Header, dict[str, Comparison]]:
    """Return the header with its changed functions marked, and how each of those differs.

    Raise InputError, naming the differences, unless this scan may go on in that file.
    """
    found = differences(header.scan, scan, ("in the file", "here"))
    fixed = [found[key] for key in RULES if key in found]
    compared = {} if fixed else _compare_functions(header, scan)
    fixed += [
        f"{label} gives other answers than it did"
        for label, each in compared.items()
        if each.likeness is Likeness.OTHER
    ]
    if fixed or (found and not extend):
        listed = fixed if extend else dict.fromkeys([*found.values(), *fixed])
        # A rule that was merely left to its default is no obstacle if the file supplies it.
        is_asked_for = bool(compared) or any(is_stated(scan, key) for key in found.keys() & RULES)
        remedy = (
            f"--extend adds only values, estimators and replications. Choose {_OTHER}"
            if fixed and is_asked_for
            else f"Add what is new with {how_to_extend(header.path)}. Or choose {_OTHER}"
        )
        if header.shard:
            remedy = f"It is a shard, which cannot be extended. Choose {_OTHER}"
        raise InputError(f"{header.path} holds a different scan: {'; '.join(listed)}. {remedy}")
    changes = {
        label: each.vouched_for() if keep_cells else each
        for label, each in compared.items()
        if each.likeness is not Likeness.SAME
    }
    return _marked(header, changes), changes


def how_to_extend(path: Path) -> str:
    """The form in which the file supplies every setting that is not given."""
    return (
        f"peac-bench run {shell_word(path)} --extend, giving only the options that are new "
        f"(in Python, pb.study({str(path)!r}, ...) and extend=True)"
    )


def _compare_functions(header: Header, scan: Scan) -> dict[str, Comparison]:
    earlier = header.origin.functions
    if earlier and fingerprint_conflict(header.origin.shots | fingerprint(header.scan)):
        earlier = on_ideal_shots(earlier)
    return compare_functions(scan, earlier)


def _marked(header: Header, changes: dict[str, Comparison]) -> Header:
    """Disown the cells and the records of edited functions, and note the doubt about the others."""
    edited = {label for label, each in changes.items() if each.likeness is Likeness.EDITED}
    if any(label.startswith(SIMULATOR) for label in edited):  # Every cell depends on it.
        edited |= set(estimator_names(header.scan))
    records = dict(header.origin.functions)
    for label, each in changes.items():
        # Old answers would contradict the user's word again in every later run.
        answers = {} if each.likeness is Likeness.VOUCHED else records[label].answers
        records[label] = records[label]._replace(answers=answers, doubt=each.evidence)
    kept = {label: each for label, each in records.items() if label not in edited}
    return header._replace(origin=header.origin._replace(functions=kept), edited=frozenset(edited))


def held_entries(
    scan: Scan, revisions: Revisions, sources: Iterable[Header]
) -> tuple[Mask, Damage]:
    """Which entries of the scan these files hold."""
    held = nothing_held(scan)

    def take(entries: Entries, *_: Any) -> None:
        held[entries] = True

    return held, {each.path: _gather(scan, revisions, each, held, take) for each in sources}


def copy_entries(
    scan: Scan,
    revisions: Revisions,
    sources: Iterable[Header],
    file: ResultFile,
    check: Callable[[], None],
) -> Damage:
    """Fill a new file. Of an entry that several hold, the first counts. `check` may raise."""

    def take(entries: Entries, values: dict[str, Any], stretches: Iterable[Any]) -> None:
        check()
        for start, rows in stretches:
            file.put_estimates(entries, start, rows)
        file.put(entries, values)

    return {each.path: _gather(scan, revisions, each, file.held, take) for each in sources}


def carries_over(old: Scan, new: Scan) -> bool:
    """Whether a cell that is finished in one scan is so in another that has its values."""
    return _same_replications(old, new) and _columns(old) == _columns(new)


def _same_replications(old: Scan, new: Scan) -> bool:
    """With `precision`, all estimators and α of a cell decide its replications."""
    if (old.replications, old.keep_estimates) != (new.replications, new.keep_estimates):
        return False
    return not new.precision or _columns(old) == _columns(new)


def _columns(scan: Scan) -> tuple[set[str], set[float]]:
    return set(estimator_names(scan)), set(scan.alpha)


def _gather(
    scan: Scan, revisions: Revisions, source: Header, held: Mask, take: Callable[..., None]
) -> int:
    """Hand over the sound entries that are not yet `held`, and count the damaged cells."""
    if not _same_replications(source.scan, scan):
        return 0
    old, new, damaged = all_axes(source.scan), all_axes(scan), 0
    estimator = _positions(estimator_names(source.scan), estimator_names(scan))
    for place, name in enumerate(estimator_names(source.scan)):
        if name in source.edited or source.origin.revisions.get(name) != revisions.get(name):
            estimator[place] = -1
    if scan.precision and estimator.min() < 0:  # That estimator helped to decide the replications.
        return 0
    alpha = _positions(old.pop("alpha"), new.pop("alpha"))
    axes = [(_positions(old[name], new[name]), len(new[name])) for name in new]
    with open_result(source.path) as file:
        datasets = layout.datasets(file)
        for checked in check_cells(datasets):
            damaged += int(checked.damaged.sum())
            cell = _renumber(checked.cells, axes)
            places = np.broadcast_arrays(cell[:, None, None], estimator[:, None], alpha)
            wanted = checked.sound & (np.min(places, axis=0) >= 0) & ~held[tuple(places)]
            if wanted.any():
                values = {name: each[wanted] for name, each in checked.values.items()}
                kept = datasets.get("estimate")
                stretches = (
                    () if kept is None else estimate_stretches(kept, checked.box, checked.rows)
                )
                entries = Entries(*(place[wanted] for place in places))
                take(entries, values, _only(wanted, stretches))
    return damaged


def _only(wanted: Mask, stretches: Iterable[tuple[int, Any]]) -> Iterable[tuple[int, Any]]:
    return ((start, each[wanted]) for start, each in stretches)


def _positions(old: Sequence[Any], new: Sequence[Any]) -> Any:
    """Where each old value is among the new, or −1. The last bit counts, as it does in the seed."""
    index = {value: position for position, value in enumerate(new)}
    return np.array([index.get(value, -1) for value in old])


def _renumber(cells: Any, axes: list[tuple[Any, int]]) -> Any:
    """The new numbers of cells, or −1, given each axis's positions and its new length."""
    numbers, lost, stride = np.zeros_like(cells), np.zeros(len(cells), bool), 1
    for positions, length in reversed(axes):
        cells, index = np.divmod(cells, len(positions))
        numbers += stride * positions[index]
        lost |= positions[index] < 0
        stride *= length
    return np.where(lost, -1, numbers)
