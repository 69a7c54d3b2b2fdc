"""The first part of ``peac-bench show``: where to work."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from .._base.console import decimals_for, narrow_table, number, wrapped
from .._slices import ANGLES, SYMBOLS, other_axes, slice_places, thinned, uses_alpha, value_text

if TYPE_CHECKING:
    import xarray

FLAGS = {
    "biased": "at the working point the bias exceeds the uncertainty.",
    "stuck": "around the best phase the estimates barely follow θ, so its small RMSE is of no use.",
    "lucky": "the bias merely crosses zero at the best phase, so its RMSE holds only there.",
    "edge": "something better may lie beyond an end of the scan. Scan further, or more precisely.",
    "merged": "the optimum lies past the merging of PEAC's two peaks.",
}
_BEST = "The best value has the least RMSE, in radians. Others in its range may be as good."
USABLE = "The usable phase is the best where estimates follow θ and the RMSE is not luck."

MOST_ROWS = 60  # Of the other tables
_ROWS_ON_SCREEN = 18  # With the notes below them, that is about 30 lines.
_LINES_ON_SCREEN = 2
_ROUNDING = 1e-9  # Radians. A smaller error is that of arithmetic on shots without noise.

Record = tuple[str, dict[str, Any]]
"""The name of a row, and the variables of `analysis.optimum` there."""


def print_where_to_work(grid: "xarray.Dataset", *, with_lines: bool) -> None:
    """The best θ and α, as far as they were scanned, for as many rows as fit a screen."""
    over = [dim for dim in ANGLES if grid.sizes.get(dim, 1) > 1]
    if not (over := [dim for dim in over if dim == "theta" or uses_alpha(grid)]):
        return
    part = thinned(grid, _ROWS_ON_SCREEN, *ANGLES)
    print_optimum(part, over)
    fewer = [
        f"{part.sizes[dim]} of the {grid.sizes[dim]:,} values of {SYMBOLS.get(dim, dim)}"
        for dim in other_axes(grid)
        if part.sizes[dim] < grid.sizes[dim]
    ]
    if fewer:
        print(wrapped(f"These are {', and '.join(fewer)}. --best {','.join(over)} lists them all."))
    lines_fit = len(_line_places(grid, _LINES_ON_SCREEN + 1)) <= _LINES_ON_SCREEN
    if with_lines and lines_fit and "theta" in over:
        print_working_lines(grid)
    print()


def print_optimum(grid: "xarray.Dataset", over: Sequence[str]) -> None:
    """A row for each value of the other axes, and the usable phase where the best one misleads."""
    from .. import analysis

    best = analysis.optimum(grid, over)
    places = list(slice_places(grid, *over))
    found = _records(best, places)
    header, rows = _header(best, over), list(map(_row, found))
    misled = [n for n, (_, each) in enumerate(found) if each["stuck"] or each["lucky"]]
    usable = []
    if misled and "theta" in over:
        usable = _records(analysis.optimum(grid, over, usable=True), [places[n] for n in misled])
    if usable and len(over) == 1:
        _add_usable_columns(header, rows, dict(zip(misled, usable, strict=True)))
    print(narrow_table(["where to work", *header], rows))
    if usable and len(over) > 1:  # There is no room beside the table.
        print(narrow_table(["usable instead", *header], map(_row, usable)))

    flags = [flag for flag in FLAGS if any(each.get(flag) for _, each in found + usable)]
    notes = [_BEST, *[USABLE] * bool(usable), *flag_notes(flags)]
    if "edge" in flags:
        spans = [_span(grid, dim) for dim in over if f"{dim}_lower" in best]
        notes.append(f"The finished cells have {', and '.join(spans)}.")
    print(*map(wrapped, notes), sep="\n")


def _add_usable_columns(
    header: list[str], rows: list[list[str]], usable: dict[int, Record]
) -> None:
    columns = {
        "usable\nphase": {n: angle(each["theta"]) for n, (_, each) in usable.items()},
        "RMSE\nthere": {n: _rmse(each)[0] for n, (_, each) in usable.items()},
        "flag": {n: flags for n, (_, each) in usable.items() if (flags := _flags(each))},
    }
    for heading, cells in columns.items():
        if cells:
            header.append(heading)
            for n, row in enumerate(rows):
                row.append(cells.get(n, ""))


def _span(grid: "xarray.Dataset", dim: str) -> str:
    known = grid[dim][grid.rmse.notnull().any(other_axes(grid, dim))].values.tolist()
    first, last = (value_text(dim, end(known)) for end in (min, max))
    name = SYMBOLS.get(dim, dim)
    return f"only {name} = {first}" if len(known) == 1 else f"{name} from {first} to {last}"


def _records(best: "xarray.Dataset", places: list[tuple[str, dict[str, int]]]) -> list[Record]:
    arrays = {str(key): each.transpose(*places[0][1]).values for key, each in best.items()}
    return [
        (name, {key: each[tuple(place.values())].item() for key, each in arrays.items()})
        for name, place in places
    ]


def _header(best: "xarray.Dataset", over: Sequence[str]) -> list[str]:
    header = []
    for dim in over:
        name = "phase" if dim == "theta" else SYMBOLS.get(dim, dim)
        header += [f"best\n{name}", "range" if f"{dim}_lower" in best else "as good"]
    return [*header, "RMSE\nthere", "error", "flag"]


def _row(record: Record) -> list[str]:
    name, found = record
    row = [name]
    for dim in found:
        if f"{dim}_ties" in found:
            row += [found[dim] or "-", found[f"{dim}_ties"] or "-"]
        elif f"{dim}_lower" in found:
            keys = dim, f"{dim}_lower", f"{dim}_upper"
            best, lower, upper = (_value(dim, found[key]) for key in keys)
            row += [best, "-" if best == "-" else f"{lower.removesuffix('π')}–{upper}"]
    return [*row, *_rmse(found), _flags(found) or "-"]


def _flags(found: dict[str, Any]) -> str:
    return ",".join(flag for flag in FLAGS if found.get(flag))


def _value(dim: str, value: float) -> str:
    return angle(value) if dim in ANGLES else number(value, ".4g")


def _rmse(found: dict[str, Any]) -> list[str]:
    """The RMSE and its error, to the error's first digit or further."""
    error = found["rmse_error"]
    decimals = max(decimals_for(error) - 1, 4) if error > _ROUNDING else 4
    return [number(found[key], f"z.{decimals}f") for key in ("rmse", "rmse_error")]


def flag_notes(flags: Iterable[str]) -> list[str]:
    return [f"Flagged {flag}: {FLAGS[flag]}" for flag in flags]


def print_working_lines(grid: "xarray.Dataset") -> None:
    """PEAC's working point against σ, if σ varies."""
    from .. import analysis

    if not (places := _line_places(grid, MOST_ROWS)):
        return
    lines = analysis.working_line(corner(grid, [place for _, place in places]))
    for name, place in places:
        line = {key: each.item() for key, each in lines.isel(place).items()}
        flagged = f"{line['left_out']} of its {line['left_out'] + line['points']} points"
        if math.isfinite(line["slope"]):
            intercept = f"{line['intercept']:.3f} ± {line['intercept_error']:.3f}"
            slope = f"{abs(line['slope']):.2f} ± {line['slope_error']:.2f}"
            formula = f"θ/π = ({intercept}) {'−' if line['slope'] < 0 else '+'} ({slope}) × σ"
            without = f", without {flagged}, flagged edge or merged" if line["left_out"] else ""
            print(wrapped(f"Working point of {name}: {formula}{without}."))
        elif line["left_out"]:
            print(wrapped(f"No working line for {name}, since edge or merged flags {flagged}."))


def _line_places(grid: "xarray.Dataset", most: int) -> list[tuple[str, dict[str, int]]]:
    if grid.sizes.get("sigma", 1) == 1 or not uses_alpha(grid):
        return []
    places = slice_places(grid, "theta", "sigma")
    labels = grid[["estimator"]]
    of_peac = (each for each in places if uses_alpha(labels.isel(each[1], missing_dims="ignore")))
    return list(itertools.islice(of_peac, most))


def corner(grid: "xarray.Dataset", places: list[dict[str, int]]) -> "xarray.Dataset":
    """The start of each axis, as far as these places reach. The rest is not printed."""
    return grid.isel({dim: slice(1 + max(each[dim] for each in places)) for dim in places[0]})


def angle(value: Any) -> str:
    return "-" if math.isnan(value) else f"{float(value) / math.pi:.3f}π"
