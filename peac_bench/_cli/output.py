"""Tables, JSON and pictures."""

import io
import json
import math
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.console import as_shown, notify
from .._files.streams import is_stream
from .._files.writing import naming, open_output
from .._store.disk import check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
_DPI = 130


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Plain columns that never wrap or cut a number short, whatever the terminal's width."""
    table = [[as_shown(cell) for cell in row] for row in (header, *rows)]
    first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
    for label, *cells in table:
        print(label.ljust(first), *map(str.rjust, cells, others), sep="  ")


def print_json(records: Iterable[dict[str, Any]]) -> None:
    """JSON has no NaN, so a missing number is null."""
    plain = json.loads(json.dumps(list(records)), parse_constant=lambda _: None)
    print(json.dumps(plain, indent=2))


def number(value: Any, form: str = ".3g") -> str:
    return "-" if math.isnan(value) else format(float(value), form)


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} s"


def check_output(path: Path) -> None:
    """Call this before the work, so that none is lost to a bad path."""
    with naming(path):
        if not is_stream(path):
            check_writable(Path(os.path.realpath(path)) if path.is_symlink() else path)


def check_picture(path: Path | None) -> None:
    if path is None:
        return
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise ValueError(f"Cannot draw to {path}. End its name in {', '.join(_PICTURE_SUFFIXES)}.")
    check_output(path)


def save_picture(path: Path, draw: Callable[[], "Figure"]) -> None:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    figure = draw()
    # Drawn in memory first, so that a font that cannot be read is not blamed on the output.
    figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=_DPI)
    plt.close(figure)
    with open_output(path) as file:
        file.write(picture.getvalue())
    notify(f"Drew {path}")
