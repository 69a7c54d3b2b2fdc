"""Running a scan: decide what is missing, compute it, write it, and read the result."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from .._base import checks
from .._base.console import notify
from .._base.interrupts import Interrupts
from .._base.warn import warn
from .._files.output import move
from .._scan.scan import Scan
from .._store.carry_over import copy_entries
from .._store.earlier_files import keep_earlier
from .._store.lock import sole_writer
from .._store.provenance import Origin, warn_of_mixing
from .._store.read import Location, read_grid, warn_of_damage
from .._store.write import GuardedFile, ResultFile, Writer, lay_out, new_result_file
from .dask_workers import open_cluster
from .local_workers import open_local_pool
from .missing_cells import Plan
from .plan_warnings import warn_of_plan
from .progress import show_progress
from .schedule import Pool, Schedule

if TYPE_CHECKING:
    import xarray

_CACHED_BYTES = 2**20  # For each variable. HDF5 2 would cache 8 MB of cells that are finished.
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
    keep_cells: bool = False,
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
        and compute what is then missing. With ``study(path, ...)`` as the scan, you give only
        what is new.
    shard
        ``(3, 10)`` computes only the third of ten fair shares of the cells. Give each a file of its
        own, and join those with `merge`.
    keep_cells
        Your word that an edit of your estimator or simulator changes no result. The file keeps its
        cells, and records that it may mix two versions. Otherwise they are computed again, and
        the earlier file is kept as ``NAME.earlier-1``.

    Returns
    -------
    xarray.Dataset
        What `load` would return.

    Raises
    ------
    InputError
        If the file cannot be written, is being written, or holds something else.
    OSError
        If the disk fills up or the cluster is lost. Saved cells are kept.

    Examples
    --------
    >>> grid = run(Scan(theta=[2.0, 2.8], estimators="peac-lsq", replications=100))
    >>> dict(grid.bias.sizes)
    {'estimator': 1, 'theta': 2, 'sigma': 1, 'alpha': 1}
    """
    make_plan = partial(Plan, scan, path, overwrite, extend, shard, keep_cells)
    return read_grid(complete(make_plan, workers, scheduler, progress), estimates=True)


def complete(
    make_plan: Callable[[], Plan], workers: Any, scheduler: Any, progress: bool
) -> Location:
    """Do the work of `run` without reading the result, and return where the result is."""
    plan, workers = make_plan(), checks.workers(workers)
    warn_of_plan(plan)
    if plan.target and plan.in_place and not plan.jobs:
        return plan.target  # It takes no lock, so the file may be read-only.

    with Interrupts() as interrupts, contextlib.ExitStack() as stack:
        if plan.target:
            stack.enter_context(sole_writer(plan.target))
            plan = make_plan()  # Again, now that nobody else can change the file
        # The functions and the workers are tried first. If they are of no use, no file changes.
        pool = stack.enter_context(_open_pool(plan, workers, scheduler))
        schedules = [Schedule(job, pool, workers) for job in plan.jobs]

        warn_of_mixing(plan.sources, plan.scan)
        for path, count in plan.damage.items():
            warn_of_damage(path, count, "They are computed again.")
        result: Location = plan.path or io.BytesIO()
        with _open_file(result, plan, interrupts) as file:
            _compute_and_write(schedules, file, plan, interrupts, progress)
        if plan.path and plan.target and plan.path != plan.target:
            _keep_if_discarded(plan.target, plan)
            move(plan.path, plan.target)
    return plan.target or result


def _keep_if_discarded(path: Path, plan: Plan) -> None:
    if path in plan.discarded:
        keep_earlier(path)


def _open_pool(plan: Plan, workers: int, scheduler: Any) -> contextlib.AbstractContextManager[Pool]:
    if scheduler is not None and plan.jobs:
        return open_cluster(scheduler)
    return open_local_pool([job.scan for job in plan.jobs], workers)


@contextlib.contextmanager
def _open_file(result: Location, plan: Plan, interrupts: Interrupts) -> Iterator[ResultFile]:
    """Open the result for writing. If it has to be made anew, copy the sources' cells into it."""
    origin = Origin.join(
        [*(each.origin for each in plan.sources), Origin.here(plan.scan)], plan.revisions
    )
    if not isinstance(result, Path):
        with h5py.File(result, "w") as file:
            lay_out(file, plan.scan, origin, plan.shard)
            yield ResultFile(file, plan.held, sync=lambda: None)
        return

    if not plan.in_place:
        _keep_if_discarded(result, plan)
        with interrupts.held(), new_result_file(result, plan.scan, origin, plan.shard) as new:
            copy_entries(plan.scan, plan.revisions, plan.sources, new, interrupts.check)
    stack = contextlib.ExitStack()
    try:
        with interrupts.held():
            stream = stack.enter_context(GuardedFile(result, "r+"))
            file = stack.enter_context(h5py.File(stream, "r+", rdcc_nbytes=_CACHED_BYTES))
            origin.update(file)
        yield ResultFile(file, plan.held, stream.sync)
    except KeyboardInterrupt:
        notify(f"Stopped. The finished cells are in {result}. {_HOW_TO_RESUME}")
        raise
    finally:
        with interrupts.held():
            stack.close()


def _compute_and_write(
    schedules: list[Schedule], file: ResultFile, plan: Plan, interrupts: Interrupts, progress: bool
) -> None:
    """The finished cells are saved, however this ends."""
    writer, reported = Writer(file, plan.scan, used=plan.in_place), set[str]()
    missing, total = plan.count_cells()
    try:
        with show_progress(progress, total - missing, total) as advance:
            for schedule in schedules:
                with contextlib.closing(schedule.batches()) as batches:
                    for batch in batches:
                        interrupts.check()  # A user's function may have swallowed the exception.
                        with interrupts.held():
                            writer.add(batch, schedule.job.estimators)
                        advance(batch.progress)
                        _warn_of_errors(batch.errors, reported)
    finally:
        with interrupts.held():
            writer.save()


def _warn_of_errors(errors: dict[str, str], reported: set[str]) -> None:
    """Once for each of the user's estimators."""
    for name in errors.keys() - reported:
        reported.add(name)
        counted = "The variable `failed` counts them"
        message = f"{name} failed on some replications. {counted}. The first error:\n{errors[name]}"
        warn(message, RuntimeWarning)
