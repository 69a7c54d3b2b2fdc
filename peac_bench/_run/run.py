"""Running a scan: the steps of the other modules, in order."""

import contextlib
import io
import os
import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from .._base.console import notify
from .._base.interrupts import Interrupts
from .._files.output import move
from .._scan.scan import Scan
from .._scan.shards import Shard
from .._scan.tasks import Batch
from .._scan.user_checks import check_functions
from .._store import copying, layout
from .._store.checksums import Mask
from .._store.lock import sole_writer
from .._store.read import Location, read_grid, warn_of_damage
from .._store.resume import Start
from .._store.write import GuardedFile, ResultFile, Writer, new_result_file
from .local_workers import check_workers, open_pool
from .plan import Backlog, Job, Request, backlog
from .progress import show_progress
from .schedule import Schedule, compile_on_two_cores, time_per_shot

if TYPE_CHECKING:
    import xarray

_CACHED_BYTES = 2**20  # Of each variable. HDF5 2 would keep eight times that of finished cells.
_HOW_TO_RESUME = "To resume, run the same command again, without --overwrite."


def run(
    scan: Scan,
    path: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    overwrite: bool = False,
    extend: bool = False,
    shard: tuple[int, int] | str | None = None,
) -> "xarray.Dataset":
    """Compute a scan, or what its file still lacks of it.

    Parameters
    ----------
    scan
        What to compute.
    path
        The HDF5 file. Cells are saved as they finish, so after any interruption the same call goes
        on from there. None keeps the result in memory only.
    workers
        How many cores to use; all by default. The results do not depend on it.
    scheduler
        The address of a Dask scheduler, or a client, to compute there instead.
    progress
        Show the progress and the time remaining on standard error.
    overwrite
        Replace an existing file, whatever it holds.
    extend
        Let an existing file grow to its own values and estimators and those of `scan` together,
        and compute what is then missing.
    shard
        ``(3, 10)`` computes only the third of ten fair shares of the cells. Give each a file of its
        own, and join those with `merge`.

    Returns
    -------
    xarray.Dataset
        What `load` would return.

    Raises
    ------
    ValueError
        If the file cannot be written, is being written, or holds something else.
    OSError
        If the disk fills up or the cluster is lost. Saved cells are kept.

    Examples
    --------
    >>> grid = run(Scan(theta=[2.0, 2.8], estimators="peac-lsq", replications=100))
    >>> dict(grid.bias.sizes)
    {'estimator': 1, 'theta': 2, 'sigma': 1, 'alpha': 1}
    """
    request = Request.of(scan, path, overwrite, extend, shard)
    return read_grid(complete(request, workers, scheduler, progress), estimates=True)


def complete(request: Request, workers: Any, scheduler: Any, progress: bool) -> Location:
    """Do the work of `run`, and return where the result is."""
    workers, target = check_workers(workers), request.target
    if target and request.is_met():
        return target

    with Interrupts() as signals, sole_writer(target) if target else contextlib.nullcontext():
        start = request.start()  # Again, now that nobody else can change the file
        held, damage = copying.survey(start.scan, start.sources)
        left = backlog(start.scan, held, request.shard)
        with contextlib.closing(_batches(left.jobs, workers, scheduler)) as batches:
            next(batches, None)  # If the workers or the functions are of no use, no file changes.
            start.warn_of_mixing()
            for path, count in damage.items():
                warn_of_damage(path, count, "They are computed again.")
            result: Location = start.path or io.BytesIO()
            with _open_table(result, start, request.shard, held, signals) as table:
                _save(batches, table, start, left, signals, progress)
        if target and start.path and start.path != target:
            move(start.path, target)
    return target or result


def _batches(
    jobs: list[Job], workers: int, scheduler: Any
) -> Generator[tuple[Job, Batch], None, None]:
    """Each job's first batch is empty, and says that its workers are ready."""
    for job in jobs:
        with open_pool(job.scan, workers, scheduler) as pool:
            if workers > 1:
                compile_on_two_cores(job.scan)
            check_functions(job.scan)
            plan = Schedule(job.scan, job.cells, pool, time_per_shot(job.scan))
            pool.try_out()
            yield job, Batch()
            with contextlib.closing(plan.carry_out()) as batches:
                yield from ((job, batch) for batch in batches)


@contextlib.contextmanager
def _open_table(
    result: Location, start: Start, shard: Shard | None, held: Mask, signals: Interrupts
) -> Iterator[ResultFile]:
    """Make the file, with the cells of its sources, unless it is there."""
    origin = start.origin()
    attributes = origin.attributes() | ({"shard": str(shard)} if shard else {})
    if not isinstance(result, Path):
        with h5py.File(result, "w") as file:
            layout.create(file, start.scan, attributes)
            yield ResultFile(file, held, sync=lambda: None)
        return

    if not start.in_place:
        with signals.held(), new_result_file(result, start.scan, attributes) as table:
            copying.copy(start.scan, start.sources, table, signals.check)
    stack = contextlib.ExitStack()
    try:
        with signals.held():
            stream = stack.enter_context(GuardedFile(result, "r+"))
            file = stack.enter_context(h5py.File(stream, "r+", rdcc_nbytes=_CACHED_BYTES))
            origin.update(file)
        yield ResultFile(file, held, stream.sync)
    except KeyboardInterrupt:
        notify(f"Stopped. The finished cells are in {result}. {_HOW_TO_RESUME}")
        raise
    finally:
        with signals.held():
            stack.close()


def _save(
    batches: Iterator[tuple[Job, Batch]],
    table: ResultFile,
    start: Start,
    left: Backlog,
    signals: Interrupts,
    progress: bool,
) -> None:
    """Write the batches, and save the finished cells however that ends."""
    writer, reported = Writer(table, start.scan, used=start.in_place), set[str]()
    try:
        with show_progress(progress, left.cells - left.missing, left.cells) as advance:
            for job, batch in batches:
                signals.check()  # A user's function may have swallowed the exception.
                with signals.held():
                    writer.add(batch, job.estimators)
                advance(batch.progress)
                for name in batch.errors.keys() - reported:
                    reported.add(name)
                    message = f"{name} failed; see `failed`. The first error:\n{batch.errors[name]}"
                    warnings.warn(message, RuntimeWarning, stacklevel=4)
    finally:
        with signals.held():
            writer.save()
