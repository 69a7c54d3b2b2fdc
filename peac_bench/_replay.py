"""The single estimates of a grid's cells, computed again from what the grid says of itself."""

import json
import math
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import joblib
import numpy as np

from ._base import checks
from ._base.checks import Array
from ._base.errors import InputError
from ._base.version import __version__
from ._base.warn import warn
from ._estimators.compiling import SHOT_KERNELS, compile_kernels
from ._estimators.registry import BUILT_IN, PeacOptions
from ._experiment.settings import IMPERFECTIONS, PAPER, SETTINGS, Model, check_each
from ._experiment.shots import ShotSource, block_size, blocks
from ._experiment.theory import unfold
from ._run.progress import Advance, show_progress
from ._slices import check_grid, is_joined, outdated_estimators
from ._store.layout import ESTIMATE

if TYPE_CHECKING:
    import xarray

Result = TypeVar("Result")

_MOST_ESTIMATES = 250_000_000  # 2 GB
_PART_ESTIMATES = 2_000_000
_TASK_BLOCKS = 20  # Ctrl-C has to wait for a thread's task.
# In standard errors. Rounding moves a statistic by far less, and other shots by about one.
_MISMATCH = 0.05
_ROUNDING = 1e-12  # Radians
_RULES = ("seed", "common_shots", "out_of_range")
_REMEDY = "run the scan with --keep-estimates (keep_estimates=True), and load the estimates too"


def replay(
    grid: "xarray.Dataset", *, workers: int | None = None, progress: bool = False
) -> "xarray.Dataset":
    """Return the same cells with the variable `estimate`, as if the scan had kept its estimates.

    This draws each cell's shots again and repeats its fits, which takes as long as it did in the
    scan. So select the cells first. Unfinished cells stay empty.

    Parameters
    ----------
    grid
        From `run` or `load`, or a selection that still has its coordinates and attributes.
    workers, progress
        As in `run`.

    Warns
    -----
    UserWarning
        If the estimates do not give the bias and the uncertainty that the grid holds.

    Raises
    ------
    InputError
        For an estimator or a simulator of your own, since a grid holds only its name.

    Examples
    --------
    >>> import peac_bench as pb
    >>> grid = pb.run(pb.Scan(theta="0.5pi:pi:6", estimators="peac-lsq", replications=100))
    >>> replay(grid.sel(theta=1.7, method="nearest")).estimate.squeeze().shape
    (100,)
    """
    _check(grid)
    [whole] = _replay_each(grid, [grid], workers, progress, lambda part: part)
    return whole


def replay_in_parts(
    grid: "xarray.Dataset",
    workers: int | None,
    progress: bool,
    reduce: Callable[["xarray.Dataset"], Result],
) -> list[Result]:
    """Replay a few θ at a time and `reduce` them, so that memory never holds all estimates."""
    _check(grid)
    count = grid.sizes["theta"]
    step = max(_PART_ESTIMATES * count // (grid.bias.size * _length(grid)), 1)
    parts = [grid.isel(theta=slice(start, start + step)) for start in range(0, count, step)]
    return _replay_each(grid, parts, workers, progress, reduce)


def _check(grid: "xarray.Dataset") -> None:
    """Refuse a grid that does not say all that decides its estimates."""
    checked = check_grid(grid, "estimator", "sigma", "alpha")
    users = [f"estimator {n}" for n in np.ravel(grid.estimator).tolist() if n not in BUILT_IN]
    if "simulator" in grid.attrs:
        name = grid.attrs["simulator"]
        raise InputError(
            f"Cannot replay the simulator {name}: it is a function of your own, and a result file "
            f"holds only its name. To get its estimates, {_REMEDY}."
        )
    if users:
        raise InputError(
            f"Cannot replay the {users[0]}: it is a function of your own, and a result file holds "
            f"only its name. Select other estimators, or {_REMEDY}."
        )
    # A file from before a setting existed does not name it.
    defined = json.loads(grid.attrs.get("definition", "{}"))
    needed = [name for name in SETTINGS if name in defined or name not in IMPERFECTIONS]
    for name in (*needed, "seed", "out_of_range", "replications", "uncertainty"):
        if name not in checked.variables and name not in grid.attrs:
            raise InputError(
                f"Cannot replay a grid that has lost its {name}. Select without drop=True, and "
                "keep the variables and the attributes."
            )


def _length(grid: "xarray.Dataset") -> int:
    """Of the axis `replication`. Under `precision`, a cell may fill only the start of it."""
    return int(np.nanmax(grid["replications"].values, initial=grid.attrs.get("replications", 1)))


def _replay_each(
    grid: "xarray.Dataset",
    parts: list["xarray.Dataset"],
    workers: int | None,
    progress: bool,
    reduce: Callable[["xarray.Dataset"], Result],
) -> list[Result]:
    workers, length = checks.workers(workers), _length(grid)
    if (size := max(part.bias.size for part in parts) * length) > _MOST_ESTIMATES:
        raise InputError(
            f"These cells have {size:,} estimates, above the limit of {_MOST_ESTIMATES:,} that "
            "are replayed at once. Select fewer cells."
        )
    compile_kernels((BUILT_IN[name] for name in np.ravel(grid.estimator)), SHOT_KERNELS, workers)
    results, gaps = [], []
    with show_progress(progress, 0, int(grid["replications"].sum()), "fits") as advance:
        for part in parts:
            estimates = _estimates(part, length, workers, advance)
            gaps.append(_mismatch(part, estimates))
            results.append(reduce(_with_estimates(part, estimates)))
    _warn_of_mismatch(grid, np.concatenate(gaps))
    return results


class _Cell(NamedTuple):
    """All that decides a cell's estimates, apart from the estimator and α."""

    model: Model
    source: ShotSource
    drop: bool
    replications: int


def _estimates(grid: "xarray.Dataset", length: int, workers: int, advance: Advance) -> Array:
    """A row for each entry of `bias`, in its order."""
    names, alphas = _column(grid, "estimator"), _column(grid, "alpha")
    estimates = np.full((grid.bias.size, length), np.nan)

    def fill(cell: _Cell, entries: list[int], start: int, stop: int) -> int:
        own_alphas = list(dict.fromkeys(alphas[entry] for entry in entries))
        options = PeacOptions(np.array(own_alphas, float), cell.drop)
        at = start
        for plus, minus in blocks(cell.model, cell.source, start, stop):
            folded = {
                name: BUILT_IN[name].apply(plus, minus, options).outcomes["theta"]
                for name in {names[entry] for entry in entries}
            }
            for entry in entries:
                column = own_alphas.index(alphas[entry]) if BUILT_IN[names[entry]].uses_alpha else 0
                found = folded[names[entry]][:, column]
                estimates[entry, at : at + len(plus)] = unfold(found, cell.model.theta)
            at += len(plus)
        return len(entries) * (stop - start)

    tasks = (
        joblib.delayed(fill)(cell, entries, start, min(start + step, cell.replications))
        for cell, entries in _cells(grid).items()
        for step in [_TASK_BLOCKS * block_size(cell.model.shots)]
        for start in range(0, cell.replications, step)
    )
    # Kernels release the GIL, so the workers are threads.
    for fits in joblib.Parallel(workers, "threading", return_as="generator", batch_size=1)(tasks):
        advance(fits)
    return estimates


def _cells(grid: "xarray.Dataset") -> dict[_Cell, list[int]]:
    """The entries of each finished cell, which share its shots."""
    columns = [_column(grid, name) for name in (*SETTINGS, *_RULES, "replications")]
    rows = defaultdict(list)
    for entry, (done, *row) in enumerate(zip(_column(grid, "done"), *columns, strict=True)):
        if done == 1 and row[-1] > 0:  # Joining grids leaves NaN in the gaps.
            rows[tuple(row)].append(entry)
    cells = {}
    for (*settings, seed, common, rule, count), entries in rows.items():
        model = Model(**check_each(dict(zip(SETTINGS, settings, strict=True))))
        source = ShotSource(int(seed), bool(common))
        cells[_Cell(model, source, rule == "drop", int(count))] = entries
    return cells


def _column(grid: "xarray.Dataset", name: str) -> list[Any]:
    """The value of a variable, a coordinate or an attribute at each entry of `bias`."""
    if name in grid.variables:
        return grid[name].variable.set_dims(grid.bias.sizes).values.ravel().tolist()
    return [grid.attrs.get(name, getattr(PAPER, name, None))] * grid.bias.size


def _with_estimates(grid: "xarray.Dataset", estimates: Array) -> "xarray.Dataset":
    dims, length = (*grid.bias.dims, "replication"), estimates.shape[1]
    attributes = {"long_name": ESTIMATE.long_name, "units": ESTIMATE.units}
    variable = dims, estimates.reshape(*grid.bias.shape, length), attributes
    bare = grid.drop_vars(["estimate", "replication"], errors="ignore")
    return bare.assign(estimate=variable).assign_coords(replication=np.arange(length))


def _mismatch(grid: "xarray.Dataset", estimates: Array) -> Array:
    """How far each entry's bias or uncertainty is from the stored one, in standard errors."""
    gaps = []
    stored = zip(*(_column(grid, name) for name in ("theta", "bias", "uncertainty")), strict=True)
    for row, (theta, bias, uncertainty) in zip(estimates, stored, strict=True):
        kept = row[~np.isnan(row)] - theta
        if not len(kept) or math.isnan(bias):
            gaps.append(math.inf if len(kept) or not math.isnan(bias) else 0)
            continue
        gap = np.fmax(abs(kept.mean() - bias), abs(kept.std(ddof=len(kept) > 1) - uncertainty))
        rounding = _ROUNDING * (1 + abs(theta))
        gaps.append(gap / np.fmax(uncertainty / math.sqrt(len(kept)), rounding / _MISMATCH))
    return np.array(gaps)


def _warn_of_mismatch(grid: "xarray.Dataset", gaps: Array) -> None:
    if not (count := int(np.sum(gaps > _MISMATCH))):
        return
    by = f", by up to {gaps.max():.2g} standard errors" if np.isfinite(gaps).all() else ""
    facts = [f"{name} has been redefined since." for name in outdated_estimators(grid)]
    if is_joined(grid):
        facts.append("The grid was joined from several, and has the settings of the first.")
    if (version := grid.attrs.get("peac_bench_version", __version__)) != __version__:
        facts.append(f"The scan was begun by peac-bench {version}, and this is {__version__}.")
    seen = (
        f"The replayed estimates do not match the stored bias or uncertainty in {count:,} of "
        f"{len(gaps):,} results{by}. They are not the estimates that the scan had."
    )
    warn(" ".join([seen, *facts]))
