"""The files that the user's paths, patterns and folders stand for."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from .._base.console import printable
from .._base.errors import InputError
from .._base.warn import warn

StrPath = str | os.PathLike[str]

_MOST_NAMED = 3


def find_files(paths: StrPath | Sequence[StrPath]) -> list[Path]:
    """The files in the order given, and those of a pattern or a folder in their natural order."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = [file for path in given for file in _expand(user_path(path))]
    if not files:
        raise InputError("no data file is given; give a table or an array of shots")
    first: dict[str, int] = {}
    for index, file in enumerate(files):
        if (earlier := first.setdefault(os.path.realpath(file), index)) != index:
            raise InputError(f"{named([files[earlier], file])} repeat a file; give it once")
    return files


def user_path(path: StrPath) -> Path:
    """Expand ~ as a shell does, which leaves the name of an unknown user as it is."""
    first = next(iter(Path(path).parts), "")
    # On Windows, Python makes up a home for any name, even for that of a file such as ~shots.csv.
    has_home = first == "~" or os.path.isdir(os.path.expanduser(first))  # noqa: PTH111, PTH112
    return Path(os.path.expanduser(path) if has_home else path)  # noqa: PTH111


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A key that puts shot-2 before shot-10."""
    pieces = re.split(r"(\d+)", str(path.absolute()).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], str(path)


def named(files: Sequence[Path]) -> str:
    """The first few, for a message."""
    more = [f"{len(files) - _MOST_NAMED:,} more"] if len(files) > _MOST_NAMED else []
    return printable(" and ".join([*map(str, files[:_MOST_NAMED]), *more]))


def _expand(path: Path) -> list[Path]:
    text = str(path)
    if os.path.isdir(text) and text != "-":  # noqa: PTH112 (Path.is_dir raises for some names)
        return _in_folder(path)
    if os.path.lexists(text) or not re.search(r"[*?[]", text):
        return [path]
    # Brackets are more often part of a folder's name than a set of characters.
    for pattern in (text.replace("[", "[[]"), text):
        if files := _matches(pattern):
            return files
    raise InputError(f"no file matches {printable(text)}; check the path")


def _in_folder(folder: Path) -> list[Path]:
    """The files with the commonest suffix, as notes and pictures often lie beside the shots."""
    files = _matches(f"{glob.escape(str(folder))}/*")
    if not files:
        raise InputError(f"{named([folder])} is a folder without files; give a folder of shots")
    [(suffix, _)] = Counter(file.suffix.lower() for file in files).most_common(1)
    if others := [file for file in files if file.suffix.lower() != suffix]:
        message = f"Left out, as most files in the folder end in {suffix!r}: {named(others)}."
        warn(message)
    return [file for file in files if file.suffix.lower() == suffix]


def _matches(pattern: str) -> list[Path]:
    # Unlike Path.glob, this leaves out hidden files, as a shell does.
    found = map(Path, glob.glob(pattern, recursive=True))  # noqa: PTH207
    return sorted((path for path in found if not path.is_dir()), key=natural_order)
