"""Where compiled kernels are kept between runs."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

_SOURCES = Path(__file__).parent.parent


@functools.cache
def cache_folder() -> Path | None:
    """Return a writable folder for this version of the kernels, or None if there is none.

    Numba notices an edit only in a kernel's own file, not in its callees', so the folder is named
    after all the sources.
    """
    sources = b"".join(path.read_bytes() for path in sorted(_SOURCES.rglob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    for parent in _candidates():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
        except OSError:
            continue
        return parent / name
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _SOURCES / "__pycache__"
    with contextlib.suppress(RuntimeError):  # This user has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "peac-bench"
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """Cached kernels are executed, so nobody else may be able to put any there."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"peac-bench-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    return folder if found.st_uid == os.getuid() and not found.st_mode & 0o077 else None
