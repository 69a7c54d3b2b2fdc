"""The values in the cells of a text table: numbers, labels and gaps."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Words such as "Na" and "none" are labels in their own right, so text has fewer kinds of gap.
_MISSING_LABELS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL"})
_MISSING_NUMBERS = frozenset(
    {"", "nan", "+nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—"}
)
_NUMBER = re.compile(r"[-+−]?((\d+(\.\d*|,\d+)?|[.,]\d+)(e[-+−]?\d+)?|inf(inity)?)", re.IGNORECASE)
# 1,234 and 1.234 are each a thousand and more in one country, and a fraction in another.
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_FEW_ROWS = 5
# From here on, whole numbers that differ can be equal as floats.
EXACT_INTEGERS = 2**53


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a gap."""
    return not is_number(cell) and cell.strip().lower() not in _MISSING_NUMBERS


def is_word(cell: str) -> bool:
    """Whether a cell is text that starts with a letter, unlike a date or a mistyped number."""
    return cell.lstrip()[:1].isalpha() and is_text(cell)


def rough_values(cells: Iterable[str]) -> NDArray[np.float64]:
    """The numbers among some cells, without any check of their notation."""
    return np.array([_float(_python_notation(cell)) for cell in cells if is_number(cell)])


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some of these cells use where they cannot separate thousands."""
    certain = "".join(c for c in cells if is_number(c) and not _GROUPED.fullmatch(c.strip()))
    return frozenset(mark for mark in ".," if mark in certain)


@dataclass(frozen=True)
class Cells:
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
            if not (np.abs(values) >= EXACT_INTEGERS).any():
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

    def _error(self, row: int, problem: str) -> ValueError:
        cell = self.cells[row].strip()
        return ValueError(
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
