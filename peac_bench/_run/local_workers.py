"""Workers on this machine, through joblib. They compute and never write."""

import contextlib
import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any

import joblib

from .._scan.compute import Batch, Recipe, Task, perform
from .._scan.scan import Scan, users_functions
from .ship_code import serve, wrap

# Kernels release the GIL, but with more threads the Python code between them has to queue for it.
_MOST_THREADS = 8
# joblib gets so many tasks per worker at a time. That bounds the results waiting in memory.
_ROUND = 256
_PILOT_ROUND = 32  # Under `precision`, the rest of a cell waits for the round after its pilot.
# A task should take much longer than joblib's overhead. Those of threads are shorter, since Ctrl-C
# has to wait for a thread.
_THREAD_SECONDS = 0.1
_PROCESS_SECONDS = 0.4

_CHECK_SECONDS = 0.2


@dataclass(frozen=True)
class LocalPool:
    """A `Pool` of threads or of processes."""

    workers: int
    _parallel: Any
    _in_processes: bool
    _round: int

    @property
    def task_seconds(self) -> float:
        return _PROCESS_SECONDS if self._in_processes else _THREAD_SECONDS

    def send(self, scan: Scan) -> Recipe | bytes:
        if not self._in_processes:
            return Recipe.of(scan)
        parcel = wrap(scan)
        list(self._call([joblib.delayed(serve)(parcel, None)]))
        return parcel

    def execute(self, sent: Any, next_task: Callable[[], Task | None]) -> Iterator[Batch]:
        call = joblib.delayed(serve if self._in_processes else perform)
        while tasks := list(itertools.islice(iter(next_task, None), self._round * self.workers)):
            yield from self._call([call(sent, task) for task in tasks])

    def _call(self, calls: list[Any]) -> Iterator[Any]:
        results = self._parallel(calls)
        try:
            for result in results:  # noqa: UP028, as `yield from` would close it too noisily
                yield result
        except BrokenExecutor as error:
            raise ChildProcessError(
                "A worker process died: your function crashed it, or memory ran out. "
                "The finished cells are kept."
            ) from error
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Of the tasks that an interruption cancels
                results.close()


@contextlib.contextmanager
def open_local_pool(scans: Sequence[Scan], workers: int) -> Iterator[LocalPool]:
    """Users' functions hold the GIL, so these scans get processes if they have any."""
    in_processes = workers > _MOST_THREADS or (workers > 1 and any(map(users_functions, scans)))
    options: dict[str, Any] = {"backend": "threading"}
    if in_processes:
        options = {"backend": "loky", "initializer": _end_with_caller, "initargs": (os.getpid(),)}
    tasks = _PILOT_ROUND if any(scan.precision for scan in scans) else _ROUND
    with joblib.Parallel(workers, return_as="generator", batch_size=1, **options) as parallel:
        yield LocalPool(workers, parallel, in_processes, tasks)


def _end_with_caller(caller: int) -> None:
    """End this worker process when `caller` is gone. A killed caller cannot stop its workers."""

    def watch() -> None:
        _outlive(caller)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches workers too; the caller decides.
    threading.Thread(target=watch, daemon=True).start()


def _outlive(caller: int) -> None:
    if sys.platform == "win32":
        # On Windows, `getppid` still returns the parent's id after the parent has ended.
        import _winapi

        with contextlib.suppress(OSError):  # It is gone already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, caller)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == caller:
            time.sleep(_CHECK_SECONDS)
