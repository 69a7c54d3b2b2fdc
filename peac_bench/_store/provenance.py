"""What a file says of itself: its scan, and where its cells come from."""

import functools
import json
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, Self

import h5py
import numpy as np

from .._base.version import __version__
from .._base.warn import warn
from .._estimators.registry import BuiltIn
from .._scan.combine import from_definition
from .._scan.function_changes import Records, join_records, record_functions
from .._scan.scan import KEYS, Scan, estimators_of
from .._scan.shards import Shard
from .._scan.shot_fingerprint import fingerprint, fingerprint_conflict, fingerprint_of_numpy
from . import layout
from .function_records import labels_in, read_records, write_records
from .read import UnreadableError, check_contents, open_result, single

_LIST_BYTES = 512


Revisions = dict[str, int]
"""Which definition of each built-in estimator a file holds. It never holds two of one."""


class Origin(NamedTuple):
    versions: dict[str, str]  # Of what began the file, by attribute
    resumed_with: set[str]
    shots: set[str]  # The fingerprints of all machines that added cells
    functions: Records
    revisions: Revisions

    @classmethod
    def here(cls, scan: Scan) -> Self:
        versions = {"peac_bench_version": __version__} | _library_versions()
        return cls(versions, set(), fingerprint(scan), record_functions(scan), revisions_of(scan))

    @classmethod
    def join(cls, several: Sequence[Self], revisions: Revisions) -> Self:
        first = several[0]
        releases = set().union(*(each.releases for each in several)) - {first.begun_by}
        shots = set().union(*(each.shots for each in several))
        functions = join_records(each.functions for each in several)
        return cls(first.versions, releases, shots, functions, revisions)

    @property
    def begun_by(self) -> str:
        return self.versions["peac_bench_version"]

    @property
    def releases(self) -> set[str]:
        return {self.begun_by, *self.resumed_with}

    def write(self, file: h5py.File) -> None:
        revisions = {"estimator_revisions": json.dumps(self.revisions)}
        file.attrs.update(self.versions | revisions | self._lists())
        write_records(file, self.functions)

    def update(self, file: h5py.File) -> None:
        """Rewrite what a resumed run can add to. This leaves the file's structure as it is."""
        for name, value in self._lists().items():
            if name in file.attrs and file.attrs[name] != value:
                file.attrs.modify(name, value)

    def _lists(self) -> dict[str, Any]:
        """Of fixed length, so that they can be rewritten in place."""
        lists = {"resumed_with": self.resumed_with, "shot_fingerprint": self.shots}
        texts = {name: " ".join(sorted(words)) or "none" for name, words in lists.items()}
        return {name: np.array(text.encode(), f"S{_LIST_BYTES}") for name, text in texts.items()}


class Header(NamedTuple):
    path: Path
    scan: Scan  # Users' functions are absent from it.
    origin: Origin
    shard: Shard | None
    edited: frozenset[str] = frozenset()  # Estimators whose cells come from since-edited code


def read_header(path: Path) -> Header:
    with open_result(path) as file:
        if not layout.is_ours(file) and _format(file) > 1:
            raise UnreadableError(
                f"{path} was saved by another program, and has no checksums. It can be shown and "
                "drawn, but not continued or merged. Use the files that run wrote."
            )
        definition = check_contents(file)
        if unknown := definition.keys() - KEYS:
            raise UnreadableError(
                f"{path} sets {min(unknown)}, which this peac-bench lacks. Upgrade peac-bench."
            )
        scan = from_definition(definition, labels_in(file))
        versions = {name: _text(file, name) for name in layout.VERSIONS}
        if _format(file) > 1:
            shots = _words(file, "shot_fingerprint")
        else:
            shots = fingerprint_of_numpy(scan, versions["numpy_version"])
        resumed_with, functions = _words(file, "resumed_with"), read_records(file, scan)
        origin = Origin(versions, resumed_with, shots, functions, _revisions_in(file, scan))
        shard = Shard.of(file.attrs["shard"]) if "shard" in file.attrs else None
    return Header(path, scan, origin, shard)


def revisions_of(scan: Scan) -> Revisions:
    """Those that this version computes."""
    return {each.name: each.revision for each in estimators_of(scan) if isinstance(each, BuiltIn)}


def _revisions_in(file: h5py.File, scan: Scan) -> Revisions:
    """Files from before version 0.3.0 do not say, and hold the first of each."""
    stated = json.loads(file.attrs.get("estimator_revisions", "{}"))
    return {name: int(stated.get(name, 1)) for name in revisions_of(scan)}


def revised(header: Header, revisions: Revisions) -> list[str]:
    """A sentence for each estimator of which the result has a newer definition than this file."""
    return [
        f"{header.path} holds an earlier definition of {name}, and one file never mixes two."
        for name, revision in header.origin.revisions.items()
        if revision != revisions.get(name, revision)
    ]


def warn_of_mixing(sources: Sequence[Header], scan: Scan) -> None:
    """Warn if this machine is about to add cells that are not like those of these files."""
    if not sources:
        return
    if (first := sources[0].origin.begun_by) != __version__:
        warn(
            f"The file was begun by peac-bench {first} and is resumed by {__version__}. "
            "The two versions may compute slightly different results."
        )
    warn_of_other_shots(sources, fingerprint(scan))


def warn_of_other_shots(headers: Iterable[Header], here: set[str]) -> None:
    """`here` is the fingerprint of this machine."""
    for header in headers:
        if cause := fingerprint_conflict(header.origin.shots | here):
            warn(
                f"The shots here differ from those of {header.path}: {cause}. Its statistics stay "
                "valid, but its cells cannot be replayed here, and single estimates differ."
            )
            return


@functools.cache
def _library_versions() -> dict[str, str]:
    return {f"{name}_version": version(name) for name in layout.LIBRARIES}


def _format(file: h5py.File) -> int:
    return single(file.attrs["format_version"])


def _text(file: h5py.File, name: str) -> str:
    if not isinstance(text := single(file.attrs[name]), str):
        raise TypeError(f"{name} is not text")
    return text


def _words(file: h5py.File, name: str) -> set[str]:
    return set(_text(file, name).split()) - {"none"}
