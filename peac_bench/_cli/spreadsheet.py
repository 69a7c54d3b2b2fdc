"""A grid as CSV."""

import math
import re
from typing import TYPE_CHECKING, Any

from .._base.console import printable

if TYPE_CHECKING:
    import xarray

_ROWS_AT_ONCE = 10_000
# What a spreadsheet would take for a formula, a number, a date or a truth value
_NOT_TEXT = re.compile(r"\s*([-+=@.\d]|(true|false)\s*$)", re.IGNORECASE)


def print_csv(grid: "xarray.Dataset", like: str) -> None:
    """A row for each value of the variable `like`, with its coordinates and all variables.

    Numbers keep all their digits, and a missing one is empty.
    """
    sizes = dict(grid[like].sizes)
    names = [*sizes, *grid.data_vars]
    columns = [grid[name].variable.set_dims(sizes).values for name in names]
    print(",".join(map(_field, names)))
    for start in range(0, grid[like].size, _ROWS_AT_ONCE):
        fields = (
            map(_field, each.flat[start : start + _ROWS_AT_ONCE].tolist()) for each in columns
        )
        print("\n".join(map(",".join, zip(*fields, strict=True))))


def _field(value: Any) -> str:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else repr(value)
    text = printable(str(value))
    text = f"'{text}" if _NOT_TEXT.match(text) else text
    # Spreadsheets in many languages split at semicolons.
    return '"{}"'.format(text.replace('"', '""')) if re.search('[,;"]', text) else text
