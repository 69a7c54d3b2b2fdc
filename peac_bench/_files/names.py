"""The ways in which a line can name the columns of a table: with words, or with numbers."""

import re
from collections.abc import Mapping
from itertools import pairwise, takewhile

from .body import Body, is_unit
from .cells import is_number, is_text, rough_values
from .delimiter import DELIMITERS, NONE, SPACES, split
from .field import FEW

_COMMENT_START = re.compile(r"^\s*[#%]+ *((columns|fields) *: *)?", re.IGNORECASE)
_INTEGER = re.compile(r"[-+]?\d+")
_FAR = 0.7  # From the middle of a column, as a share of its range

Rows = Mapping[int, list[str]]
"""The cells of some lines, by line number."""


def names_in(line: str, delimiter: str, body: Body) -> list[str] | None:
    """The names that a line gives to the columns, if it has as many as are needed."""
    for names in _readings(_COMMENT_START.sub("", line), delimiter, body.used):
        is_words = any(map(is_text, names)) and not body.likeness(names)
        if not (is_words or (is_text(names[0]) and _count_columns(names[1:]))):
            continue
        if len(names) == body.used - 1 and body.starts_with_index():
            names = ["", *names]
        if len(names) >= body.used and (body.used == 1 or any(names[1:])):
            return names
    return None


def _readings(line: str, delimiter: str, width: int) -> list[list[str]]:
    """The ways to cut a header, which is often typed with other delimiters than the rows."""
    own = [] if delimiter == SPACES else [split(line, delimiter)]
    if delimiter == NONE or (own and (len(own[0]) > 1 or width == 1)):
        return own
    others = [
        *(split(line, other) for other in DELIMITERS),
        re.split(r"\s{2,}", line.strip()),
        re.split(r"\s+(?![\s(\[])", line.strip().replace('"', "")),
        split(line, SPACES),
    ]
    return [names for length in (width, width - 1) for names in others if len(names) == length > 1]


def numbers_above_units(rows: Rows, body: Body) -> dict[int, list[str]]:
    """Names such as ``x-axis,1,2``, which the row of units below them shows to be no shot."""
    for (number, row), (_, below) in pairwise(rows.items()):
        if not body.likeness(row):
            continue
        values, is_named = body.values(row), any(map(is_text, body.values(row)))
        # Without a word of its own, the row could be a shot before a failed one.
        is_sure = body.is_units(below) if is_named else all(map(is_unit, body.values(below)))
        are_names = _spans(row, body) and len(set(values)) == len(values) and all(values[1:])
        if are_names and is_sure and body.is_remark(below):
            return {number: row}
        if body.likeness(row) == len(body.numeric) and not body.is_setting(row):
            break
    return {}


def numbers_above_rows(rows: Rows, first: int, body: Body) -> dict[int, list[str]]:
    """Names such as ``T,+1,-1`` or ``,1,2``, which are unlike the numbers below them."""
    headers = {}
    for number, row in takewhile(lambda item: item[0] <= first, rows.items()):
        numbered = [index for index in body.numeric if index < len(row) and is_number(row[index])]
        cells = [row[index] for index in numbered]
        has_gap = not all(is_number(cell) or is_text(cell) for cell in body.values(row)[1:])
        if has_gap or not (_spans(row, body) and cells and all(map(_INTEGER.fullmatch, cells))):
            continue
        later = [other for n, other in rows.items() if n > number]
        below = [[other[i] for other in later if i < len(other)] for i in numbered]
        foreign = list(map(_is_foreign, cells, below))
        is_worded = any(map(is_text, body.values(row))) or body.is_setting(row)
        is_counting = _count_columns(cells) or row in (["0"], ["", "0"])
        is_odd = any(map(_is_signed_alone, cells, below)) or (is_counting and any(foreign))
        if is_odd or (is_worded and (is_counting or all(foreign))):
            # Pandas makes up the names 0, 1, 2. Kept, they would shadow the column numbers.
            headers[number] = [""] if row[:2] == ["", "0"] else row
    return headers


def _spans(row: list[str], body: Body) -> bool:
    """Whether a row has a cell for each column, and no numbers beyond them as a setting may."""
    return len(row) >= body.used and not any(map(is_number, row[body.width :]))


def _count_columns(cells: list[str]) -> bool:
    """Whether several cells run 0, 1, 2 or 1, 2, 3."""
    counted = [str(index) for index in range(len(cells) + 1)]
    return len(cells) > 1 and cells in (counted[:-1], counted[1:])


def _is_signed_alone(cell: str, column: list[str]) -> bool:
    return cell[0] == "+" and bool(column) and not any(other[:1] == "+" for other in column)


def _is_foreign(cell: str, column: list[str]) -> bool:
    """Whether a whole number is the only one in its column, or lies far from all others."""
    if not len(values := rough_values(column)):
        return False
    if not any(map(_INTEGER.fullmatch, column)):
        return True
    low, high = float(values.min()), float(values.max())
    return len(values) >= FEW and abs(int(cell) - (low + high) / 2) > _FAR * (high - low)
