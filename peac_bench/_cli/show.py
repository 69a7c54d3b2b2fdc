"""``peac-bench show``: a grid in words and tables."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._base import checks
from .._base.console import narrow_table, number, wrapped
from .._base.errors import InputError
from .._base.notation import parse_number
from .._estimators.registry import as_list
from .._experiment.settings import IMPERFECTIONS
from .._slices import (
    count_done,
    fixed_unlike_the_papers,
    is_joined,
    other_axes,
    outdated_estimators,
    slices,
    uses_alpha,
    value_text,
    with_settings,
)
from .._store.layout import DOUBTS
from .options import Grid, Select, read_selection, text
from .output import duration, print_csv
from .show_best import print_optimum, print_where_to_work
from .show_tables import print_cells, print_comparison, print_curves

if TYPE_CHECKING:
    import xarray

_MOST_LISTED = 5
_SWITCHES = ("keep_estimates", "common_shots")  # A file has them as 0 or 1.
_OF_THE_RUN = (*_SWITCHES, "seed", "out_of_range")
_LAST_COLUMNS = ("amplitude", "shots")


def show(
    file: Grid = Path("grid.h5"),
    select: Select = None,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print a row for each cell, or for each row of --best.")
    ] = False,
    compare: Annotated[
        str | None, text("The difference of two estimators' RMSE, cell by cell.", metavar="A,B")
    ] = None,
    tolerance: Annotated[
        str | None,
        text(
            "The largest bias that counts as none. Implies --details. [default: 0.01]",
            metavar="RAD",
        ),
    ] = None,
    best: Annotated[
        str | None,
        text("The best values of these axes, for each value of the others.", metavar="theta,alpha"),
    ] = None,
    details: Annotated[
        bool, typer.Option("--details", help="Add the settings, and statistics of each curve.")
    ] = False,
) -> None:
    """Summarise a grid: where to work, and how sure that is."""
    from .. import analysis

    options = {}
    if tolerance is not None:
        options["tolerance"] = checks.real("tolerance", parse_number("tolerance", tolerance), 0)
    if compare is not None:
        if best is not None:
            raise InputError("--best and --compare print different tables. Give one of them.")
        _compare(read_selection(file, select, estimates=True), as_list(compare), csv)
        return
    grid = read_selection(file, select, estimates=False)
    if csv:
        found = grid if best is None else analysis.optimum(grid, as_list(best))
        print_csv(with_settings(found, grid, *_LAST_COLUMNS), like="rmse")
        return

    details = details or tolerance is not None
    if best is None:
        print_where_to_work(grid, with_lines=not details)  # The details end with all lines.
    else:
        print_optimum(grid, as_list(best))
        print()
    print_definition(grid, details)
    print(*map(wrapped, _notes(grid)), sep="\n")
    if details:
        print()
        print_estimators(grid)
    if grid.sizes["theta"] == 1 and (details or best is None):
        print()
        print_cells(grid)
    elif details:
        print()
        print_curves(grid, **options)
    elif best is None:
        print("--details adds each curve's working point and bias-free range, and more.")


def _compare(grid: "xarray.Dataset", names: list[str], csv: bool) -> None:
    from .. import analysis

    if len(names) != 2:
        raise InputError("--compare needs two estimators, as in --compare peac-mle,peac-lsq.")
    if csv:
        print_csv(analysis.compare(grid, *names, progress=True), like="difference")
    else:
        print_comparison(grid, *names)


def print_definition(grid: "xarray.Dataset", details: bool) -> None:
    """The settings. Without `details`, only those of the experiment that have a single value."""
    definition = json.loads(grid.attrs.get("definition", "{}"))
    parameters = definition.get("parameters", {})
    settings = {
        key: grid.attrs[key]
        for key in (*definition, *parameters)
        if key in grid.attrs and key not in grid.coords
    }
    # Imperfections that are off would bury the rest.
    on = fixed_unlike_the_papers(grid)
    settings = {k: v for k, v in settings.items() if k not in IMPERFECTIONS or k in on}
    settings |= {key: "on" if settings[key] else "off" for key in _SWITCHES if key in settings}
    if details:
        _print_axes(grid)
    else:
        single = [dim for dim in other_axes(grid, "estimator") if grid.sizes[dim] == 1]
        axes = {dim: grid[dim].item() for dim in single if dim != "alpha" or uses_alpha(grid)}
        settings = axes | {key: each for key, each in settings.items() if key not in _OF_THE_RUN}
    print(wrapped(", ".join(f"{key} {value_text(key, _plain(v))}" for key, v in settings.items())))


def _print_axes(grid: "xarray.Dataset") -> None:
    for dim in other_axes(grid):
        values = grid[dim].values.tolist()
        long = len(values) > _MOST_LISTED and dim != "estimator"
        texts = [value_text(dim, value) for value in (sorted(values) if long else values)]
        listed = f"{len(texts)} values from {texts[0]} to {texts[-1]}" if long else ", ".join(texts)
        print(wrapped(f"{dim:<10} {listed}", indent=11))


def _notes(grid: "xarray.Dataset") -> Iterator[str]:
    """What a reader must know of the file, however short the rest is."""
    done, total = count_done(grid)
    yield f"{done:,} of {total:,} cells are done."
    if is_joined(grid):
        yield "The grid was joined from several, and has the settings of the first."
    elif "shard" in grid.attrs and done < total:
        yield f"This is shard {grid.attrs['shard']}; merge joins it with the others."
    elif done < total:
        yield "The same run command resumes the scan."
    for name in outdated_estimators(grid):
        yield f"{name} has been redefined since these cells were computed."
    for label, evidence in json.loads(grid.attrs.get(DOUBTS, "{}")).items():
        yield f"The file may mix two versions of {label}: {evidence}."
    lost = [
        f"{count:,} of {name} {verb}"
        for name, _, part in _by_estimator(grid)
        for key, verb in {"failed": "failed", "dropped": "were dropped"}.items()
        if (count := int(part[key].sum()))
    ]
    if lost:
        yield f"Some fits are left out: {', '.join(lost)}."


def _by_estimator(
    grid: "xarray.Dataset",
) -> Iterator[tuple[str, "xarray.Dataset", "xarray.Dataset"]]:
    """Each estimator's name, its part of the grid, and that part with each fit only once."""
    for name, whole in slices(grid, *other_axes(grid, "estimator")):
        yield name, whole, whole if uses_alpha(whole) else _at_any_alpha(whole)


def print_estimators(grid: "xarray.Dataset") -> None:
    """One row for each estimator, over the whole grid."""
    from .. import analysis

    rows = []
    for name, whole, part in _by_estimator(grid):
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


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value
