"""What every format is read into: named columns whose values are converted on demand."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Up to this width a block of unnamed numbers is more likely a table than an array of shots.
NARROW = 4
# Fewer values than this are too few for a fit, and too few to show a pattern.
FEW = 10


@dataclass(frozen=True, eq=False)
class Field:
    """A column of a table, or an array with any number of axes.

    Values are converted only when asked for, so that a column which nobody wants can neither
    fail nor cost time.
    """

    path: Path
    name: str
    """Empty where the file gives none."""
    shape: tuple[int, ...]
    numeric: bool
    numbers: Callable[[], NDArray[np.float64]]
    """Returns finite numbers, and NaN where one is missing."""
    labels: Callable[[], NDArray[Any]]
    """Returns numbers if all values are numbers, else text, which is empty where missing."""
    nested: bool = False
    """Whether slashes in the name separate groups, unlike that in a header such as U/V."""


def fold(name: str) -> str:
    """A name without what a match ignores: letter case, spaces, and how a letter is encoded."""
    return "".join(unicodedata.normalize("NFC", name).split()).casefold()
