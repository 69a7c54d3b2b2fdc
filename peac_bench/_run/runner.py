"""Running a scan: the steps of the other modules, in order."""

import contextlib
import io
import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from .._base import checks
from .._base.console import notify
from .._scan import trials
from .._scan.definition import Scan, cell_shape
from .._store import disk, layout
from .._store.reader import Source, read_grid
from .._store.resume import missing_cells
from .._store.writer import Writer
from . import probe
from .plan import Plan
from .pool import check_workers, open_pool
from .progress import show_progress
from .signals import Signals

if TYPE_CHECKING:
    import xarray

_HOW_TO_RESUME = "To resume, run the same command again, without --overwrite."


def run(
    scan: Scan,
    path: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    overwrite: bool = False,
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
    return read_grid(complete(scan, path, workers, scheduler, progress, overwrite), estimates=True)


def complete(
    scan: Scan, path: Any, workers: Any, scheduler: Any, progress: bool, overwrite: bool
) -> Source:
    """Do the work of `run`, and return where the result is."""
    if not isinstance(scan, Scan):
        raise ValueError(f"run needs a Scan, not {scan!r}. Make one with Scan(...) or study(...).")
    workers, overwrite = check_workers(workers), checks.flag("overwrite", overwrite)
    layout.file_size(scan)
    target = as_target(path)
    existing = None if overwrite else target
    if target and not len(missing_cells(scan, existing)):
        return target

    with contextlib.ExitStack() as stack:
        signals = stack.enter_context(Signals())
        if target:
            stack.enter_context(disk.sole_writer(target))
        missing = missing_cells(scan, existing)  # Again, now that nobody else can change it
        pool = stack.enter_context(open_pool(scan, workers, scheduler))
        trials.check_functions(scan)
        plan = Plan(scan, missing, pool, probe.seconds_per_shot(scan))
        pool.try_out()
        result: Source = target or io.BytesIO()
        fresh = not (existing and existing.exists())
        writer = stack.enter_context(_open_writer(result, scan, fresh, signals))
        _compute(scan, plan, missing, writer, signals, progress)
    return result


def as_target(path: Any) -> Path | None:
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"The output must be a path, not {path!r}.")
    target = Path(path).expanduser()
    try:
        # Writing through a link keeps the link, and gives both names one lock.
        target = target.resolve() if target.is_symlink() else target
        if not target.is_file():
            disk.check_writable(target)
    except OSError as error:
        raise ValueError(f"Cannot write {target}: {error.strerror}. Choose another path.") from None
    return target


@contextlib.contextmanager
def _open_writer(result: Source, scan: Scan, fresh: bool, signals: Signals) -> Iterator[Writer]:
    """Yield a writer, and save what it still holds however the block ends."""
    if not isinstance(result, Path):
        with h5py.File(result, "w") as file:
            layout.create(file, scan)
            yield (writer := Writer(file, scan, sync=lambda: None))
            writer.save()
        return

    stack = contextlib.ExitStack()
    try:
        with signals.held():
            if fresh:
                disk.create(result, scan)
            stream = stack.enter_context(disk.Stream(result, "r+"))
            writer = Writer(stack.enter_context(h5py.File(stream, "r+")), scan, stream.sync)
            stack.callback(writer.save)
            writer.record_version()
        yield writer
    except KeyboardInterrupt:
        notify(f"Stopped. The finished cells are in {result}. {_HOW_TO_RESUME}")
        raise
    finally:
        with signals.held():
            stack.close()


def _compute(
    scan: Scan, plan: Plan, missing: Any, writer: Writer, signals: Signals, progress: bool
) -> None:
    total = math.prod(cell_shape(scan))
    reported: set[str] = set()
    with (
        show_progress(progress, total - len(missing), total) as advance,
        contextlib.closing(plan.carry_out()) as batches,
    ):
        for batch in batches:
            signals.check()  # A user's function may have swallowed the exception.
            with signals.held():
                writer.add(batch)
            advance(batch.progress)
            for name in batch.errors.keys() - reported:
                reported.add(name)
                message = f"{name} failed; see `failed`. The first error:\n{batch.errors[name]}"
                warnings.warn(message, RuntimeWarning, stacklevel=4)
