"""``peac-bench plot``."""

from pathlib import Path
from typing import Annotated

import typer

from .._base.errors import InputError
from .options import Grid, Select, read_selection, text
from .output import check_picture, save_picture


def plot(
    file: Grid = Path("grid.h5"),
    output: Annotated[
        Path | None,
        text("PNG, PDF or SVG. [default: the grid's name, .png]", "--output", "-o", metavar="FILE"),
    ] = None,
    view: Annotated[
        str,
        typer.Option(
            help="auto takes maps if an axis besides theta has four values or more.",
            metavar="auto|lines|maps",
        ),
    ] = "auto",
    select: Select = None,
) -> None:
    """Draw a grid, as lines against theta or as maps."""
    from .. import plots

    grid = read_selection(file, select, estimates=False)
    output = output or file.with_suffix(".png")
    if output.exists() and output.samefile(file):
        raise InputError(f"{output} is the grid itself. Give the picture another name.")
    check_picture(output)
    save_picture(output, lambda: plots.overview(grid, view))
