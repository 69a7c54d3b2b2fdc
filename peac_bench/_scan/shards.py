"""Shares of a scan, for jobs that know nothing of each other."""

import math
import re
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.errors import InputError
from .scan import MOST_CELLS, Scan, cell_axes, cell_shape


class Shard(NamedTuple):
    number: int  # From 1
    total: int

    @classmethod
    def of(cls, given: Any) -> Self:
        match = isinstance(given, str) and re.fullmatch(r" *(\d{1,20}) */ *(\d{1,20}) *", given)
        pair = tuple(map(int, match.groups())) if match else given
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(f"shard must be like 3/10, or (3, 10) in Python, not {given!r}.")
        total = checks.whole("The number of shards", pair[1], 1, MOST_CELLS)
        if not 1 <= checks.real("shard", pair[0]) <= total:
            raise InputError(f"There is no shard {pair[0]}/{total}. They count from 1 to {total}.")
        return cls(checks.whole("shard", pair[0], 1, total), total)

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


def deal(scan: Scan, total: int) -> NDArray[np.intp]:
    """The number of each cell's shard. Changing this makes unfinished shards miss cells.

    Cells are dealt in turn along the longest axis, where neighbours cost about the same. So each
    shard gets its share of every value of the others, above all of `shots`, which goes outermost.
    """
    names, shape = list(cell_axes(scan)), cell_shape(scan)
    order = sorted(range(len(shape)), key=lambda axis: (names[axis] != "shots", shape[axis]))
    turns = np.arange(math.prod(shape)).reshape([shape[axis] for axis in order])
    return turns.transpose(np.argsort(order)).ravel() % total + 1
