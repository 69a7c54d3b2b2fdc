"""``peac-bench plot``."""

from pathlib import Path
from typing import Annotated

import typer

from .._base import checks
from .._base.errors import InputError
from .._base.notation import parse_number, parse_size
from .options import Grid, Select, read_selection, text
from .output import check_picture, save_picture

_INCHES = (1, 50)  # The least and the most of a side
_DPI = (20, 2400)


def plot(
    file: Grid = Path("grid.h5"),
    output: Annotated[
        Path | None,
        text(
            "Any format of Matplotlib's, such as PNG, PDF or EPS. [default: the grid's name, .png]",
            "--output",
            "-o",
            metavar="FILE",
        ),
    ] = None,
    view: Annotated[
        str,
        typer.Option(
            help="auto takes maps if a second axis has four values or more, and for a single cell "
            "the distribution of its estimates.",
            metavar="auto|lines|maps|distribution",
        ),
    ] = "auto",
    select: Select = None,
    quantity: Annotated[
        str | None,
        text("Draw only these, as in rmse or bias,uncertainty. [default: all]", metavar="A,B"),
    ] = None,
    size: Annotated[
        str | None,
        text("In inches, as in 3.4x2.5, or as in 86x60mm. [default: as needed]", metavar="WxH"),
    ] = None,
    dpi: Annotated[
        str | None, text("Pixels per inch. [default: 150, or 300 in a vector format]", metavar="N")
    ] = None,
) -> None:
    """Draw a grid as lines or maps, or the estimates of one cell."""
    from ..plots._grid_figure import is_one_cell, overview

    figure, width, resolution = {}, None, None
    if size is not None:
        sides = (checks.real("A side in inches", each, *_INCHES) for each in parse_size(size))
        width, _ = figure["figsize"] = tuple(sides)
    if dpi is not None:
        resolution = checks.real("dpi", parse_number("dpi", dpi), *_DPI)
    grid = read_selection(file, select, estimates=False)
    output = output or file.with_suffix(".png")
    if output.exists() and output.samefile(file):
        raise InputError(f"{output} is the grid itself. Give the picture another name.")
    check_picture(output)
    if grid.attrs.get("keep_estimates") and (view == "distribution" or is_one_cell(grid)):
        grid = read_selection(file, select, estimates=True)
    save_picture(
        output, lambda: overview(grid, view, quantity=quantity, **figure), resolution, width
    )
