"""Workers on a Dask cluster, through its futures. They may come and go."""

import asyncio
import contextlib
import itertools
import logging
import math
import pickle
import queue
import re
import socket
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from .._base.console import notify
from .._base.errors import InputError, as_clause
from .._base.version import __version__
from .._scan.compute import Batch, Task
from .._scan.scan import Scan
from .ship_code import REMEDY, serve, wrap

_CONNECT_SECONDS = 4
_LOOK_SECONDS = 0.5  # Between two counts of the workers
# Tasks are made for at least so many workers, since waiting tasks make an adaptive cluster grow.
_FEWEST_WORKERS = 4
# Dask gives each worker two tasks, and keeps the others for whichever worker is free first.
_TASKS_PER_WORKER = 4
# A parcel up to this size goes with every task, so that any worker can take it. Keep the limit
# below 100 kB: above that, Dask stores the arguments of different calls under one name.
_CARRIED_BYTES = 20_000
_PATIENCE = "60s"  # The wait for a new worker after the last has crashed. A restart takes seconds.
_PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"
_REMINDER_SECONDS = 60  # Without workers. Each later reminder comes when the wait has doubled.
_WHAT_TO_CHECK = (
    "Check that workers are queued or starting (on Slurm, with squeue), and read the logs of "
    "those that have ended."
)
_KEPT = "The finished cells are kept."

_FAILED_IMPORT = re.compile(r"^(ModuleNotFoundError|ImportError): ", re.MULTILINE)


@contextlib.contextmanager
def open_cluster(scheduler: Any) -> Iterator["Cluster"]:
    with connect(scheduler) as client:
        yield Cluster(client)


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Yield a running client, given one or an address."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs the extra 'dask'. Install it with: pip install \"dask[distributed]\""
        ) from None

    if isinstance(scheduler, distributed.Client):
        if scheduler.asynchronous:
            raise InputError(
                "The Dask client is asynchronous, which run cannot use. Give a client made "
                "without asynchronous=True, or the scheduler's address."
            )
        if scheduler.status != "running":
            raise InputError(f"The Dask client is {scheduler.status}. Give one that is running.")
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler must be an address or a Dask client, not {scheduler!r}.")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler!r}. Give the address that "
            "`dask scheduler` printed, and check that it is still running."
        ) from error
    # The client's own loop would report the timers and requests that its closing cuts short.
    client.loop.asyncio_loop.set_exception_handler(lambda *_: None)
    with _quiet("distributed.client", "distributed.batched"), client:
        yield client


@contextlib.contextmanager
def _quiet(*loggers: str) -> Iterator[None]:
    """Dask logs tracebacks of what we report in one message."""

    def never(_: logging.LogRecord) -> bool:
        return False

    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, loggers):
            logger.addFilter(never)
            stack.callback(logger.removeFilter, never)
        yield


class Cluster:
    """A `Pool`. It never waits on Dask without a limit, since Dask waits for ever for a worker."""

    task_seconds = 2.0  # Long beside the few milliseconds that Dask spends on a task

    def __init__(self, client: Any) -> None:
        self._client = client
        self._name = f"peac_bench-{uuid.uuid4().hex}"
        self._submitted = 0
        self._threads: dict[str, int] | None = None  # By worker
        self._next_look = 0.0
        self._give_up_at = math.inf
        self._empty_since = math.inf
        self._remind_after = math.inf
        self.workers = _FEWEST_WORKERS

    def send(self, scan: Scan) -> Any:
        parcel = wrap(scan)
        sent = parcel if len(parcel) <= _CARRIED_BYTES else _deposit(self._client, parcel)
        trial = iter([None])  # One call without a task
        for _ in self._execute(sent, lambda room: list(trial)):
            pass
        return sent

    def execute(self, sent: Any, next_task: Callable[[], Task | None]) -> Iterator[Batch | None]:
        return self._execute(sent, lambda room: list(itertools.islice(iter(next_task, None), room)))

    def _execute(self, sent: Any, take: Callable[[int], list[Any]]) -> Iterator[Batch | None]:
        """`take` is told how many tasks there is room for, and returns the next ones."""
        under_way: dict[Future[bytes], Any] = {}  # The fetching of an answer, and Dask's future
        arrived: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()
        try:
            while True:
                self._look()
                room = max(_TASKS_PER_WORKER * self.workers - len(under_way), 0)
                for future in self._submit(sent, take(room)):
                    fetching = asyncio.run_coroutine_threadsafe(
                        _fetch(future), self._client.loop.asyncio_loop
                    )
                    under_way[fetching] = future
                    fetching.add_done_callback(arrived.put)
                if not under_way:
                    return
                yield None
                # Failures come last, so that the answers beside them are saved.
                for fetching in sorted(_drain(arrived), key=_has_failed):
                    del under_way[fetching]
                    yield pickle.loads(fetching.result())
        except Exception as error:
            raise self._explain(error) from error
        finally:
            if under_way and self._client.status == "running":
                with contextlib.suppress(Exception):  # It may be lost at this very moment.
                    self._client.cancel(list(under_way.values()))

    def _submit(self, sent: Any, tasks: list[Any]) -> list[Any]:
        if not tasks:
            return []
        first, self._submitted = self._submitted, self._submitted + len(tasks)
        keys = [f"{self._name}-{number}" for number in range(first, self._submitted)]
        pickled = list(map(pickle.dumps, tasks))  # Dask sees only bytes.
        return self._client.map(_portable_serve(), pickled, key=keys, pure=False, parcel=sent)

    def _look(self) -> None:
        """Count the workers now and then, and notice when there will be none."""
        if time.monotonic() < self._next_look:
            return
        if self._client.status != "running":
            raise ConnectionError("the scheduler is gone")
        with contextlib.suppress(TimeoutError):  # A busy scheduler is asked again later.
            threads = self._client.nthreads(callback_timeout=_CONNECT_SECONDS)
            if threads:
                self._give_up_at = math.inf
            elif self._threads != {}:
                self._begin_waiting()
            else:
                self._remind()
            self._threads = threads
            self.workers = max(sum(threads.values()), _FEWEST_WORKERS)
        if time.monotonic() > self._give_up_at:
            raise ChildProcessError(
                f"The last workers died, and no other came within {_patience():g} s. Your function "
                "may have crashed them, or they ran out of memory or time: see their logs. To wait "
                f"longer, set Dask's {_PATIENCE_SETTING}. {_KEPT}"
            )
        self._next_look = time.monotonic() + _LOOK_SECONDS

    def _begin_waiting(self) -> None:
        if self._threads and not all(map(self._took_leave, self._threads)):
            self._give_up_at = time.monotonic() + _patience()
        self._empty_since, self._remind_after = time.monotonic(), _REMINDER_SECONDS
        notify("The scheduler has no workers. Waiting for one.")

    def _remind(self) -> None:
        """To the scheduler, a long queue looks the same as a cluster that will send no worker."""
        waited = time.monotonic() - self._empty_since
        if waited >= self._remind_after:
            self._remind_after = 2 * waited
            notify(
                f"No worker has come for {waited / 60:.0f} min, and the run cannot see whether one "
                f"will. {_WHAT_TO_CHECK}"
            )

    def _took_leave(self, worker: str) -> bool:
        """Whether it was shut down, as when a cluster shrinks, and did not crash."""
        events = self._client.get_events(worker)
        return any(
            isinstance(event, dict)
            and (event.get("action") == "closing-worker" or event.get("expected"))
            for _, event in events
        )

    def _explain(self, error: Exception) -> Exception:
        from distributed import KilledWorker
        from distributed.scheduler import NoValidWorkerError, NoWorkerError

        if isinstance(error, NoWorkerError | NoValidWorkerError):
            return ChildProcessError(
                f"No worker came within {error.timeout:g} s, the limit set by Dask's "
                f"{_PATIENCE_SETTING}. {_WHAT_TO_CHECK} {_KEPT}"
            )
        if isinstance(error, KilledWorker):
            return ChildProcessError(
                f"Workers died {error.allowed_failures + 1} times on the same task: your function "
                f"crashed them, or memory ran out. See the log of {error.last_worker.address}. "
                + _KEPT
            )
        if isinstance(error, ImportError):
            return ChildProcessError(
                f"A worker cannot import peac-bench ({error}). Install version {__version__} on "
                f"every worker. {_KEPT}"
            )
        if isinstance(error, ChildProcessError | MemoryError | InputError):  # From a worker
            return error
        if isinstance(error, CancelledError | OSError) or self._client.status != "running":
            return ConnectionError(
                f"The Dask cluster was lost: its scheduler has stopped or restarted. {_KEPT}"
            )
        reason = f"{type(error).__name__}: {as_clause(error)}"
        return ChildProcessError(f"A worker failed: {reason}. {_KEPT}")


def _deposit(client: Any, parcel: bytes) -> Any:
    """Send it once. Unlike scattered data, the result of a task outlives the workers."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, parcel, key=f"peac_parcel-{uuid.uuid4().hex}")


async def _fetch(future: Any) -> bytes:
    """An answer can be lost with its worker until it is here, so only then is the task done."""
    return await future


def _drain(arrived: queue.SimpleQueue[Any]) -> list[Any]:
    """Wait briefly for an item, and return all that there are."""
    items = []
    with contextlib.suppress(queue.Empty):
        items.append(arrived.get(timeout=_LOOK_SECONDS))
        while True:
            items.append(arrived.get_nowait())
    return items


def _has_failed(fetching: Future[bytes]) -> bool:
    return fetching.cancelled() or fetching.exception() is not None


def _patience() -> float:
    import dask

    return dask.utils.parse_timedelta(dask.config.get(_PATIENCE_SETTING, None) or _PATIENCE)


def _portable_serve() -> Callable[..., bytes]:
    """Return the function that Dask calls on its workers.

    It is defined inside this one so that it travels as code, and not by name. Then the scheduler
    needs nothing of ours, and a worker that lacks this package fails one task, as Dask can report.
    """
    version = __version__

    def serve_there(task: bytes, parcel: bytes) -> bytes:
        from peac_bench._run.dask_workers import serve_on_worker

        return serve_on_worker(version, parcel, task)

    return serve_there


def serve_on_worker(version: str, parcel: bytes, task: bytes) -> bytes:
    """Keep this name and these arguments, so that a worker of another version can report that."""
    worker = f"A worker on {socket.gethostname()}"
    if version != __version__:
        raise ChildProcessError(
            f"{worker} has peac-bench {__version__}, but the caller has {version}. "
            "Install the same version on both."
        )
    try:
        batch = serve(parcel, pickle.loads(task))
    except (ChildProcessError, MemoryError, InputError):  # These explain themselves.
        raise
    except Exception as error:
        raise ChildProcessError(f"{worker} failed: {type(error).__name__}: {error}") from error
    # An import that the trial did not reach would count as a failed fit, on this worker alone.
    for errors in (batch.errors, *(each.errors for each in batch.results)) if batch else ():
        for name, trace in errors.items():
            if _FAILED_IMPORT.search(trace):
                raise ChildProcessError(f"{worker} lacks a module for {name}. {REMEDY}\n{trace}")
    return pickle.dumps(batch)
