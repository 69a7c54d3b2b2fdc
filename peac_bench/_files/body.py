"""What the typical row of a table looks like, and so what each line above the rows is."""

import re
from collections import Counter

from .cells import is_number, is_text, is_word, rough_values
from .clocks import ticks

_UNIT = re.compile(
    r"[(\[].*[)\]]|[kMmµμunp]?(s|V|A|W|Hz|rad)|a\.? ?u\.?|arb.*|[%1-]|"
    r"(?i:(kilo|milli|micro|nano)?(sec(ond)?|volt|amp(ere)?|watt|hertz|radian|deg(ree)?|count)s?)|"
)
# What an instrument or a spreadsheet writes in place of a value
_FAILURE = re.compile(r"#.*|err|fail|over|ovl|timeout|invalid|bad", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/.:]\d+[-/.:]\d+")


class Body:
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
            and (all(map(_DATE.match, first)) or ticks(rough_values(first)))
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
