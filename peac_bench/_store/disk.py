"""A result file on the disk: whole or absent, and no write error missed."""

import contextlib
import errno
import io
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py

from .._files.writing import replacing
from .._scan.definition import Scan
from . import layout
from .copying import nothing_held
from .entries import Table


class Stream(io.FileIO):
    """A file for HDF5 to write through.

    HDF5 does not recover from a failed write, and may crash when it next tries. So the first error
    is kept from it, nothing more is written, and `sync` raises the error.
    """

    def __init__(self, path: Path, mode: str, known_as: Path | None = None) -> None:
        super().__init__(path, mode)
        self._known_as = known_as or path
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        with self._guard():
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._guard():
            if not self.error and size != os.fstat(self.fileno()).st_size:
                super().truncate(size)
        return size or 0

    def sync(self) -> None:
        with self._guard():
            os.fsync(self.fileno())
        if self.error:
            raise OSError(
                self.error.errno,
                f"Cannot write {self._known_as}: {self.error.strerror}. Nothing already saved is "
                "lost. Free some space if the disk is full, and run the same command again.",
            ) from self.error

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error


def check_writable(path: Path) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if path.exists() and not path.is_file():
        raise ValueError(f"Cannot write {path}: it is not a file. Give a name such as grid.h5.")
    if not all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists()):
        raise ValueError(f"Cannot write {path}: permission denied. Choose another path.")


def as_target(path: Any) -> Path | None:
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"The output must be a path, not {path!r}.")
    target = Path(path).expanduser()
    try:
        # Writing through a link keeps the link, and gives both names one lock.
        target = target.resolve() if target.is_symlink() else target
        if not target.is_file():
            check_writable(target)
    except OSError as error:
        raise ValueError(f"Cannot write {target}: {error.strerror}. Choose another path.") from None
    return target


@contextlib.contextmanager
def creating(path: Path, scan: Scan, attributes: Mapping[str, Any]) -> Iterator[Table]:
    """An empty file, which becomes `path` if the block ends well. The caller is the sole writer."""
    needed = layout.file_size(scan)
    with replacing(path, sole_writer=True) as draft:
        if needed > (free := shutil.disk_usage(path.parent).free):
            raise OSError(
                errno.ENOSPC,
                f"Cannot write {path}: No space. It needs {needed / 1e6:,.1f} MB, and the disk has "
                f"{free / 1e6:,.1f} MB free. Free some, or choose another disk.",
            )
        with Stream(draft, "r+", known_as=path) as stream:
            try:
                with h5py.File(stream, "w") as file:
                    layout.create(file, scan, attributes)
                    yield Table(file, nothing_held(scan), sync=lambda: None)
            finally:
                stream.sync()
