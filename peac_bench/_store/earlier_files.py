"""Keeping a file whose finished cells a run is about to discard."""

import filecmp
import itertools
import os
import shutil
from pathlib import Path

from .._files.output import replacing


def earlier_name(path: Path) -> Path:
    """The first free name, or that of the copy which an interrupted run has made already.

    It does not end as `path` does, so that a pattern such as ``grid-*.h5`` passes it over.
    """
    names = (path.with_name(f"{path.name}.earlier-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name) or _is_copy(name, path))


def keep_earlier(path: Path) -> None:
    """Give the file its `earlier_name` too. So it is never absent, wherever the run may end."""
    if (earlier := earlier_name(path)).exists():
        return
    try:
        earlier.hardlink_to(path)
    except (OSError, NotImplementedError):  # Not every file system has links.
        with replacing(earlier, sole_writer=True) as draft:
            shutil.copy(path, draft)


def _is_copy(other: Path, path: Path) -> bool:
    filecmp.clear_cache()  # It goes by size and time, and a result file's size never changes.
    return other.is_file() and filecmp.cmp(other, path, shallow=False)
