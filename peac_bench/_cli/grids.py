"""``peac-bench show``, ``plot`` and ``merge``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _slices
from .._base import checks
from .._base.console import printable
from .._base.notation import parse_number
from .._estimators.table import as_list
from .._run.merging import merge_files
from .._store.reader import read_grid
from . import report
from .options import Overwrite, text
from .output import check_picture, save_picture
from .spreadsheet import print_csv

if TYPE_CHECKING:
    import xarray

Grid = Annotated[Path, typer.Argument(help="A result file, finished or not.")]
Select = Annotated[
    list[str] | None,
    text("Keep only these values, as in sigma=0.03,0.063. May be repeated.", metavar="AXIS=VALUE"),
]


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
        _compare(_read(file, select, estimates=True), as_list(compare), csv)
        return
    grid = _read(file, select, estimates=False)
    if csv:
        print_csv(grid, like="bias")
        return
    report.print_definition(grid)
    print()
    report.print_estimators(grid)
    print()
    if grid.sizes["theta"] > 1:
        report.print_analysis(grid, **options)
    else:
        report.print_cells(grid)


def _read(file: Path, select: list[str] | None, estimates: bool) -> "xarray.Dataset":
    grid = read_grid(file.expanduser(), estimates, check_all=True)
    return _slices.select(_slices.check_grid(grid, "estimator"), select or [])


def _compare(grid: "xarray.Dataset", names: list[str], csv: bool) -> None:
    from .. import analysis

    if len(names) != 2:
        raise ValueError("--compare needs two estimators, as in --compare peac-mle,peac-lsq.")
    found = analysis.compare(grid, *names)
    if csv:
        print_csv(found, like="difference")
    else:
        report.print_comparison(found, *names)


def plot(
    file: Grid = Path("grid.h5"),
    output: Annotated[
        Path | None,
        text("PNG, PDF or SVG. [default: the grid's name, .png]", "--output", "-o", metavar="FILE"),
    ] = None,
    view: Annotated[
        str,
        typer.Option(help="auto takes maps if a second axis is long.", metavar="auto|lines|maps"),
    ] = "auto",
    select: Select = None,
) -> None:
    """Draw a grid, as lines against theta or as maps."""
    from .. import plots

    grid = _read(file, select, estimates=False)
    output = output or file.with_suffix(".png")
    if output.exists() and output.samefile(file):
        raise ValueError(f"{output} is the grid itself. Give the picture another name.")
    check_picture(output)
    save_picture(output, lambda: plots.overview(grid, view))


def merge(
    files: Annotated[
        list[Path],
        typer.Argument(help="Shards, or other results with one seed and the same rules."),
    ],
    output: Annotated[
        Path, text("The new file, or one of those given.", "--output", "-o", metavar="FILE")
    ],
    overwrite: Overwrite = None,
) -> None:
    """Join result files into one, and say what it still lacks."""
    _, missing = merge_files(files, output, bool(overwrite))
    print(printable(f"{output}: {missing or 'all cells are done.'}"))
