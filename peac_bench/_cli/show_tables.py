"""The longer tables of ``peac-bench show``: curves, cells and comparisons."""

import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from .._base.console import narrow_table, number, wrapped
from .._slices import describe, other_axes, slice_places, slices, uses_alpha
from .show_best import FLAGS, MOST_ROWS, USABLE, angle, corner, flag_notes, print_working_lines

if TYPE_CHECKING:
    import xarray

_SIGNIFICANT = 3  # Standard errors. At two, chance would name a winner in every twentieth row.

Row = TypeVar("Row")


def print_curves(grid: "xarray.Dataset", **options: float) -> None:
    """Two tables of the curves against θ, and the working point's line where σ varies."""
    from .. import analysis

    rows = _first_rows(slice_places(grid, "theta"))
    found = analysis.summary(corner(grid, [place for _, place in rows]), **options)
    curves = [(name, found.isel(place)) for name, place in rows]
    _print_whole_curves(curves)
    print()
    _print_best_phases(curves)
    print_working_lines(grid)


def _print_whole_curves(curves: list[tuple[str, "xarray.Dataset"]]) -> None:
    rows = [
        [
            name,
            _bias_free_range(found),
            angle(found.merge_phase if uses_alpha(found) else math.nan),
            number(found.cone_share, ".1%"),
            number(found.rmse_over_bound, ".2f"),
            f"{int(found.failed):,}",
            f"{int(found.dropped):,}",
        ]
        for name, found in curves
    ]
    header = ["along θ", "bias-free\nrange", "peaks\nmerge", "in cone", "median\nRMSE/bound"]
    print(narrow_table([*header, "failed", "dropped"], rows))
    if any(found.bias_free_too_few for _, found in curves):
        print("* The replications were too few to rule out a bias far above the tolerance there.")


def _bias_free_range(found: "xarray.Dataset") -> str:
    lower, upper = angle(found.bias_free_lower), angle(found.bias_free_upper)
    if found.bias_free_lower.isnull():
        return "empty" if found.least_uncertainty.notnull() else "-"  # No results, no verdict
    mark = "*" if found.bias_free_too_few else ""
    return (lower if lower == upper else f"{lower} to {upper}") + mark


def _print_best_phases(curves: list[tuple[str, "xarray.Dataset"]]) -> None:
    header = ["least error", "working\npoint", "uncertainty\nthere", "best\nphase", "RMSE\nthere"]
    header.append("flag")
    rows = [
        [
            name,
            angle(found.working_point),
            number(found.working_point_uncertainty, "z.4f"),
            angle(found.best_phase),
            number(found.best_phase_rmse, "z.4f"),
            ",".join(flag for flag in FLAGS if found[flag]) or "-",
        ]
        for name, found in curves
    ]
    notes = ["The working point has the least uncertainty, and the best phase the least RMSE."]
    notes += flag_notes(flag for flag in FLAGS if any(flag in row[-1] for row in rows))
    if any(found.stuck or found.lucky for _, found in curves):
        header += ["usable\nphase", "RMSE\nthere"]
        for row, (_, found) in zip(rows, curves, strict=True):
            usable = [angle(found.usable_phase), number(found.usable_phase_rmse, "z.4f")]
            row += usable if found.stuck or found.lucky else ["", ""]
        notes.append(USABLE)
    print(narrow_table(header, rows), *map(wrapped, notes), sep="\n")


def print_cells(grid: "xarray.Dataset") -> None:
    """One row for each cell, for a grid with a single θ."""
    names = ["bias", "bias_error", "uncertainty", "rmse", "cramer_rao"]
    rows = [
        [name, *(number(part[each].item(), ".5f") for each in names)]
        for name, part in _first_rows(slices(grid, "theta"))
    ]
    print(narrow_table(["in radians", *names], rows))


def print_comparison(grid: "xarray.Dataset", first: str, second: str) -> None:
    """One row for each cell. Only those that are printed are compared, since that may be slow."""
    from .. import analysis

    dims = other_axes(grid, "estimator")
    named = [dim for dim in dims if grid.sizes[dim] > 1 or dim == "theta"]
    indices = itertools.product(*(range(grid.sizes[dim]) for dim in dims))
    places = [
        dict(zip(dims, each, strict=True)) for each in itertools.islice(indices, MOST_ROWS + 1)
    ]
    found = analysis.compare(corner(grid, places[:MOST_ROWS]), first, second, progress=True)
    rows = []
    for place in _first_rows(places):
        cell = found.isel(place)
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
    found = list(itertools.islice(rows, MOST_ROWS + 1))
    if len(found) > MOST_ROWS:
        print(f"These are the first {MOST_ROWS} rows. See others with --select AXIS=VALUE.")
    return found[:MOST_ROWS]
