"""One compiled kernel on disk.

Numba's own cache writes an index and the code as two files, without a lock or a checksum, under
names that fill most of a Windows path. Here a kernel is one file with a short name, which is
renamed into place whole. One that fails its checksum is compiled again and replaced.
"""

import contextlib
import functools
import hashlib
import linecache
import logging
import pickle
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .cache import cache_folder, fingerprint

LOG = logging.getLogger("peac_bench")

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelFile:
    """A kernel's place in the cache. Without a cache folder it has no path, and keeps nothing."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        folder = cache_folder()
        self.name = _name(function, arguments)
        self.path = folder / self.name if folder else None

    def exists(self) -> bool:
        with contextlib.suppress(OSError):
            return self.path is not None and self.path.exists()
        return False

    def read(self) -> bytes | None:
        """Return what was written, unless it is missing or damaged."""
        if self.path:
            with contextlib.suppress(OSError):
                content = self.path.read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(self.path, code):
                    return code
        return None

    def write(self, code: bytes) -> None:
        if self.path:
            # A cache that cannot be saved, on a full disk say, only costs time.
            with contextlib.suppress(OSError):
                _write_whole(self.path, _checksum(self.path, code) + code)


def _name(function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    """Name the file after all that tells this kernel from another in the same folder."""
    code = function.__code__
    source = linecache.getlines(code.co_filename, function.__globals__)
    enclosed = pickle.dumps([cell.cell_contents for cell in function.__closure__ or ()])
    place = function.__module__, function.__qualname__, code.co_firstlineno
    module = function.__module__.rpartition(".")[2]
    return f"{module}-{fingerprint(place, str(arguments), enclosed, source)}"


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the names too, so that code copied from another processor's folder is not run."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + code).digest()


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)  # The cache may have been cleared meanwhile.
    draft = path.with_name(f"{secrets.token_hex(8)}.new")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@functools.cache
def announce(function: Callable[..., Any]) -> None:
    """Say which kernel the user is waiting for."""
    _explain()
    LOG.warning("  %s: %s", function.__module__.rpartition(".")[2], function.__name__)


@functools.cache
def _explain() -> None:
    later = "once" if cache_folder() else "at every start, since there is no cache folder for them"
    LOG.warning("Compiling the kernels for this machine. This takes up to a minute, %s.", later)
