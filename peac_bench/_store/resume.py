"""Whether a run can go on from an existing file, and in which file it does so."""

import contextlib
import dataclasses
import warnings
from pathlib import Path
from typing import NamedTuple

from .._base.version import __version__
from .._scan.combine import RULES, arguments, differences, union
from .._scan.scan import Scan
from .._scan.shot_fingerprint import fingerprint, fingerprint_conflict
from .._scan.user_checks import changed_functions, on_ideal_shots
from .copying import carries_over
from .provenance import Header, Origin, read_header, warn_of_other_shots

_REPLACE = "hoose another file, or replace it with --overwrite (overwrite=True)."


class Start(NamedTuple):
    """Where a run begins."""

    scan: Scan  # What the file will hold
    sources: list[Header]  # The files that hold some of it
    path: Path | None  # Where cells go as they are computed
    in_place: bool = False  # Whether that is the only source, and stays

    def origin(self) -> Origin:
        """That of the file once this machine has added to it."""
        return Origin.join([*(each.origin for each in self.sources), Origin.here(self.scan)])

    def warn_of_mixing(self) -> None:
        for first in {each.origin.begun_by for each in self.sources[:1]} - {__version__}:
            warnings.warn(
                f"The file was begun by peac-bench {first} and is resumed by {__version__}. "
                "Its cells may differ from those of either version alone.",
                stacklevel=2,
            )
        if self.sources:
            warn_of_other_shots(self.sources, fingerprint(self.scan))


def find_start(scan: Scan, path: Path | None, overwrite: bool, extend: bool) -> Start:
    """A file that the scan can neither resume nor extend raises ValueError."""
    if path is None or overwrite or not path.exists():
        return Start(scan, [], path)
    try:
        header = read_header(path)
    except ValueError as error:
        raise ValueError(f"{error} It was left as it is; --overwrite would replace it.") from None
    _check(header, scan, extend)
    if extend:
        scan = union([header.scan, scan])
    else:  # With the file's own rounding
        scan = dataclasses.replace(
            header.scan, estimators=scan.estimators, simulator=scan.simulator
        )
    if arguments(scan) == arguments(header.scan):
        return Start(scan, [header], path, in_place=True)
    if carries_over(header.scan, scan):
        return Start(scan, [header], path)

    # The new file's cells start out unfinished, so the old one stays until the new one is complete.
    beside, sources = path.with_name(f"{path.name}.extending"), [header]
    with contextlib.suppress(ValueError):  # There is none, or it is of a file long replaced.
        _check(earlier := read_header(beside), scan, extend=True)
        sources.append(earlier)
    return Start(scan, sources, beside)


def _check(header: Header, scan: Scan, extend: bool) -> None:
    found = differences(header.scan, scan, ("in the file", "here"))
    fixed = [found[key] for key in RULES if key in found]
    fixed = fixed or [f"{name} gives other answers than it did" for name in _changed(header, scan)]
    if fixed or (found and not extend):
        listed = fixed if extend else dict.fromkeys([*found.values(), *fixed])
        remedy = (
            f"--extend adds only values, estimators and replications. C{_REPLACE}"
            if fixed
            else f"Add what is new with --extend (extend=True), c{_REPLACE}"
        )
        raise ValueError(f"{header.path} holds a different scan: {'; '.join(listed)}. {remedy}")


def _changed(header: Header, scan: Scan) -> list[str]:
    earlier = header.origin.answers
    if earlier and fingerprint_conflict(header.origin.shots | fingerprint(header.scan)):
        earlier = on_ideal_shots(earlier)
    return changed_functions(scan, earlier)
