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
from .._base.console import narrow_table, number, wrapped
from .._base.errors import InputError
from .._base.notation import parse_number
from .._estimators.registry import as_list
from .._experiment.settings import IMPERFECTIONS
from .._slices import (
    count_done,
    describe,
    fixed_imperfections,
    is_joined,
    other_axes,
    outdated_estimators,
    slice_places,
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
    "biased": "at the working point the bias exceeds the uncertainty.",
    "stuck": "around the best phase the estimates barely follow θ, so its small RMSE is of no use.",
    "lucky": "the bias merely crosses zero at the best phase, so its RMSE holds only there.",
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
        raise InputError("--compare needs two estimators, as in --compare peac-mle,peac-lsq.")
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
    on = fixed_imperfections(grid)
    settings = {k: v for k, v in settings.items() if k not in IMPERFECTIONS or k in on}
    settings |= {key: "on" if settings[key] else "off" for key in _SWITCHES if key in settings}
    for dim in other_axes(grid):
        values = grid[dim].values.tolist()
        long = len(values) > _MOST_LISTED and dim != "estimator"
        texts = [value_text(dim, value) for value in (sorted(values) if long else values)]
        listed = f"{len(texts)} values from {texts[0]} to {texts[-1]}" if long else ", ".join(texts)
        print(wrapped(f"{dim:<10} {listed}", indent=11))
    print(wrapped(", ".join(f"{key} {value_text(key, _plain(v))}" for key, v in settings.items())))
    done, total = count_done(grid)
    print(f"{done:,} of {total:,} cells are done.")
    if is_joined(grid):
        print("The grid was joined from several, and has the settings of the first.")
    elif "shard" in grid.attrs and done < total:
        print(wrapped(f"This is shard {grid.attrs['shard']}; merge joins it with the others."))
    elif done < total:
        print("The same run command resumes the scan.")
    for name in outdated_estimators(grid):
        print(f"{name} has been redefined since these cells were computed.")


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
    header = ["estimator", "max\n|bias|", "mean\nuncertainty", "in cone", "median\nRMSE/bound"]
    print(narrow_table([*header, "fits", "failed", "dropped", "CPU"], rows))
    print("Bias, uncertainty and RMSE are in radians. In cone: |bias| ≤ uncertainty.")


def _at_any_alpha(grid: "xarray.Dataset") -> "xarray.Dataset":
    """For an estimator that ignores α. In a joined grid, it may lack some."""
    if "alpha" not in grid.dims:
        return grid
    known = grid.replications.count(other_axes(grid, "alpha"))
    return grid.isel(alpha=int(known.values.argmax()))


def print_analysis(grid: "xarray.Dataset", **options: float) -> None:
    """Two tables of the curves against θ, and the working point's line where σ varies."""
    from .. import analysis

    rows = _first_rows(slice_places(grid, "theta"))
    found = analysis.summary(_corner(grid, rows), **options)
    curves = [(name, found.isel(place)) for name, place in rows]
    _print_whole_curves(curves)
    print()
    _print_best_phases(curves)
    if grid.sizes.get("sigma", 1) > 1 and uses_alpha(grid):
        rows = list(itertools.islice(slice_places(grid, "theta", "sigma"), _MOST_ROWS))
        lines = analysis.working_line(_corner(grid, rows))
        for name, place in rows:
            if uses_alpha(line := lines.isel(place)) and line.slope.notnull():
                sign = "−" if line.slope < 0 else "+"
                formula = f"θ/π = {line.intercept:.3f} {sign} {abs(line.slope):.2f} × σ"
                print(wrapped(f"Working point of {name}: {formula}, by a straight-line fit."))


def _corner(grid: "xarray.Dataset", rows: list[tuple[str, dict[str, int]]]) -> "xarray.Dataset":
    """The start of each axis, as far as these rows reach. The rest is not printed."""
    places = [place for _, place in rows]
    return grid.isel({dim: slice(1 + max(each[dim] for each in places)) for dim in places[0]})


def _print_whole_curves(curves: list[tuple[str, "xarray.Dataset"]]) -> None:
    rows = [
        [
            name,
            _bias_free_range(found),
            _angle(found.merge_phase if uses_alpha(found) else math.nan),
            number(found.cone_share, ".1%"),
            number(found.rmse_over_bound, ".2f"),
            f"{int(found.failed):,}",
            f"{int(found.dropped):,}",
        ]
        for name, found in curves
    ]
    header = ["along θ", "bias-free\nrange", "peaks\nmerge", "in cone", "median\nRMSE/bound"]
    print(narrow_table([*header, "failed", "dropped"], rows))
    if any(row[1].startswith("empty (") for row in rows):
        print("In brackets: the phase nearest to π/2, which is free of bias while the next is not.")


def _bias_free_range(found: "xarray.Dataset") -> str:
    lower, upper = _angle(found.bias_free_lower), _angle(found.bias_free_upper)
    if found.bias_free_lower.isnull():
        return "empty" if found.least_uncertainty.notnull() else "-"  # No results, no verdict
    return f"empty ({lower})" if lower == upper else f"{lower} to {upper}"


def _print_best_phases(curves: list[tuple[str, "xarray.Dataset"]]) -> None:
    header = ["where to work", "working\npoint", "uncertainty\nthere", "best\nphase", "RMSE\nthere"]
    header.append("flag")
    rows = [
        [
            name,
            _angle(found.working_point),
            number(found.working_point_uncertainty, "z.4f"),
            _angle(found.best_phase),
            number(found.best_phase_rmse, "z.4f"),
            ",".join(flag for flag in _FLAGS if found[flag]) or "-",
        ]
        for name, found in curves
    ]
    notes = ["The working point has the least uncertainty, and the best phase the least RMSE."]
    notes += [
        f"Flagged {flag}: {meaning}"
        for flag, meaning in _FLAGS.items()
        if any(flag in row[-1] for row in rows)
    ]
    if any(found.stuck or found.lucky for _, found in curves):
        header += ["usable\nphase", "RMSE\nthere"]
        for row, (_, found) in zip(rows, curves, strict=True):
            usable = [_angle(found.usable_phase), number(found.usable_phase_rmse, "z.4f")]
            row += usable if found.stuck or found.lucky else ["", ""]
        notes.append(
            "The usable phase is the best where estimates follow θ and the RMSE is not luck."
        )
    print(narrow_table(header, rows), *map(wrapped, notes), sep="\n")


def print_cells(grid: "xarray.Dataset") -> None:
    """One row for each cell, for a grid with a single θ."""
    names = ["bias", "bias_error", "uncertainty", "rmse", "cramer_rao"]
    rows = [
        [name, *(number(part[each].item(), ".5f") for each in names)]
        for name, part in _first_rows(slices(grid, "theta"))
    ]
    print(narrow_table(["in radians", *names], rows))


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
    print(wrapped(f"RMSE of {first} minus that of {second}, with its paired standard error."))
    print(narrow_table(["in radians", "difference", "error", "better"], rows))
    print(f"An estimator is called better if it wins by more than {_SIGNIFICANT} standard errors.")


def _first_rows(rows: Iterable[Row]) -> list[Row]:
    found = list(itertools.islice(rows, _MOST_ROWS + 1))
    if len(found) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} rows. See others with --select AXIS=VALUE.")
    return found[:_MOST_ROWS]


def _angle(value: Any) -> str:
    return "-" if math.isnan(value) else f"{float(value) / math.pi:.3f}π"


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value
