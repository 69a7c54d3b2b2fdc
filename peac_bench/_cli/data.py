"""What the commands on measured data share: their options, and reading their files."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .._base.console import notify
from .._files.columns import read_columns
from . import options as o


def column(explanation: str) -> Any:
    return o.text(f"The column of {explanation}, by name or number.", metavar="COL")


Files = Annotated[
    list[Path], typer.Argument(help="Tables, workbooks or arrays; - for standard input.")
]
Plus = Annotated[str | None, column("the signal with the phase +theta/2")]
Minus = Annotated[str | None, column("the signal with the phase -theta/2")]
Signal = Annotated[str | None, column("a single signal")]
Method = Annotated[
    str | None, o.text("How a single signal is fitted. [default: lsq]", metavar="lsq|mle")
]
Bootstrap = Annotated[
    str | None, o.text("Data sets for the error bars; 0 for none. [default: 1000]", metavar="N")
]


def resampling(params: dict[str, Any]) -> dict[str, Any]:
    """The arguments that all these commands pass on."""
    shown = {"progress": params["progress"] is not False}
    return o.read(params, "bootstrap", "seed", "workers") | shown


def read(files: list[Path], roles: dict[str, Any], **coordinates: Any) -> dict[str, Any]:
    """A shot with a missing value keeps its place, so that warnings can name rows."""
    found = read_columns(files, roles, labels=["by"], coordinates=coordinates)
    columns = ", ".join(f"{role} = {origin}" for role, origin in found.origins.items())
    notify(f"Read {len(found.rows):,} shots: {columns}.")
    whole = {}
    for role, values in found.values.items():
        gap = "" if values.dtype.kind == "U" else np.nan
        whole[role] = np.full(len(values) + found.skipped, gap, values.dtype)
        whole[role][found.rows] = values
    return whole
