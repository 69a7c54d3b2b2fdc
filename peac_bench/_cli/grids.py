"""``peac-bench show`` and ``peac-bench plot``."""

from pathlib import Path
from typing import Annotated

import typer

from .. import _slices
from .._store.reader import load
from . import report
from .options import text
from .output import check_picture, save_picture

Grid = Annotated[Path, typer.Argument(help="A result file, finished or not.")]
Select = Annotated[
    list[str] | None,
    text("Keep only these values, as in sigma=0.03,0.063. May be repeated.", metavar="AXIS=VALUE"),
]


def show(file: Grid = Path("grid.h5"), select: Select = None) -> None:
    """Summarise a grid: working point, bias-free range, failed fits and more."""
    grid = _slices.select(load(file, estimates=False), select or [])
    report.print_definition(grid)
    print()
    report.print_estimators(grid)
    print()
    if grid.sizes["theta"] > 1:
        report.print_analysis(grid)
    else:
        report.print_cells(grid)


def plot(
    file: Grid = Path("grid.h5"),
    output: Annotated[
        Path | None,
        text("PNG, PDF or SVG. [default: the grid's name, .png]", "--output", "-o", metavar="FILE"),
    ] = None,
    view: Annotated[str, typer.Option(help="auto, lines or maps.")] = "auto",
    select: Select = None,
) -> None:
    """Draw a grid, as lines against theta or as maps."""
    from .. import plots

    grid = _slices.select(load(file, estimates=False), select or [])
    output = output or file.with_suffix(".png")
    if output.exists() and output.samefile(file):
        raise ValueError(f"{output} is the grid itself. Give the picture another name.")
    check_picture(output)
    save_picture(output, lambda: plots.overview(grid, view))
