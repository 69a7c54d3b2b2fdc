"""The cells of a text table: what separates them, and the numbers, labels and gaps in them."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError

if TYPE_CHECKING:
    from _csv import Reader

# Words such as "Na" and "none" are labels in their own right, so text has fewer kinds of gap.
_MISSING_LABELS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "NULL"})
_MISSING_VALUES = frozenset(
    {"", "-", "--", "–", "—"}
    | {"nan", "+nan", "-nan", "nat", "na", "n/a", "#n/a", "<na>", "null", "none"}
)
_NUMBER = re.compile(r"[-+−]?((\d+(\.\d*|,\d+)?|[.,]\d+)(e[-+−]?\d+)?|inf(inity)?)", re.IGNORECASE)
# 1,234 and 1.234 are each a thousand and more in one country, and a fraction in another.
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_FEW_ROWS = 5
# From here on, whole numbers that differ can be equal as floats.
EXACT_INTEGERS = 2**53

SPACES = " "
# A table of one column has no delimiter, so it gets one that no text holds.
NO_DELIMITER = "\0"
# The comma comes last, and so loses a tie, because it is also a decimal mark.
DELIMITERS = ("\t", ";", "|", ",")

_DECIMAL_COMMA = re.compile(r"[-+−]?(\d+),\d+([eE][-+]?\d+)?")


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell marks a gap among numbers or times."""
    return cell.strip().lower() in _MISSING_VALUES


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a gap."""
    return not is_number(cell) and not is_missing(cell)


def is_word(cell: str) -> bool:
    """Whether a cell is text that starts with a letter, unlike a date or a mistyped number."""
    return cell.lstrip()[:1].isalpha() and is_text(cell)


def rough_values(cells: Iterable[str]) -> NDArray[np.float64]:
    """The numbers among some cells, without any check of their notation."""
    return np.array([_float(_python_notation(cell)) for cell in cells if is_number(cell)])


def exact_value(cell: str) -> Decimal | None:
    """The number in a cell, with all its digits."""
    try:
        return Decimal(_python_notation(cell)) if is_number(cell) else None
    except ArithmeticError:  # An ID such as 1e12345678901234567890
        return None


def differ_by_zeros(labels: Iterable[str]) -> bool:
    """Whether labels such as 1.1 and 1.10 occur, which as numbers would be one group."""
    fractions = {label.strip() for label in labels if re.fullmatch(r"\s*\d+\.0*[1-9]\d*\s*", label)}
    return len(set(map(float, fractions))) < len(fractions)


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some of these cells use where they cannot separate thousands."""
    certain = "".join(c for c in cells if is_number(c) and not _GROUPED.fullmatch(c.strip()))
    return frozenset(mark for mark in ".," if mark in certain)


@dataclass(frozen=True)
class TextColumn:
    """One column as it is written."""

    file: str
    column: str
    cells: Sequence[str]
    lines: Sequence[int]
    marks: frozenset[str]
    """The decimal marks that the table is known to use."""

    def numbers(self) -> NDArray[np.float64]:
        """The column as finite numbers, with NaN for gaps."""
        cells = self._in_python_notation()
        values = np.fromiter(map(_float, cells), np.float64, len(cells))
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if np.isinf(values[row]) or is_text(cells[row]):
                raise self._error(
                    row,
                    "is not a finite number; write one without units or thousands separators, "
                    "leave the cell empty, or start the line with #",
                )
        return values

    def labels(self) -> NDArray[Any]:
        """The column as numbers if it holds nothing else, or else as text."""
        counts = Counter(self.cells)
        texts = [cell for cell in counts if is_text(cell)]
        # A slip in a column of settings would otherwise become a group of its own.
        is_slip = sum(counts[text] for text in texts) == 1 and len(self.cells) > _FEW_ROWS
        if is_slip or all(map(SPREADSHEET_ERROR.fullmatch, texts)):
            values = self.numbers()
            if not ((np.abs(values) >= EXACT_INTEGERS).any() or differ_by_zeros(counts)):
                return values
        # An accent may be part of its letter or follow it, and looks the same.
        tidy = {cell: unicodedata.normalize("NFC", " ".join(cell.split())) for cell in counts}
        return np.array(["" if tidy[c] in _MISSING_LABELS else tidy[c] for c in self.cells], str)

    def _in_python_notation(self) -> Sequence[str]:
        written = "".join(self.cells)
        if "," in written or "," in self.marks:
            self._check_marks()
        if "," in written or "−" in written:
            return list(map(_python_notation, self.cells))
        return self.cells

    def _check_marks(self) -> None:
        """Refuse a point or comma that may separate thousands."""
        first = {}
        for mark in ".,":
            rows = (row for row, cell in enumerate(self.cells) if mark in cell and is_number(cell))
            if (row := next(rows, None)) is not None:
                first[mark] = row
        if len(first) == 2:
            earlier, later = sorted(first.values())
            raise self._error(
                later,
                f"has another decimal mark than {self.cells[earlier].strip()!r} in line "
                f"{self.lines[earlier]}; use one mark, and no thousands separators",
            )
        for mark, row in first.items():
            marked = (cell.strip() for cell in self.cells if mark in cell)
            if mark not in self.marks and all(map(_GROUPED.fullmatch, marked)):
                raise self._error(
                    row,
                    f"is ambiguous, as {mark!r} may mark decimals or thousands; "
                    "save the table comma-separated, with decimal points and no thousands marks",
                )

    def _error(self, row: int, problem: str) -> InputError:
        cell = self.cells[row].strip()
        return InputError(
            f"{self.file}, line {self.lines[row]}: {cell[:60]!r} in {self.column} {problem}"
        )


def _python_notation(cell: str) -> str:
    return cell.replace(",", ".").replace("−", "-")


def _float(cell: str) -> float:
    """NaN for anything but a number. Python alone reads 1_0 as ten."""
    try:
        return math.nan if "_" in cell else float(cell)
    except ValueError:
        return math.nan


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without their quotes and padding."""
    return [cell.strip() for cell in next(row_reader([line], delimiter))]


def row_reader(lines: Iterable[str], delimiter: str) -> "Reader":
    """A CSV reader that also takes any run of white space as one delimiter."""
    if delimiter == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_delimiter(lines: Sequence[str]) -> str | None:
    """The delimiter that most lines with numbers call for, or None if no line has a number."""
    # Counting from the end lets the rows win a tie against the titles.
    votes = Counter(filter(None, map(_vote, reversed(lines))))
    if not votes:
        return None
    delimiter = votes.most_common(1)[0][0]
    if delimiter in (",", NO_DELIMITER) and _is_one_column(lines):
        return NO_DELIMITER
    return delimiter


def _vote(line: str) -> str | None:
    """The delimiter that finds the most numbers in a line."""
    if is_number(line.strip().strip('"')) and ("," not in line or '"' in line):
        return NO_DELIMITER
    best = max(DELIMITERS, key=lambda delimiter: _count(line, delimiter)[0])
    numbers, texts = _count(line, best)
    spaced_numbers, spaced_texts = _count(line, SPACES)
    # Labels and padding hold spaces too, so spaces must explain the line strictly better.
    if not numbers:
        return SPACES if spaced_numbers else None
    if spaced_numbers >= numbers and spaced_texts < texts and ";" not in line:
        return SPACES
    return best


def _count(line: str, delimiter: str) -> tuple[int, int]:
    """How many numbers and how many texts a delimiter cuts a line into."""
    cells = split_line(line, delimiter)
    if len(cells) < 2:
        return 0, 0
    return sum(map(is_number, cells)), sum(map(is_text, cells))


def _is_one_column(lines: Sequence[str]) -> bool:
    """Whether lines such as 0,25 are fractions, and not pairs of whole numbers."""
    header = [line for line in lines if is_text(line) and _vote(line) is None][-1:]
    rows = [line.strip() for line in lines if _vote(line) in (",", NO_DELIMITER)]
    if not all(map(is_number, rows)):
        return False
    if header:
        return "," not in header[0]
    return all(match[1] in ("0", "1") for match in map(_DECIMAL_COMMA.fullmatch, rows) if match)
