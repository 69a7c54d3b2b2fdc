"""Locks between processes, so that those which share a cache do not compile the same kernel."""

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from .cache import cache_folder
from .folders import can_write

# Several times the longest compilation. A process that holds a claim for longer has been stopped.
PATIENCE_SECONDS = 120.0


@contextlib.contextmanager
def claim(job: str, seconds: float = 0.0) -> Iterator[bool]:
    """Tell all who share the cache that a job is taken. Yield False if another still has it.

    The system frees a claim when its process ends. Where the system has no locks, every claim
    succeeds: filelock would use a marker file there, which a killed job leaves behind.
    """
    with contextlib.ExitStack() as held:
        is_ours = True
        try:
            if (folder := cache_folder()) and has_locks(folder):
                locks = folder.with_name(folder.name.replace("kernels", "claims"))
                locks.mkdir(exist_ok=True)
                if can_write(locks):  # On Windows, filelock may take a refusal for a held lock.
                    held.enter_context(filelock.FileLock(locks / job, timeout=seconds))
        except filelock.Timeout:
            is_ours = False
        except OSError:
            pass
        yield is_ours


def has_locks(folder: Path) -> bool:
    """Some clusters' file systems have none, and each version of filelock copes differently."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True
