"""One compiled kernel on disk.

Numba's own cache writes an index and the code as two files, without a lock or a checksum, under
names that fill most of a Windows path. Here a kernel is one file with a short name, which is
renamed into place whole. One that fails its checksum is compiled again and replaced.
"""

import contextlib
import functools
import hashlib
import inspect
import logging
import pickle
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import serialize
from numba.core.compiler import CompileResult

from .cache import cache_folder, fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LOG = logging.getLogger("peac_bench")


class KernelFile:
    """Stands in for the cache of a Numba dispatcher, which loads and saves its overloads here."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function = function
        self.cache_path = folder = cache_folder()
        self.path = folder / _name(function, arguments) if folder else None

    def exists(self) -> bool:
        with contextlib.suppress(OSError):
            return self.path is not None and self.path.exists()
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None to have it compiled."""
        context.refresh()
        if self.path:
            with contextlib.suppress(OSError):
                content = self.path.read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(self.path, code):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        announce(self._function)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # Dynamic globals are addresses, which mean nothing to another process.
        if self.path and not result.library.has_dynamic_globals:
            code = serialize.dumps(result._reduce())
            # A cache that cannot be saved, on a full disk say, only costs time.
            with contextlib.suppress(OSError):
                _write_whole(self.path, _checksum(self.path, code) + code)


def _name(function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    """Name the file after all that tells this kernel from another in the same folder."""
    source = Path(inspect.getfile(function))
    enclosed = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
    place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
    return f"{source.stem}-{fingerprint(place, str(arguments), enclosed, source.read_bytes())}"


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
    _LOG.warning("  %s: %s", function.__module__.rpartition(".")[2], function.__name__)


@functools.cache
def _explain() -> None:
    later = "once" if cache_folder() else "at every start, since no cache folder is writable"
    _LOG.warning("Compiling the kernels for this machine. This takes up to a minute, %s.", later)
