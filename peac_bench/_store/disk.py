"""A result file on the disk: one writer, whole or absent, and no write error missed."""

import contextlib
import errno
import io
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import h5py

from .._scan.definition import Scan
from . import layout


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


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold a lock that the system frees when this process ends, however it ends.

    It is on a file of its own, since readers lock the result file.
    """
    check_writable(path)
    lock = filelock.FileLock(_beside(path, "lock"), blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"Another run is writing {path}. Wait for it, or choose another file."
        ) from None
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    finished = False
    try:
        yield
        finished = True
    finally:
        # Removing a lock file can let two waiting runs in, so it stays while work is left.
        if finished or not path.exists():
            with contextlib.suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()


def create(path: Path, scan: Scan) -> None:
    """Build the empty file under another name, then rename it. The caller is the sole writer."""
    draft = _beside(path, "new")
    draft.unlink(missing_ok=True)  # A killed run's
    needed, free = layout.file_size(scan), shutil.disk_usage(path.parent).free
    if needed > free:
        raise OSError(
            errno.ENOSPC,
            f"No space for {path}: it needs {needed / 1e6:,.1f} MB, and the disk has "
            f"{free / 1e6:,.1f} MB free. Free some, or choose another disk.",
        )
    try:
        with Stream(draft, "x+", known_as=path) as stream:
            try:
                with h5py.File(stream, "w") as file:
                    layout.create(file, scan)
            finally:
                stream.sync()
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _beside(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name}.{purpose}")
