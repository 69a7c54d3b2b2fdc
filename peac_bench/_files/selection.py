"""Which shots to keep: a range of rows, and those with given labels."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.notation import parse_number
from .times import date_labels

RowRange = str | tuple[int | None, int | None] | None
_MOST_LISTED = 10


def row_range(rows: RowRange) -> tuple[int, int | None]:
    """The first row and the last, which is None if that end is open."""
    text = ":" if rows is None else rows
    if isinstance(rows, tuple | list):
        text = ":".join("" if end is None else str(end) for end in rows)
    if isinstance(text, str) and (ends := re.fullmatch(r" *(\d+)? *: *(\d+)? *", text)):
        first, last = int(ends[1] or 1), int(ends[2]) if ends[2] else None
        if first >= 1 and (last is None or last >= first):
            return first, last
    raise InputError(
        f"--rows {rows!r} is no range of rows; give the first and the last, counted from 1, "
        "as in 301:600, 301: or :600"
    )


def selections(select: str | Sequence[str] | None) -> dict[str, list[str]]:
    """The values to keep, by column."""
    values: dict[str, list[str]] = {}
    for text in [select] if isinstance(select, str) else select or ():
        column, _, value = map(str.strip, str(text).partition("="))
        if not (column and value):
            raise InputError(f"--select {text!r} is no selection; write COL=VALUE, as in T_ms=1.3")
        values.setdefault(column, []).append(value)
    return values


def has_label(labels: NDArray[Any], value: str, origin: str) -> NDArray[np.bool_]:
    """Which labels are this value, as the file writes it or as a table of groups prints it."""
    found = labels.astype(str) == value
    with suppress(ValueError):  # The value may be no number, or no date.
        if labels.dtype.kind == "f":
            number = float(parse_number("select", value))
            # The file may hold the number in single precision.
            single = float(np.float32(number)) if abs(number) < 1e6 else number
            found = np.isclose(labels, number, rtol=1e-14, atol=0) | (labels == single)
        elif (dates := date_labels(labels)).dtype.kind == "M":
            found |= dates == np.datetime64(value)
    if not found.any():
        known = np.unique(labels).tolist()
        listed = str(known[:_MOST_LISTED])[1:-1] + ", …" * (len(known) > _MOST_LISTED)
        raise InputError(f"--select: no shot has {value!r} in {origin}; give one of {listed}")
    return found
