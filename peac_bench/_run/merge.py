"""Joining result files."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.console import notify, shell_word
from .._base.errors import InputError
from .._base.interrupts import Interrupts
from .._base.slips import warn_of_suffix
from .._base.warn import warn
from .._files.find_files import find_files
from .._files.output import OVERWRITE, result_path
from .._scan.combine import RULES, all_axes, brief, differences, estimator_names, union
from .._scan.function_changes import (
    KEEP_CELLS,
    Likeness,
    Records,
    compare,
    join_records,
    on_ideal_shots,
)
from .._scan.scan import Scan, cell_axes, cell_shape
from .._scan.shards import deal
from .._scan.shot_fingerprint import fingerprint, fingerprint_conflict
from .._store.carry_over import carries_over, copy_entries
from .._store.checksums import Mask
from .._store.lock import sole_writer
from .._store.provenance import Header, Origin, read_header, revised, warn_of_other_shots
from .._store.read import read_grid, warn_of_damage
from .._store.write import new_result_file

if TYPE_CHECKING:
    import xarray


def merge(
    paths: Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    keep_cells: bool = False,
) -> "xarray.Dataset":
    """Join result files into one that has the values and the estimators of them all.

    Nothing is computed. If cells are missing, a line on standard error says which, and
    ``run(study(output), output)`` computes them.

    Parameters
    ----------
    paths
        Shards of one scan, or any scans with the same seed, rules and replications. A pattern
        such as ``"grid-*.h5"`` stands for the files that match it.
    output
        The new file. It may be one of the `paths`; the others are never changed.
    overwrite
        Replace any other file of that name.
    keep_cells
        Your word that the files' versions of your estimator or simulator give the same results.
        The output records that it may mix them.

    Returns
    -------
    xarray.Dataset
        What `load` would return.

    Raises
    ------
    InputError
        If the files must not be mixed. It names the difference.
    """
    target, missing = merge_files(paths, output, overwrite, keep_cells)
    if missing:
        notify(f"{output}: {missing}")
    return read_grid(target, estimates=True)


def merge_files(paths: Any, output: Any, overwrite: Any, keep_cells: Any) -> tuple[Path, str]:
    """Do the work of `merge`. Return the file, and what it lacks in words."""
    inputs, target = _inputs(paths), result_path(output)
    if target is None:
        raise InputError("merge needs a path for its output.")
    with Interrupts() as interrupts, sole_writer(target):
        headers = [read_header(path) for path in inputs]
        if target.exists():
            # It goes first, so that it keeps its values and with them all its cells.
            headers.sort(key=lambda header: not header.path.samefile(target))
            if not (checks.flag("overwrite", overwrite) or headers[0].path.samefile(target)):
                raise InputError(
                    f"{target} exists. List it among the files to keep its cells, choose another "
                    f"name, or replace it with {OVERWRITE}."
                )
        _check_rules(headers)
        records = _joined_functions(headers, checks.flag("keep_cells", keep_cells))
        scan = union([header.scan for header in headers])
        origins = [header.origin for header in headers]
        newest = dict(sorted(item for each in origins for item in each.revisions.items()))
        origin = Origin.join(origins, newest)._replace(functions=records)
        if target.exists() and not overwrite and not origins[0].revisions.items() <= newest.items():
            raise InputError(
                f"{target} would lose its cells of an estimator that has since been redefined. "
                f"Choose another name, or allow that with {OVERWRITE}."
            )
        warn_of_suffix(target)
        _warn_of_mixing(headers, scan, origin)
        with interrupts.held(), new_result_file(target, scan, origin) as file:
            damage = copy_entries(scan, newest, headers, file, interrupts.check)
    for path, count in damage.items():
        warn_of_damage(path, count, "Only the others were merged.")
    return target, _missing(scan, file.held, headers, output)


def _inputs(paths: Any) -> list[Path]:
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not listed or not all(isinstance(path, str | os.PathLike) for path in listed):
        raise InputError(f'merge needs paths, such as ["a.h5", "b.h5"], not {paths!r}.')
    found = (file for path in listed for file in find_files(path))
    return list(dict.fromkeys(found))


def _check_rules(headers: list[Header]) -> None:
    first = headers[0]
    for other in headers[1:]:
        found = differences(first.scan, other.scan, (f"in {first.path}", f"in {other.path}"))
        listed = [found[key] for key in (*RULES, "replications", "keep_estimates") if key in found]
        if first.scan.precision and not carries_over(first.scan, other.scan):
            columns = [found[key] for key in ("estimators", "alpha") if key in found]
            listed += [f"{each}, which with precision decides the replications" for each in columns]
        if listed:
            raise InputError(
                f"The files cannot be merged: {'; '.join(listed)}. "
                "Keep them apart, or run one again with the settings of the other."
            )


def _joined_functions(headers: list[Header], keep_cells: bool) -> Records:
    """Go by the records that the files have kept, since the functions are not at hand."""
    other_shots = fingerprint_conflict(set().union(*(each.origin.shots for each in headers)))
    seen: Records = {}
    doubts = {}
    for header in headers:
        own = on_ideal_shots(header.origin.functions) if other_shots else header.origin.functions
        for label in sorted(seen.keys() & own.keys()):
            change = compare(label, seen[label], own[label])
            change = change.vouched_for() if keep_cells else change
            if change.may_mix:
                doubts[label] = change.evidence
            elif change.likeness is not Likeness.SAME:
                may_be_harmless = change.likeness is Likeness.EDITED
                harmless = f" If both give the same results, say so with {KEEP_CELLS}."
                raise InputError(
                    f"The files cannot be merged: {label} in {header.path} is not the function of "
                    f"the files before it, since {change.evidence}. Run each file's scan again "
                    f"with the function that you want.{harmless if may_be_harmless else ''}"
                )
        seen = join_records([seen, own])
    records = join_records(header.origin.functions for header in headers)
    for label, evidence in doubts.items():
        records[label] = records[label]._replace(doubt=evidence)
        warn(
            f"Cannot tell whether {label} is the same function in all the files: {evidence}. The "
            "cells are merged, and the output records that it may mix two versions."
        )
    return records


def _warn_of_mixing(headers: list[Header], scan: Scan, origin: Origin) -> None:
    if len(origin.releases) > 1:
        warn(
            f"The files come from peac-bench {' and '.join(sorted(origin.releases))}, whose cells "
            "may differ."
        )
    warn_of_other_shots(headers, fingerprint(scan))
    for sentence in (each for header in headers for each in revised(header, origin.revisions)):
        warn(f"{sentence} Its cells are left out; a run computes them again.")


def _missing(scan: Scan, held: Mask, headers: list[Header], output: Any) -> str:
    lacking = ~held.all(axis=(1, 2))
    if not lacking.any():
        return ""
    words = [
        f"{lacking.sum():,} of {lacking.size:,} cells are missing{_where(scan, held, headers)}."
    ]
    whole = {name: set(axis) for name, axis in all_axes(scan).items()}
    for header in headers:
        if rounded := [k for k, axis in all_axes(header.scan).items() if not whole[k] >= {*axis}]:
            words.append(
                f"{header.path} rounds some {rounded[0]} differently, so its cells at those values "
                "were left out."
            )
    return " ".join([*words, f"To compute the rest: peac-bench run {shell_word(output)}"])


def _where(scan: Scan, held: Mask, headers: list[Header]) -> str:
    """Name the shards that lack cells, or else the values that the gaps are confined to."""
    first, lacking = headers[0], ~held.all(axis=(1, 2))
    totals = {header.shard and header.shard.total for header in headers}
    if first.shard and len(totals) == 1 and all_axes(first.scan) == all_axes(scan):
        numbers = np.unique(deal(scan, first.shard.total)[lacking]).tolist()
        return f", those of the shards {', '.join(map(str, numbers))} of {first.shard.total}"
    axes = cell_axes(scan) | {"estimator": estimator_names(scan), "alpha": scan.alpha}
    gaps, confined = ~held.reshape(*cell_shape(scan), *held.shape[1:]), []
    for index, (name, axis) in enumerate(axes.items()):
        touched = gaps.any(axis=tuple(set(range(gaps.ndim)) - {index}))
        if not touched.all():
            confined.append(f"{name} {brief(np.array(axis)[touched].tolist())}")
    return f", within {'; '.join(confined)}" if confined else ""
