"""Read CSV, TSV and whitespace tables."""

import csv
import re
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._base.console import printable
from .._base.errors import InputError
from . import table_comments
from .columns import FEW, NARROW, Column
from .table_cells import (
    SPACES,
    TextColumn,
    decimal_marks,
    find_delimiter,
    is_word,
    row_reader,
)
from .table_header import Layout, find_layout

# The layout is judged from this many lines, so that its cost does not grow with the table.
_SAMPLED_LINES = 500
_FILLED = re.compile(r'[^\s",;]')
_SUMMARY = re.compile(
    r"\s*((grand |sub)?totals?|sum|mean|average|avg|median|st(d|d? ?dev)|m(in|ax)(imum)?)\W*",
    re.IGNORECASE,
)


class NoNumbers(InputError):
    """A text or a sheet that holds no table."""


def read_table(
    path: Path, text: str, wanted: frozenset[str], *, by_axis: bool, delimiter: str | None = None
) -> list[Column]:
    """The columns of a text table.

    `wanted` holds names, as `plain_name` gives them, that help to find the header. With `by_axis`,
    a wide table without names is one array. The `delimiter` is found unless it is given.
    """
    file = printable(str(path))
    lines = text.split("\n")
    comments = table_comments.take_comments(lines)
    try:
        table_comments.restore_labelled(file, lines, comments, delimiter)
        filled = ((n, line) for n, line in enumerate(lines, 1) if _FILLED.search(line))
        sample = dict(islice(filled, _SAMPLED_LINES))
        delimiter = delimiter or find_delimiter(list(sample.values()))
        if not (delimiter and (layout := find_layout(file, sample, comments, delimiter, wanted))):
            but = " without #" if any(re.search(r"\d", line) for line in comments.values()) else ""
            raise NoNumbers(f"{file} has no rows of numbers{but}; give a table of one shot a line")
        table_comments.warn_of_shots(file, lines, comments, delimiter, layout)
        # Files that were joined repeat their header.
        for index in range(layout.start - 1, len(lines)):
            if lines[index] in layout.repeats:
                comments[index + 1], lines[index] = lines[index], ""
        cells, line_numbers = _read_rows(file, lines, comments, delimiter, layout)
    except csv.Error as error:
        raise InputError(f"{file} is not a table ({error}); close every quotation mark") from None

    width = len(layout.names)
    _refuse_summary(file, cells, line_numbers, layout)
    marks = decimal_marks(cells[: _SAMPLED_LINES * width])
    if not marks and delimiter == ";":
        # Semicolons are what spreadsheets write where the comma marks decimals.
        marks = frozenset(",")
    columns = []
    for index, name in enumerate(layout.names):
        title = f"column {name!r}" if name else f"column {index + 1}"
        written = TextColumn(file, title, cells[index::width], line_numbers, marks)
        numeric, values = index in layout.numeric, cache(written.numbers)
        column = Column(path, name, (len(line_numbers),), numeric, values, written.labels)
        notes = tuple(row[index] for row in layout.remarks.values() if index < len(row))
        columns.append(replace(column, notes=notes, cells=written.cells))
    if by_axis and width > NARROW and not any(layout.names):
        return [_stacked(columns)]
    return columns


def _read_rows(
    file: str, lines: list[str], comments: dict[int, str], delimiter: str, layout: Layout
) -> tuple[list[str], list[int]]:
    """All cells, row after row, and the line number of each row."""
    width = len(layout.names)
    # Only notes at the end of a row may be left out: any other gap could shift the numbers.
    needed = width if delimiter == SPACES else max(layout.numeric, default=0) + 1
    # The empty line at the end is swallowed if a quotation mark is left open.
    rows = row_reader((f"{line}\n" for line in [*lines[layout.start - 1 :], ""]), delimiter)
    cells: list[str] = []
    line_numbers: list[int] = []
    row: list[str] = []
    number = following = layout.start
    for row in rows:
        number, following = following, layout.start + rows.line_num
        if not "".join(row).strip():
            continue
        if len(row) != width:
            if len(row) < needed or "".join(row[width:]).strip():
                raise InputError(
                    f"{file}, line {number}: {lines[number - 1][:60]!r} does not fit the "
                    f"{width} columns of the table, as it has {len(row)}; "
                    "write nan for a missing value, or start the line with #"
                )
            row = (row + [""] * width)[:width]
        if width == 1 and line_numbers:
            # In a single column an empty line is a gap. Dropping it would pair the shots of
            # two files wrongly.
            gaps = [n for n in range(line_numbers[-1] + 1, number) if n not in comments]
            cells += [""] * len(gaps)
            line_numbers += gaps
        cells += row
        line_numbers.append(number)
    if row:
        raise InputError(f"{file}, line {number}: a quotation mark is left open; close it")
    return cells, line_numbers


def _refuse_summary(file: str, cells: list[str], line_numbers: list[int], layout: Layout) -> None:
    """Last rows of sums or means would pass for shots, since their labels are not read."""
    width = len(layout.names)
    for row in range(max(len(line_numbers) - FEW, 1), len(line_numbers)):
        first, *_ = values = cells[row * width : (row + 1) * width]
        label = next((cell for cell in values if cell.strip()), "")
        is_named = _SUMMARY.fullmatch(label) and cells.count(label) == 1
        # After shots that each have a time, a last row without one is something else.
        is_untimed = layout.timed and row == len(line_numbers) - 1 and (is_word(first) or not first)
        if is_named or (is_untimed and cells[::width].count(first) == 1):
            raise InputError(
                f"{file}, line {line_numbers[row]}: {label[:60]!r} starts a summary, not a shot; "
                "delete the line, or start it with #"
            )


def _stacked(columns: list[Column]) -> Column:
    def numbers() -> NDArray[np.float64]:
        return np.column_stack([column.numbers() for column in columns])

    return Column(columns[0].path, "", (*columns[0].shape, len(columns)), True, numbers, numbers)
