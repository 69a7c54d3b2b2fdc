"""The bootstrap: statistics of resampled shots, on threads and with a progress bar."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, NamedTuple, Self

import joblib
import numpy as np

from .._base import checks
from .._base.checks import Array
from .._experiment.settings import check_seed
from .._groups import Group
from .._run.progress import show_progress

Tick = Callable[[int], None]
"""Takes the number of fits just made."""

RESAMPLES = 1000

_MOST_RESAMPLES = 1_000_000
_BATCH_SHOTS = 60_000


class Work(NamedTuple):
    """Some fits for one thread, and where their result goes."""

    compute: Callable[[Tick], Any]  # If it takes long, it calls the `Tick` now and then.
    keep: Callable[[Any], object]  # Gets the result, in the caller's thread and in order.
    fits: int  # For the progress bar. It may be a guess.


class Threads:
    """The workers of one call. Kernels release the GIL, so they are threads."""

    def __init__(self, workers: int | None, progress: bool) -> None:
        self.workers, self._progress = checks.workers(workers), progress

    def run(self, works: Iterable[Work], fits: int) -> None:
        """`fits` is the sum over all `works`."""
        lock, ended = threading.Lock(), threading.Event()

        def carry_out(work: Work) -> tuple[Work, Any]:
            left = work.fits

            def tick(count: int) -> None:
                nonlocal left
                if ended.is_set():  # By Ctrl-C, which no thread notices by itself
                    raise CancelledError
                if count := min(count, left):
                    left -= count
                    with lock:
                        advance(count)

            result = work.compute(tick)
            tick(left)
            return work, result

        parallel = joblib.Parallel(self.workers, "threading", return_as="generator", batch_size=1)
        with show_progress(self._progress and fits > 0, 0, fits, "fits") as advance:
            try:
                for work, result in parallel(map(joblib.delayed(carry_out), works)):
                    work.keep(result)
            finally:
                ended.set()


class Bootstrap:
    """`count` data sets for each group: the data itself, then resamples of its shots."""

    def __init__(
        self,
        bootstrap: int = RESAMPLES,
        seed: int = 0,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        self.count = max(checks.whole("bootstrap", bootstrap, 0, _MOST_RESAMPLES), 1)
        self.seed = check_seed(seed)
        self.threads = Threads(workers, progress and self.count > 1)

    def seed_of_simulations(self, number: int) -> int:
        """Each group gets other simulations, so that their noise does not err the same way."""
        return int(np.random.SeedSequence([self.seed, number]).generate_state(1, np.uint64)[0])

    def works(
        self, group: Group, number: int, statistic: Callable[..., Any], keep: Callable[[Any], Any]
    ) -> Iterator[Work]:
        """One for each batch of data sets of the group with this number.

        The statistic takes one matrix per signal, with a row for each data set.
        """
        shots = group.signals.shape[1]

        def batch(start: int, rows: int, _: Tick) -> Any:
            rng = np.random.default_rng([self.seed, number, start])
            picks = rng.integers(shots, size=(rows, shots))
            if start == 0:
                picks[0] = np.arange(shots)
            return statistic(*group.signals.take(picks, axis=1))

        size = max(_BATCH_SHOTS // shots, 1)
        for start in range(0, self.count, size):
            rows = min(size, self.count - start)
            yield Work(partial(batch, start, rows), keep, rows)

    def resample(self, groups: list[Group], statistic: Callable[..., Any]) -> Array:
        """Stack a statistic that has the data sets on its last axis, adding a first of groups."""
        batches: list[Array] = []
        works = (self.works(group, n, statistic, batches.append) for n, group in enumerate(groups))
        self.threads.run(itertools.chain.from_iterable(works), self.count * len(groups))
        return np.array(np.split(np.concatenate(batches, axis=-1), len(groups), axis=-1))


class Scatter(NamedTuple):
    """Running sums for the standard deviation over data sets, so that none need be kept.

    What is summed is each one's distance from the data's own value, so that little cancels.
    """

    failed: int = 0
    kept: int = 0
    total: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: Array) -> Self:
        return cls().including(values - np.nan_to_num(values[0]))

    def including(self, distances: Array) -> Self:
        known = distances[np.isfinite(distances)]
        return self._replace(
            failed=self.failed + len(distances) - len(known),
            kept=self.kept + len(known),
            total=self.total + float(known.sum()),
            squares=self.squares + float(known @ known),
        )

    @property
    def spread(self) -> float:
        """The standard deviation of the data sets that have a value."""
        if self.kept < 2:
            return np.nan
        return float(np.sqrt(max(self.squares - self.total**2 / self.kept, 0) / (self.kept - 1)))


def spread(values: Array) -> float:
    return Scatter.of(values).spread


def failure(what: str, on_data: bool, failed: int, tried: int) -> str:
    """The warning for data sets without a value."""
    if on_data:
        return f"{what} failed on the data: it did not converge, or the shots show no fringe."
    return f"{what} failed on {failed} of {tried} resamples, which are left out."
