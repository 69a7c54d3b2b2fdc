"""``peac-bench show``: a grid in words and tables."""

import itertools
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
import typer

from .._base import checks
from .._base.console import number, printable, table
from .._base.notation import parse_number
from .._estimators.registry import as_list
from .._experiment.settings import IMPERFECTIONS, PAPER
from .._slices import (
    count_done,
    describe,
    other_axes,
    outdated_estimators,
    slices,
    uses_alpha,
    value_text,
)
from .options import Grid, Select, read_selection, text
from .output import duration, print_csv

if TYPE_CHECKING:
    import xarray

_MOST_ROWS = 60
_MOST_LISTED = 5
_FLAGS = {
    "biased": "|bias| > uncertainty at the working point, so that uncertainty misleads.",
    "stuck": "around the best phase the estimates barely follow θ, so that RMSE misleads.",
    "lucky": "the bias merely crosses zero at the best phase, so that RMSE holds only there.",
}
_SWITCHES = ("keep_estimates", "common_shots")  # A file has them as 0 or 1.
_SIGNIFICANT = 3  # Standard errors. At two, chance would name a winner in every twentieth row.

Row = TypeVar("Row")


def show(
    file: Grid = Path("grid.h5"),
    select: Select = None,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print a row for each cell and estimator.")
    ] = False,
    compare: Annotated[
        str | None, text("The difference of two estimators' RMSE, cell by cell.", metavar="A,B")
    ] = None,
    tolerance: Annotated[
        str | None, text("The largest bias that counts as none. [default: 0.01]", metavar="RAD")
    ] = None,
) -> None:
    """Summarise a grid: best phase, bias, failed fits and more."""
    options = {}
    if tolerance is not None:
        options["tolerance"] = checks.real("tolerance", parse_number("tolerance", tolerance), 0)
    if compare is not None:
        _compare(read_selection(file, select, estimates=True), as_list(compare), csv)
        return
    grid = read_selection(file, select, estimates=False)
    if csv:
        print_csv(grid, like="bias")
        return
    print_definition(grid)
    print()
    print_estimators(grid)
    print()
    if grid.sizes["theta"] > 1:
        print_analysis(grid, **options)
    else:
        print_cells(grid)


def _compare(grid: "xarray.Dataset", names: list[str], csv: bool) -> None:
    from .. import analysis

    if len(names) != 2:
        raise ValueError("--compare needs two estimators, as in --compare peac-mle,peac-lsq.")
    found = analysis.compare(grid, *names)
    if csv:
        print_csv(found, like="difference")
    else:
        print_comparison(found, *names)


def print_definition(grid: "xarray.Dataset") -> None:
    definition = json.loads(grid.attrs.get("definition", "{}"))
    parameters = definition.get("parameters", {})
    settings = {
        key: grid.attrs[key]
        for key in (*definition, *parameters)
        if key in grid.attrs and key not in grid.coords
    }
    # Imperfections that are off would bury the rest.
    settings = {
        k: v for k, v in settings.items() if k not in IMPERFECTIONS or v != getattr(PAPER, k)
    }
    settings |= {key: "on" if settings[key] else "off" for key in _SWITCHES if key in settings}
    for dim in other_axes(grid):
        values = grid[dim].values.tolist()
        long = len(values) > _MOST_LISTED and dim != "estimator"
        texts = [value_text(dim, value) for value in (sorted(values) if long else values)]
        listed = f"{len(texts)} values from {texts[0]} to {texts[-1]}" if long else ", ".join(texts)
        print(f"{dim:<10} {listed}")
    print(", ".join(f"{key} {value_text(key, _plain(v))}" for key, v in settings.items()))
    (done, total), rest = count_done(grid), ""
    if _is_joined(grid, definition | parameters):
        rest = " The grid was joined from several, and has the settings of the first."
    elif "shard" in grid.attrs and done < total:
        rest = printable(f" This is shard {grid.attrs['shard']}; merge joins it with the others.")
    elif done < total:
        rest = " The same run command resumes the scan."
    print(f"{done:,} of {total:,} cells are done.{rest}")
    for name in outdated_estimators(grid):
        print(f"{name} has been redefined since these cells were computed.")


def _is_joined(grid: "xarray.Dataset", definition: dict[str, Any]) -> bool:
    """Whether the grid has cells that its definition has not."""
    axes: dict[str, Any] = definition | {"estimator": definition.get("estimators")}
    return any(
        not isinstance(axes.get(dim), list)
        or not {*grid[dim].values.tolist()} <= {*axes[dim], math.inf}
        for dim in other_axes(grid)
    )


def print_estimators(grid: "xarray.Dataset") -> None:
    """One row for each estimator, over the whole grid."""
    from .. import analysis

    rows = []
    for name, whole in slices(grid, *other_axes(grid, "estimator")):
        part = whole if uses_alpha(whole) else _at_any_alpha(whole)
        rows.append(
            [
                name,
                number(abs(part.bias).max(), ".4f"),
                number(part.uncertainty.mean(), ".4f"),
                number(analysis.cone_share(part, ...), ".1%"),
                number(analysis.rmse_over_bound(part, ...), ".2f"),
                *(f"{int(part[count].sum()):,}" for count in ("replications", "failed", "dropped")),
                duration(float(whole.seconds.sum())),
            ]
        )
    header = ["estimator", "max |bias|", "uncertainty", "in cone", "RMSE/bound"]
    print(table([*header, "fits", "failed", "dropped", "CPU"], rows))
    print("In radians; mean uncertainty, median RMSE/bound. In cone: |bias| ≤ uncertainty.")


def _at_any_alpha(grid: "xarray.Dataset") -> "xarray.Dataset":
    """For an estimator that ignores α. In a joined grid, it may lack some."""
    if "alpha" not in grid.dims:
        return grid
    known = grid.replications.count(other_axes(grid, "alpha"))
    return grid.isel(alpha=int(known.values.argmax()))


def print_analysis(grid: "xarray.Dataset", **options: float) -> None:
    """One row for each curve against θ, and the working point's line where σ varies."""
    from .. import analysis

    rows = []
    for name, part in _first_rows(slices(grid, "theta")):
        found = analysis.summary(part, **options)
        free = f"{_angle(found.bias_free_lower)} to {_angle(found.bias_free_upper)}"
        rows.append(
            [
                name,
                _angle(found.working_point),
                number(found.working_point_uncertainty, ".4f"),
                _angle(found.merge_phase if uses_alpha(part) else math.nan),
                free if found.bias_free_lower.notnull() else "-",
                number(found.cone_share, ".1%"),
                number(found.rmse_over_bound, ".2f"),
                f"{int(found.failed):,}",
                f"{int(found.dropped):,}",
                _angle(found.best_phase),
                number(found.best_phase_rmse, ".4f"),
                ",".join(flag for flag in _FLAGS if found[flag]) or "-",
            ]
        )
    header = ["along θ", "working point", "uncertainty", "peaks merge", "bias-free", "in cone"]
    print(table([*header, "RMSE/bound", "failed", "dropped", "best phase", "RMSE", "flag"], rows))
    print("The working point has the least uncertainty, and the best phase the least RMSE.")
    for flag, meaning in _FLAGS.items():
        if any(flag in row[-1] for row in rows):
            print(f"Flagged {flag}: {meaning}")

    for name, part in itertools.islice(slices(grid, "theta", "sigma"), _MOST_ROWS):
        if uses_alpha(part) and (line := analysis.working_line(part)).slope.notnull():
            print(f"Working point of {name}: θ/π = {line.intercept:.3f} {line.slope:+.2f} σ")


def print_cells(grid: "xarray.Dataset") -> None:
    """One row for each cell, for a grid with a single θ."""
    names = ["bias", "bias_error", "uncertainty", "rmse", "cramer_rao"]
    rows = [
        [name, *(number(part[each].item(), ".5f") for each in names)]
        for name, part in _first_rows(slices(grid, "theta"))
    ]
    print(table(["in radians", *names], rows))


def print_comparison(found: "xarray.Dataset", first: str, second: str) -> None:
    """One row for each cell of what `analysis.compare` has found."""
    dims = [str(dim) for dim in found.difference.dims]
    named = [dim for dim in dims if found.sizes[dim] > 1 or dim == "theta"]
    rows = []
    for place in _first_rows(np.ndindex(found.difference.shape)):
        cell = found.isel(dict(zip(dims, place, strict=True)))
        difference, error = cell.difference.item(), cell.difference_error.item()
        winner = first if difference < 0 else second
        better = winner if abs(difference) > _SIGNIFICANT * error else "-"
        rows.append(
            [describe(cell, named), number(difference, "+.6f"), number(error, ".6f"), better]
        )
    print(printable(f"RMSE of {first} less that of {second}, with its paired standard error."))
    print(table(["in radians", "difference", "error", "better"], rows))
    print(f"Better: by more than {_SIGNIFICANT} standard errors.")


def _first_rows(rows: Iterable[Row]) -> list[Row]:
    found = list(itertools.islice(rows, _MOST_ROWS + 1))
    if len(found) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} rows. See others with --select AXIS=VALUE.")
    return found[:_MOST_ROWS]


def _angle(value: Any) -> str:
    return "-" if math.isnan(value) else f"{float(value) / math.pi:.3f}π"


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value
