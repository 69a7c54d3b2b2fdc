"""The columns of a table by which its shots could be grouped."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .columns import FEW, Catalogue
from .decoding import open_data_file
from .find_files import StrPath, find_files
from .formats import read_any_format


def label_columns(
    paths: Sequence[StrPath], rows: Sequence[int] | None = None, taken: Sequence[str] = ()
) -> dict[str, int]:
    """How many values each column has that repeats a few, by what ``--by`` takes for that column.

    `rows` and `taken` are the `rows` and `origins` of the shots that were read. The table is read
    again, so a pipe yields nothing, and neither do several files.
    """
    found = {}
    # The first reading has given the warnings.
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        file, *others = find_files(paths)
        if others or str(file) == "-" or not file.is_file():
            return {}
        catalogue = Catalogue(read_any_format(open_data_file(file), frozenset(), by_axis=False))
        for number, column in enumerate(catalogue.columns, 1):
            if len(column.shape) == 1 and catalogue.origin(column) not in taken:
                with suppress(InputError):
                    if count := _count_groups(column.labels(), rows):
                        found[column.name or str(number)] = count
    return found


def _count_groups(labels: NDArray[Any], rows: Sequence[int] | None) -> int:
    """0 unless there are several, and each is large enough for a fit."""
    if rows is not None:
        labels = labels[np.subtract(rows, 1)] if len(labels) >= rows[-1] else labels[:0]
    present = labels[labels != "" if labels.dtype.kind == "U" else labels == labels]
    _, sizes = np.unique(present, return_counts=True)
    return len(sizes) if len(sizes) > 1 and sizes.min() >= FEW else 0
