"""Tell the titles and the header of a text table from its rows."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from .cells import is_number, is_text
from .delimiter import DELIMITERS, NONE, SPACES, split
from .field import fold

_UNIT = re.compile(r"[(\[].*[)\]]|[kMmµμunp]?(s|V|A|W|Hz|rad)|a\.? ?u\.?|arb.*|deg|counts|[%1-]|")
_COMMENT_START = re.compile(r"^\s*[#%]+ *((columns|fields) *: *)?", re.IGNORECASE)
_INTEGER = re.compile(r"[-+]?\d+")


class Layout(NamedTuple):
    """Where the rows of a table start, and what they hold."""

    start: int
    """The number of the first line that may be a row."""
    names: list[str]
    """One for each column, empty where there is none."""
    numeric: list[int]
    """The columns that hold mostly numbers."""


def find_layout(
    file: str,
    lines: Mapping[int, str],
    comments: Mapping[int, str],
    delimiter: str,
    wanted: frozenset[str],
) -> Layout:
    """Lay out a table from its first lines and its comments, both keyed by line number.

    Where several lines could be the header, one with a name in `wanted` (folded) is taken.
    """
    rows = {number: split(line, delimiter) for number, line in lines.items()}
    body = _Body(list(rows.values()), delimiter)
    first = max(rows, key=lambda number: body.likeness(rows[number]))
    texts = [number for number in rows if number < first and body.is_heading(rows[number])]
    if len(texts) > 1 and all(map(_UNIT.fullmatch, rows[texts[-1]])):
        units, texts = texts[-1], texts[:-1]
    else:
        units = 0

    headers = {n: names for n in texts if (names := body.names(lines[n]))}
    if headers:
        number = _choose(headers, wanted)
        return Layout(max(number, units) + 1, headers[number], body.numeric)

    start = min(n for n in rows if n == first or (n not in texts and body.fits(rows[n])))
    if names := _numbered_header(file, start, rows, body):
        return Layout(start + 1, names, body.numeric)
    headers = {n: names for n in comments if n < start and (names := body.names(comments[n]))}
    if headers:
        return Layout(start, headers[_choose(headers, wanted)], body.numeric)
    if texts and any(rows[texts[-1]][1:]):
        raise ValueError(
            f"{file}, line {texts[-1]}: {lines[texts[-1]][:60]!r} does not name the {body.width} "
            "columns below it; give each column one name, or start a title with #, "
            "and separate numbers that have decimal commas by semicolons"
        )
    return Layout(start, [""] * body.width, body.numeric)


class _Body:
    """What the typical row of a table looks like."""

    def __init__(self, rows: list[list[str]], delimiter: str) -> None:
        rows = [row for row in rows if any(map(is_number, row))]
        self.delimiter = delimiter
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        self.columns = list(zip(*(row for row in rows if len(row) == self.width), strict=True))
        self.numeric = [
            index
            for index, column in enumerate(self.columns)
            if sum(map(is_number, column)) >= max(1, sum(map(is_text, column)))
        ]
        # A delimiter at the end of each row adds a column that needs no name.
        self.used = max(index for index, column in enumerate(self.columns) if any(column)) + 1

    def likeness(self, row: list[str]) -> int:
        """In how many of the number columns a row has a number."""
        return sum(is_number(row[index]) for index in self.numeric if index < len(row))

    def fits(self, row: list[str]) -> bool:
        """Whether a row is one of the table, though values may be missing or wrong."""
        return len(row) == self.width or self.likeness(row) > 0

    def is_heading(self, row: list[str]) -> bool:
        """Whether a row is words, and not a shot."""
        words = sum(is_text(row[index]) for index in self.numeric if index < len(row))
        if len(row) != self.width:
            return is_text(row[0]) or (words > 0 and not self.likeness(row))
        is_title = is_text(row[0]) and not any(row[1:])
        return is_title or (words > 0 and not self.likeness(row))

    def names(self, line: str) -> list[str] | None:
        """The names that a line gives to the columns, if it has as many as are needed."""
        line = _COMMENT_START.sub("", line)
        for names in self._readings(line):
            if not any(map(is_text, names)) or self.likeness(names):
                continue
            if len(names) == self.used - 1 and self._starts_with_index():
                names = ["", *names]
            if len(names) < self.used or (self.used > 1 and not any(names[1:])):
                continue
            return [names[0] or "index", *names[1:], *[""] * (self.width - len(names))]
        return None

    def _readings(self, line: str) -> list[list[str]]:
        """The ways to cut a header, which is often typed with other delimiters than the rows."""
        own = [] if self.delimiter == SPACES else [split(line, self.delimiter)]
        if self.delimiter == NONE or (own and len(own[0]) > 1):
            return own
        others = [
            *(split(line, delimiter) for delimiter in DELIMITERS),
            re.split(r"\s{2,}", line.strip()),
            re.split(r"\s+(?![\s(\[])", line.strip().replace('"', "")),
            split(line, SPACES),
        ]
        return [
            names
            for length in (self.used, self.used - 1)
            for names in others
            if len(names) == length > 1
        ]

    def _starts_with_index(self) -> bool:
        """Whether the first column counts the rows; R and pandas leave such a one unnamed."""
        column = self.columns[0]
        return all(map(str.isdecimal, column)) and len(set(column)) == len(column)


def _choose(headers: Mapping[int, list[str]], wanted: frozenset[str]) -> int:
    """The line with the most wanted names; of several, the last whose names are not all alike."""

    def rank(number: int) -> tuple[int, bool, int]:
        names = set(map(fold, headers[number]))
        return len(names & wanted), len(names) > 1, number

    return max(headers, key=rank)


def _numbered_header(
    file: str, number: int, rows: Mapping[int, list[str]], body: _Body
) -> list[str] | None:
    """The names in a first row such as ``T,+1,-1``, whose whole numbers head fractions."""
    row = rows[number]
    numbered = [index for index, cell in enumerate(row) if is_number(cell)]
    below = [other for n, other in rows.items() if n > number and len(other) == len(row)]
    if not (numbered and below and all(_INTEGER.fullmatch(row[index]) for index in numbered)):
        return None
    if any(_INTEGER.fullmatch(other[index]) for other in below for index in numbered):
        return None
    # These are the names that pandas makes up. Kept, they would shadow the column numbers.
    counted = [str(index) for index in range(len(row))]
    if row == ["", *counted[:-1]]:
        return ["index", *[""] * len(numbered)]
    if row == counted:
        raise ValueError(
            f"{file}, line {number}: {' '.join(row)[:60]!r} may be a header or a shot; "
            "put names in its place, or add a line of names above it"
        )
    return row if any(is_text(row[i]) for i in body.numeric if i < len(row)) else None
