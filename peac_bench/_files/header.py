"""Tell the titles and the header of a text table from its rows.

From the top, a table may have titles and settings, names, units and more settings, and then shots.
"""

import warnings
from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

from .body import Body
from .cells import is_number
from .delimiter import split
from .field import fold
from .names import Rows, names_in, numbers_above_rows, numbers_above_units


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
    rows = {number: split(line, delimiter) for number, line in lines.items()}
    if not (with_numbers := [row for row in rows.values() if any(map(is_number, row))]):
        return None
    top = _Top(file, lines, rows, delimiter, Body(with_numbers))
    headers = top.headers(comments)
    number = top.choose(headers, wanted)
    start = top.start(headers, number)

    names = headers.get(number, [])
    names = [names[0] or "index", *names[1:]] if names else []
    names += [""] * (top.body.width - len(names))
    above = [n for n in rows if n < start]
    is_plain = above[:1] == [number] and not any(top.body.likeness(rows[n]) for n in above)
    repeats = frozenset(lines[n] for n in above if is_plain)
    return Layout(start, names, frozenset(top.body.numeric), top.body.timed, repeats)


class _Top:
    """The lines of a table down to its first whole shot."""

    def __init__(
        self, file: str, lines: Mapping[int, str], rows: Rows, delimiter: str, body: Body
    ) -> None:
        self.file, self.lines, self.rows, self.delimiter = file, lines, rows, delimiter
        self.body = body
        self.numbered = numbers_above_units(rows, body)
        self.first = self._first_shot([n for n in rows if n not in self.numbered])
        self.headings = [n for n in rows if n < self.first and body.is_heading(rows[n])]

    def headers(self, comments: Mapping[int, str]) -> Rows:
        """The names in each line that could be the header."""
        body = self.body
        headers = self.numbered | self._names({n: self.lines[n] for n in self.headings})
        is_named = any(all(body.values(names)) for names in headers.values())
        for number, names in numbers_above_rows(self.rows, self.first, body).items():
            if is_number(names[0]) and not is_named:
                raise ValueError(
                    f"{self._quote(number)} may be a header or a shot; "
                    "put names in its place, or add a line of names above it"
                )
            # Below proper names, numbers that repeat are a setting.
            if not is_number(names[0]) and not (is_named and body.is_units(names)):
                headers.setdefault(number, names)
        # A comment counts only above units that follow all names, or if there is no other header.
        after = max((n for n in headers if not body.is_units(headers[n])), default=0)
        end = max(headers, default=self.first)
        headers |= self._names({n: line for n, line in comments.items() if after < n < end})
        if not headers and self.headings and any(self.rows[self.headings[-1]][1:]):
            raise ValueError(
                f"{self._quote(self.headings[-1])} does not name the {body.width} columns below "
                "it; give each column one name, or start a title with #, "
                "and separate numbers that have decimal commas by semicolons"
            )
        return headers

    def choose(self, headers: Rows, wanted: frozenset[str]) -> int:
        """The line with the most wanted names; of several, the last that is not one of units."""

        def rank(number: int) -> tuple[int, bool, int]:
            names = headers[number]
            return len(set(map(fold, names)) & wanted), not self.body.is_units(names), number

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
            warnings.warn(message, stacklevel=1)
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
        """Those with which some lines start."""
        rows, body = self.rows, self.body
        return list(
            takewhile(lambda n: body.is_remark(rows[n]) or body.is_setting(rows[n]), numbers)
        )

    def _names(self, lines: Mapping[int, str]) -> dict[int, list[str]]:
        found = {n: names_in(line, self.delimiter, self.body) for n, line in lines.items()}
        return {n: names for n, names in found.items() if names}

    def _quote(self, number: int) -> str:
        return f"{self.file}, line {number}: {self.lines[number][:60]!r}"
