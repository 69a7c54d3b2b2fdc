"""``peac-bench merge``."""

from pathlib import Path
from typing import Annotated

import typer

from .._base.console import printable
from .._run.merge import merge_files
from .options import KeepCells, Overwrite, text


def merge(
    files: Annotated[
        list[Path],
        typer.Argument(help="Shards, or other results with one seed and the same rules."),
    ],
    output: Annotated[
        Path, text("The new file, or one of those given.", "--output", "-o", metavar="FILE")
    ],
    overwrite: Overwrite = None,
    keep_cells: KeepCells = None,
) -> None:
    """Join result files into one, and say what it still lacks."""
    _, missing = merge_files(files, output, bool(overwrite), bool(keep_cells))
    print(printable(f"{output}: {missing or 'all cells are done.'}"))
