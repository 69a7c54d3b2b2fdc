"""Workers, through joblib: threads, processes or a Dask cluster. They compute and never write."""

import contextlib
import functools
import itertools
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any

import cloudpickle
import joblib

from .._base import checks
from .._base.version import __version__
from .._scan.definition import Scan, users_functions
from .._scan.work import Part, Recipe, compute
from . import cluster
from .plan import Task

MOST_WORKERS = 4096

_MOST_THREADS = 8  # Kernels release the GIL, but beyond this the Python between them queues for it.
_ROUND = 256  # Tasks per worker. joblib does not wait for a slow reader; this bounds the memory.
# Long beside what the back end spends on a task. Only threads have to be waited for at Ctrl-C.
_TASK_SECONDS = {"threading": 0.1, "loky": 0.4, "dask": 2.0}
_ORPHAN_CHECK = 0.2  # Seconds


@dataclass(frozen=True)
class Pool:
    workers: int
    task_seconds: float
    _parallel: Any
    _parcel: Recipe | bytes

    def execute(self, tasks: Iterable[Task]) -> Iterator[Part]:
        """Yield the parts in the order of the tasks."""
        calls = (joblib.delayed(_run)(__version__, self._parcel, task) for task in tasks)
        while batch := list(itertools.islice(calls, _ROUND * self.workers)):
            results = self._parallel(batch)
            try:
                for parts in results:
                    yield from parts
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
    with contextlib.ExitStack() as stack:
        options: dict[str, Any] = {"backend": "threading", "n_jobs": workers}
        if scheduler is not None:
            workers = stack.enter_context(cluster.connect(scheduler))
            options = {"n_jobs": -1}  # The connection has chosen the back end.
        elif workers > _MOST_THREADS or (workers > 1 and users_functions(scan)):
            options |= {"backend": "loky", "initializer": _follow, "initargs": (os.getpid(),)}
        backend = options.get("backend", "dask")
        parcel = Recipe.of(scan) if backend == "threading" else _wrap(scan)
        parallel = joblib.Parallel(return_as="generator", batch_size=1, **options)
        yield Pool(workers, _TASK_SECONDS[backend], stack.enter_context(parallel), parcel)


def _wrap(scan: Scan) -> bytes:
    """Pickle the recipe once, with the code of any module that only this machine may have."""
    modules = filter(None, {each.local_module() for each in users_functions(scan)})
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(Recipe.of(scan))
    except Exception as error:
        raise ValueError(
            f"Your function cannot be sent to other processes: {error}. "
            "Let it refer only to things that can be pickled, or use one worker."
        ) from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


@functools.lru_cache(maxsize=4)
def _unwrap(parcel: bytes) -> Recipe:
    """Once per worker, so that a jitted estimator is compiled once."""
    return cloudpickle.loads(parcel)


def _run(version: str, parcel: Recipe | bytes, task: Task) -> list[Part]:
    if version != __version__:
        raise ValueError(
            f"A worker has peac-bench {__version__}, and the caller {version}. Install the same."
        )
    recipe = _unwrap(parcel) if isinstance(parcel, bytes) else parcel
    return [compute(recipe, piece) for piece in task]


def _follow(caller: int) -> None:
    """End this worker process when its caller is gone. A killed caller cannot do that itself."""

    def watch() -> None:
        while os.getppid() == caller:
            time.sleep(_ORPHAN_CHECK)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches workers too; the caller decides.
    threading.Thread(target=watch, daemon=True).start()
