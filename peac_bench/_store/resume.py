"""What an existing file already holds of a scan."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._scan.definition import Scan, cell_shape
from .._scan.trials import all_answers, differ
from . import layout
from .reader import open_result

_SHOWN_VALUES = 6


def missing_cells(scan: Scan, path: Path | None) -> NDArray[np.intp]:
    """Return the cells still to compute. A file of anything but this scan raises ValueError."""
    if path is None or not path.exists():
        return np.arange(math.prod(cell_shape(scan)))
    try:
        with open_result(path) as file:
            # A setting that came after the file was off in it.
            stored = layout.definition(Scan()) | json.loads(file.attrs["definition"])
            done = file["done"][()]
            earlier = json.loads(file.attrs["trial_answers"])
    except ValueError as error:
        raise ValueError(f"{error} It was left as it is; --overwrite would replace it.") from None
    differences = [
        _difference(key, stored.get(key), wanted)
        for key, wanted in layout.definition(scan).items()
        if stored.get(key) != wanted
    ]
    differences = differences or [
        f"{name} gives other answers than it did"
        for name, found in all_answers(scan).items()
        if differ(earlier.get(name, []), found)
    ]
    if differences:
        raise ValueError(
            f"{path} holds a different scan: {'; '.join(differences)}. "
            "Choose another file, or replace it with --overwrite (overwrite=True)."
        )
    return np.flatnonzero(done == 0)


def _difference(key: str, stored: Any, wanted: Any) -> str:
    if isinstance(stored, list) and isinstance(wanted, list) and _brief(stored) == _brief(wanted):
        index = next(index for index, value in enumerate(wanted) if value != stored[index])
        key, stored, wanted = f"{key}[{index}]", stored[index], wanted[index]
    return f"{key} is {_brief(stored)} in the file and {_brief(wanted)} here"


def _brief(value: Any) -> str:
    if isinstance(value, list) and len(value) > _SHOWN_VALUES:
        return f"{len(value)} values from {value[0]} to {value[-1]}"
    return str(value)
