"""Tell the titles and the header of a text table from its rows.

From the top, a table may have these kinds of line:

    Run 17, Tuesday     a title
    Gain,2,2            a setting: it starts with a word, though the shots do not
    t,upper,lower       the header, with the names
    s,V,V               a remark, such as units
    0.0,,0.3            a shot with a gap, where the rows `start`
    0.1,0.2,0.4         the `first` whole shot

Titles, headers and remarks are all *headings*. Several may look like a header, and one is chosen.
"""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise, takewhile
from typing import NamedTuple

from .._base.errors import InputError
from .._base.warn import warn
from .columns import FEW, has_even_steps, plain_name
from .table_cells import (
    DELIMITERS,
    NO_DELIMITER,
    SPACES,
    is_number,
    is_text,
    is_word,
    rough_values,
    split_line,
)

_UNIT = re.compile(
    r"[(\[].*[)\]]|[kMmµμunp]?(s|V|A|W|Hz|rad)|a\.? ?u\.?|arb.*|[%1-]|"
    r"(?i:(kilo|milli|micro|nano)?(sec(ond)?|volt|amp(ere)?|watt|hertz|radian|deg(ree)?|count)s?)|"
)
# What an instrument or a spreadsheet writes in place of a value
_FAILURE = re.compile(r"#.*|err|fail|over|ovl|timeout|invalid|bad", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/.:]\d+[-/.:]\d+")

_COMMENT_START = re.compile(r"^\s*[#%]+ *((columns|fields) *: *)?", re.IGNORECASE)
_INTEGER = re.compile(r"[-+]?\d+")
_FAR = 0.7  # From the middle of a column, as a share of its range

Rows = Mapping[int, list[str]]
"""The cells of some lines, by line number."""


class TypicalRow:
    """The rows with numbers among a table's first lines."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        self.columns = list(zip(*(row for row in rows if len(row) == self.width), strict=True))
        self.numeric = [
            index
            for index, column in enumerate(self.columns)
            if sum(map(is_number, column)) >= max(1, sum(map(is_text, column)))
        ]
        # A delimiter at the end of each row adds a column that needs no name.
        self.used = max(index for index, column in enumerate(self.columns) if any(column)) + 1
        first = [cell for cell in self.columns[0] if not is_word(cell)]
        self.labelled = len(first) <= len(self.columns[0]) / 2
        # Whether the first column gives each shot its own number or time
        self.timed = (
            not self.labelled
            and len(set(first)) > len(first) / 2
            and (all(map(_DATE.match, first)) or has_even_steps(rough_values(first)))
        )

    def starts_with_index(self) -> bool:
        """Whether the first column counts the rows; R and pandas leave such a one unnamed."""
        column = [cell for cell in self.columns[0] if not is_word(cell)]
        is_whole = not self.labelled and all(map(str.isdecimal, column))
        return is_whole and len(set(column)) == len(column)

    def values(self, row: list[str]) -> list[str]:
        """What a row has in the number columns."""
        return [row[index] for index in self.numeric if index < len(row)]

    def likeness(self, row: list[str]) -> int:
        """In how many of the number columns a row has a number."""
        return sum(map(is_number, self.values(row)))

    def fits(self, row: list[str]) -> bool:
        """Whether a row is one of the table, though values may be missing or wrong."""
        return len(row) == self.width or self.likeness(row) > 0

    def is_heading(self, row: list[str]) -> bool:
        """Whether a row is a title, names or units, and not a shot."""
        is_title = is_text(row[0]) and (len(row) != self.width or not any(row[1:]))
        return is_title or self._is_words(row)

    def is_remark(self, row: list[str]) -> bool:
        """Whether a row below the names says more about the columns, as one of units does."""
        if any(map(_FAILURE.match, self.values(row))):
            return False
        # A pure number has the unit 1 or a dash, which no shot has in place of its time.
        if all(map(is_unit, row)) and any(self.values(row)):
            return any(map(is_text, row)) or (self.timed and row[0] == "-")
        return self._is_words(row)

    def is_setting(self, row: list[str]) -> bool:
        """Whether a row starts with a word though the shots do not, as in ``Gain,2,2``."""
        return is_word(row[0]) and not self.labelled

    def is_units(self, row: list[str]) -> bool:
        """Whether a row of words looks more like units than like names, which would differ."""
        values = self.values(row)
        # Channels are called A and V too.
        sure = sum(is_unit(cell) and len(cell) > 1 for cell in values)
        return all(map(is_unit, row)) or sure > len(values) / 2 or len(set(values)) < len(values)

    def _is_words(self, row: list[str]) -> bool:
        return any(map(is_text, self.values(row))) and not self.likeness(row)


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell) is not None


def _names_in(line: str, delimiter: str, body: TypicalRow) -> list[str] | None:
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
    own = [] if delimiter == SPACES else [split_line(line, delimiter)]
    if delimiter == NO_DELIMITER or (own and (len(own[0]) > 1 or width == 1)):
        return own
    others = [
        *(split_line(line, other) for other in DELIMITERS),
        re.split(r"\s{2,}", line.strip()),
        re.split(r"\s+(?![\s(\[])", line.strip().replace('"', "")),
        split_line(line, SPACES),
    ]
    return [names for length in (width, width - 1) for names in others if len(names) == length > 1]


def _numbers_above_units(rows: Rows, body: TypicalRow) -> dict[int, list[str]]:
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


def _numbers_above_rows(rows: Rows, first: int, body: TypicalRow) -> dict[int, list[str]]:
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


def _spans(row: list[str], body: TypicalRow) -> bool:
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


class Layout(NamedTuple):
    """Where the rows of a table start, and what they hold."""

    start: int
    """The number of the first line that may be a row."""
    names: list[str]
    """One for each column, empty where there is none."""
    numeric: frozenset[int]
    """The columns that hold mostly numbers."""
    timed: bool
    """Whether the first column is a clock or a counter."""
    repeats: frozenset[str]
    """The lines of the header, if they can be left out wherever they come again."""
    remarks: Rows
    """The rows between the names and the shots, such as one of units."""


def find_layout(
    file: str,
    lines: Mapping[int, str],
    comments: Mapping[int, str],
    delimiter: str,
    wanted: frozenset[str],
) -> Layout | None:
    """Lay out a table from its first lines and its comments, or return None if it has no numbers.

    Where several lines could be the header, one with a name in `wanted` (folded) is taken.
    """
    rows = {number: split_line(line, delimiter) for number, line in lines.items()}
    if not (with_numbers := [row for row in rows.values() if any(map(is_number, row))]):
        return None
    top = _Top(file, lines, rows, delimiter, TypicalRow(with_numbers))
    headers = top.candidates(comments)
    number = top.choose(headers, wanted)
    start = top.start(headers, number)

    names = headers.get(number, [])
    names = [names[0] or "index", *names[1:]] if names else []
    names += [""] * (top.body.width - len(names))
    above = [n for n in rows if n < start]
    is_plain = above[:1] == [number] and not any(top.body.likeness(rows[n]) for n in above)
    repeats = frozenset(lines[n] for n in above if is_plain)
    remarks = top.names({n: s for n, s in {**comments, **lines}.items() if number < n < top.first})
    return Layout(start, names, frozenset(top.body.numeric), top.body.timed, repeats, remarks)


class _Top:
    """The lines of a table down to its first whole shot."""

    def __init__(
        self, file: str, lines: Mapping[int, str], rows: Rows, delimiter: str, body: TypicalRow
    ) -> None:
        self.file, self.lines, self.rows, self.delimiter = file, lines, rows, delimiter
        self.body = body
        self.numbered = _numbers_above_units(rows, body)
        self.first = self._first_shot([n for n in rows if n not in self.numbered])
        self.headings = [n for n in rows if n < self.first and body.is_heading(rows[n])]

    def candidates(self, comments: Mapping[int, str]) -> Rows:
        """The names in each line that could be the header, by line number."""
        body = self.body
        headers = self.numbered | self.names({n: self.lines[n] for n in self.headings})
        is_named = any(all(body.values(names)) for names in headers.values())
        for number, names in _numbers_above_rows(self.rows, self.first, body).items():
            if is_number(names[0]) and not is_named:
                raise InputError(
                    f"{self._quote(number)} may be a header or a shot; "
                    "put names in its place, or add a line of names above it"
                )
            # Below proper names, numbers that repeat are a setting.
            if not is_number(names[0]) and not (is_named and body.is_units(names)):
                headers.setdefault(number, names)
        # A comment can be the header if it lies between the last names and a later row of units, or
        # if no other line can.
        after = max((n for n in headers if not body.is_units(headers[n])), default=0)
        end = max(headers, default=self.first)
        headers |= self.names({n: line for n, line in comments.items() if after < n < end})
        if not headers and self.headings and any(self.rows[self.headings[-1]][1:]):
            raise InputError(
                f"{self._quote(self.headings[-1])} does not name the {body.width} columns below "
                "it; give each column one name, or start a title with #, "
                "and separate numbers that have decimal commas by semicolons"
            )
        return headers

    def choose(self, headers: Rows, wanted: frozenset[str]) -> int:
        """The line with the most wanted names; of several, the last that is not one of units."""

        def rank(number: int) -> tuple[int, bool, int]:
            names = headers[number]
            return len(set(map(plain_name, names)) & wanted), not self.body.is_units(names), number

        best = max(headers, key=rank, default=0)
        # A header that is repeated must not hide the shots above it.
        twin = min((n for n in headers if headers[n] == headers[best]), default=0)
        between = (row for n, row in self.rows.items() if twin < n < best)
        return twin if any(is_number(row[0]) for row in between) else best

    def start(self, headers: Rows, chosen: int) -> int:
        """The first line that may be a shot."""
        rows, body = self.rows, self.body
        if uncommented := headers.keys() & rows.keys():
            start = (chosen if chosen in rows else max(uncommented)) + 1
        else:
            # A row with a note is wider than most, but not wider than the names in a comment.
            named = len(headers.get(chosen, []))
            titles = [n for n in self.headings if not body.width < len(rows[n]) <= named]
            start = min([self.first, *(n for n in rows if n not in titles and body.fits(rows[n]))])

        # Between two headings, a short line is no shot.
        end = max(uncommented, default=0)
        below = [n for n in rows if start <= n < self.first]
        below = [n for n in below if n >= end or len(rows[n]) >= body.used]
        remarks = list(takewhile(lambda n: body.is_remark(rows[n]), below))
        # A setting looks like a shot with a label. But it comes once, and it stands where a shot
        # has its time, or above further remarks.
        settings = self._remarks_and_settings(below[len(remarks) :])
        if len({rows[n][0] for n in settings}) == len(settings) and (
            body.timed or any(body.is_remark(rows[n]) for n in settings)
        ):
            remarks += settings
        if remarks and body.likeness(last := rows[remarks[-1]]) and not body.is_remark(last):
            message = f"{self._quote(remarks[-1])} is taken for a setting, and not for a shot."
            warn(message)
        if below and not remarks and set(rows[below[0]]) - {""} == {"-"}:
            message = f"{self._quote(below[0])} is taken for a missing shot, and not for units."
            warn(message)
        return remarks[-1] + 1 if remarks else start

    def _first_shot(self, numbers: list[int]) -> int:
        """The first line that is as much like a shot as any. Shots with gaps may come before it."""

        def likeness(number: int) -> int:
            row = self.rows[number]
            return 0 if self.body.is_remark(row) else self.body.likeness(row)

        first = max(numbers, key=likeness)
        # Settings can hold as many numbers as a shot, but lack its time, or precede a heading.
        run = self._remarks_and_settings([n for n in numbers if n >= first])
        if run and (self.body.timed or any(self.body.is_remark(self.rows[n]) for n in run)):
            return max((n for n in numbers if n > run[-1]), key=likeness, default=first)
        return first

    def _remarks_and_settings(self, numbers: list[int]) -> list[int]:
        """The first of these lines, up to one that is neither a remark nor a setting."""
        rows, body = self.rows, self.body
        return list(
            takewhile(lambda n: body.is_remark(rows[n]) or body.is_setting(rows[n]), numbers)
        )

    def names(self, lines: Mapping[int, str]) -> dict[int, list[str]]:
        found = {n: _names_in(line, self.delimiter, self.body) for n, line in lines.items()}
        return {n: names for n, names in found.items() if names}

    def _quote(self, number: int) -> str:
        return f"{self.file}, line {number}: {self.lines[number][:60]!r}"
