"""Input that is valid, but more often a slip than meant. It is obeyed, with a warning."""

import contextlib
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError
from .notation import parse_values
from .warn import warn

_ANGLES = ("theta", "alpha", "phase_centre")
_ONE_TURN = math.ceil(2 * math.pi)
_OTHER_FORMATS = ".csv .dat .json .mat .npy .npz .parquet .pdf .png .svg .toml .tsv .txt .xlsx"


def warn_of_degrees(typed: Mapping[str, Any]) -> None:
    """An angle of over a turn is meant in radians if it is written with pi."""
    for name in _ANGLES:
        if typed.get(name) is None or re.search("pi|π", str(typed[name]), re.IGNORECASE):
            continue
        with contextlib.suppress(InputError, TypeError):  # Whatever reads the value will say so.
            largest = max(parse_values(name, typed[name]), key=abs)
            if _ONE_TURN < abs(largest) < math.inf:
                warn(
                    f"{name} reaches {largest:g}, which is taken in radians, and so is "
                    f"{abs(largest) / (2 * math.pi):.3g} turns. For {largest:g}°, write "
                    f"{largest / 180:.6g}pi. An angle that is written with pi gets no warning."
                )


def warn_of_suffix(result: Path) -> None:
    if result.suffix.lower() in _OTHER_FORMATS.split():
        warn(
            f"{result} is written as HDF5, although its name ends in {result.suffix}. End a result "
            "file's name in .h5. From that file, show --csv makes a table, and plot a picture."
        )
