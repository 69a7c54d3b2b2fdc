"""A grid in words and tables."""

import itertools
import json
import math
from typing import TYPE_CHECKING, Any

from .._experiment.settings import IMPERFECTIONS, PAPER
from .._slices import other_axes, slices, uses_alpha, value_text
from .output import duration, number, print_table

if TYPE_CHECKING:
    import xarray

_MOST_ROWS = 60
_MOST_LISTED = 5


def print_definition(grid: "xarray.Dataset") -> None:
    definition = json.loads(grid.attrs["definition"])
    settings = {
        key: grid.attrs[key]
        for key in (*definition, *definition.get("parameters", ()))
        if key in grid.attrs
    }
    # Imperfections that are off would bury the rest.
    settings = {
        k: v for k, v in settings.items() if k not in IMPERFECTIONS or v != getattr(PAPER, k)
    }
    for dim in other_axes(grid):
        texts = [value_text(dim, value) for value in grid[dim].values.tolist()]
        long = len(texts) > _MOST_LISTED and dim != "estimator"
        listed = f"{len(texts)} values from {texts[0]} to {texts[-1]}" if long else ", ".join(texts)
        print(f"{dim:<10} {listed}")
    print(", ".join(f"{key} {value_text(key, _plain(v))}" for key, v in settings.items()))
    done = int(grid.done.sum())
    rest = "" if done == grid.done.size else " The same run command resumes the scan."
    print(f"{done:,} of {grid.done.size:,} cells are done.{rest}")


def print_estimators(grid: "xarray.Dataset") -> None:
    """One row for each estimator, over the whole grid."""
    from .. import analysis

    rows = []
    for name, whole in slices(grid, *other_axes(grid, "estimator")):
        part = whole if uses_alpha(whole) else whole.isel(alpha=0)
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
    print_table([*header, "fits", "failed", "dropped", "CPU"], rows)
    print("In radians; mean uncertainty, median RMSE/bound. In cone: |bias| ≤ uncertainty.")


def print_analysis(grid: "xarray.Dataset") -> None:
    """One row for each curve against θ, and the working point's line where σ varies."""
    from .. import analysis

    rows = []
    for name, part in _first_slices(grid):
        found = analysis.summary(part)
        free = f"{_angle(found.bias_free_lower)} to {_angle(found.bias_free_upper)}"
        rows.append(
            [
                name,
                _angle(found.working_point),
                number(found.least_uncertainty, ".4f"),
                _angle(found.merge_phase if uses_alpha(part) else math.nan),
                free if found.bias_free_lower.notnull() else "-",
                number(found.cone_share, ".1%"),
                number(found.rmse_over_bound, ".2f"),
                f"{int(found.failed):,}",
                f"{int(found.dropped):,}",
            ]
        )
    header = ["along θ", "working point", "uncertainty", "peaks merge", "bias-free", "in cone"]
    print_table([*header, "RMSE/bound", "failed", "dropped"], rows)

    for name, part in itertools.islice(slices(grid, "theta", "sigma"), _MOST_ROWS):
        if uses_alpha(part) and (line := analysis.working_line(part)).slope.notnull():
            print(f"Working point of {name}: θ/π = {line.intercept:.3f} {line.slope:+.2f} σ")


def print_cells(grid: "xarray.Dataset") -> None:
    """One row for each cell, for a grid with a single θ."""
    names = ["bias", "bias_error", "uncertainty", "rmse", "cramer_rao"]
    rows = [
        [name, *(number(part[each].item(), ".5f") for each in names)]
        for name, part in _first_slices(grid)
    ]
    print_table(["in radians", *names], rows)


def _first_slices(grid: "xarray.Dataset") -> list[tuple[str, "xarray.Dataset"]]:
    found = list(itertools.islice(slices(grid, "theta"), _MOST_ROWS + 1))
    if len(found) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} rows. See others with --select AXIS=VALUE.")
    return found[:_MOST_ROWS]


def _angle(value: Any) -> str:
    return "-" if math.isnan(value) else f"{float(value) / math.pi:.3f}π"


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value
