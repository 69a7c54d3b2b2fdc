"""Fits of many data sets, on threads and with a progress bar."""

import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import joblib

from .._run.pool import check_workers
from .._run.progress import show_progress

Tick = Callable[[int], None]
"""Takes the number of fits just made."""


class Job(NamedTuple):
    """`work` takes a `Tick`, which a long job calls now and then. `fits` may be a guess."""

    work: Callable[[Tick], Any]
    fits: int


class Crew:
    """The workers of one call. Kernels release the GIL, so they are threads."""

    def __init__(self, workers: int | None, progress: bool) -> None:
        self._workers, self._progress = check_workers(workers), progress

    def run(self, jobs: Iterable[Job], fits: int) -> Generator[Any, None, None]:
        """Yield the results in order. `fits` is the sum over all jobs."""
        lock, ended = threading.Lock(), threading.Event()

        def carry_out(job: Job) -> Any:
            left = job.fits

            def tick(count: int) -> None:
                nonlocal left
                if ended.is_set():  # By Ctrl-C, which no thread notices by itself
                    raise CancelledError
                if count := min(count, left):
                    left -= count
                    with lock:
                        advance(count)

            result = job.work(tick)
            tick(left)
            return result

        parallel = joblib.Parallel(self._workers, "threading", return_as="generator", batch_size=1)
        with show_progress(self._progress and fits > 0, 0, fits, "fits") as advance:
            try:
                yield from parallel(map(joblib.delayed(carry_out), jobs))
            finally:
                ended.set()
