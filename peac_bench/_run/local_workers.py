"""Workers on this machine, through joblib. They compute and never write."""

import contextlib
import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any, Protocol

import joblib

from .._base import checks
from .._scan.compute import Recipe
from .._scan.scan import Scan, users_functions
from .._scan.tasks import Answer, Task, perform
from .dask_workers import Cluster, connect
from .ship_code import serve, wrap

MOST_WORKERS = 4096

_MOST_THREADS = 8  # Kernels release the GIL, but beyond this the Python between them queues for it.
_ROUND = 256  # Tasks per worker. joblib does not wait for a slow reader; this bounds the memory.
_PILOT_ROUND = 32  # Short, since a cell that its pilot prolongs may wait for the next round.
# Long beside what the back end spends on a task. Only threads have to be waited for at Ctrl-C.
_THREAD_SECONDS = 0.1
_PROCESS_SECONDS = 0.4

_CHECK_SECONDS = 0.2


class Pool(Protocol):
    """Threads, processes or a cluster."""

    @property
    def workers(self) -> int:
        """How many to plan for at the moment."""

    @property
    def task_seconds(self) -> float:
        """How long a task should take."""

    def try_out(self) -> None:
        """Raise OSError if the workers cannot do what the caller can."""

    def execute(self, next_task: Callable[[], Task | None]) -> Iterator[Answer | None]:
        """Yield answers until no task is left or under way. None only marks time."""


@dataclass(frozen=True)
class _Local:
    workers: int
    task_seconds: float
    _round: int
    _parallel: Any
    _work: Recipe | bytes  # For threads, or wrapped for processes

    def try_out(self) -> None:
        if isinstance(self._work, bytes):
            list(self._call([joblib.delayed(serve)(self._work, None)]))

    def execute(self, next_task: Callable[[], Task | None]) -> Iterator[Answer]:
        call = joblib.delayed(serve if isinstance(self._work, bytes) else perform)
        while tasks := list(itertools.islice(iter(next_task, None), self._round * self.workers)):
            yield from self._call([call(self._work, task) for task in tasks])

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


def check_workers(workers: Any) -> int:
    """None and −1 mean every core that this process may use."""
    if workers is None or workers == -1:
        return joblib.cpu_count()
    return checks.whole("workers", workers, 1, MOST_WORKERS)


@contextlib.contextmanager
def open_pool(scan: Scan, workers: int, scheduler: Any) -> Iterator[Pool]:
    if scheduler is not None:
        with connect(scheduler) as client:
            yield Cluster(client, wrap(scan))
        return
    options: dict[str, Any] = {"backend": "threading"}
    work: Recipe | bytes = Recipe.of(scan)
    seconds = _THREAD_SECONDS
    if workers > _MOST_THREADS or (workers > 1 and users_functions(scan)):
        options = {"backend": "loky", "initializer": _end_with_caller, "initargs": (os.getpid(),)}
        work, seconds = wrap(scan), _PROCESS_SECONDS
    with joblib.Parallel(workers, return_as="generator", batch_size=1, **options) as parallel:
        yield _Local(workers, seconds, _PILOT_ROUND if scan.precision else _ROUND, parallel, work)


def _end_with_caller(caller: int) -> None:
    """End this worker process when the process `caller` is gone."""

    def watch() -> None:
        _outlive(caller)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches workers too; the caller decides.
    threading.Thread(target=watch, daemon=True).start()


def _outlive(caller: int) -> None:
    if sys.platform == "win32":
        # An orphan keeps its parent's id there.
        import _winapi

        with contextlib.suppress(OSError):  # It is gone already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, caller)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == caller:
            time.sleep(_CHECK_SECONDS)
