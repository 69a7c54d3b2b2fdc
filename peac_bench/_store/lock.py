"""One writer for each result file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import filelock

from peac_kernels.compiler.locks import has_locks

from .._base.errors import InputError
from .._files.output import cannot_write, check_writable


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold a lock that the system frees when this process ends, however it ends.

    The lock is on a file of its own, since readers lock the result file. Where the system has no
    locks, the existence of that file is the lock, and a killed process leaves it behind.
    """
    check_writable(path)
    try:
        is_soft = not has_locks(path.parent)
        own = path.with_name(f".{path.name}.soft.lock" if is_soft else f".{path.name}.lock")
        lock = (filelock.SoftFileLock if is_soft else filelock.FileLock)(own, blocking=False)
        lock.acquire()
    except filelock.Timeout:
        stale = (
            f" If no run is active, a killed one has left its lock: delete {own}."
            if is_soft
            else ""
        )
        raise InputError(
            f"Another run is writing {path}. Wait for it, or choose another file.{stale}"
        ) from None
    except OSError as error:
        raise cannot_write(path, error) from None
    finished = False
    try:
        yield
        finished = True
    finally:
        # Removing a lock file can let two waiting runs in, so it stays while work is left.
        if not is_soft and (finished or not path.exists()):
            with contextlib.suppress(OSError):
                own.unlink()
        lock.release()
