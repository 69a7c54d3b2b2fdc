"""Find what separates the cells of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from .cells import is_number, is_text

if TYPE_CHECKING:
    from _csv import Reader

SPACES = " "
# A table of one column has no delimiter, so it gets one that no text holds.
NONE = "\0"
# The comma comes last, and so loses a tie, because it is also a decimal mark.
DELIMITERS = ("\t", ";", "|", ",")

_DECIMAL_COMMA = re.compile(r"[-+−]?(\d+),\d+([eE][-+]?\d+)?")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without their quotes and padding."""
    return [cell.strip() for cell in next(reader([line], delimiter))]


def reader(lines: Iterable[str], delimiter: str) -> "Reader":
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
    if delimiter in (",", NONE) and _is_one_column(lines):
        return NONE
    return delimiter


def _vote(line: str) -> str | None:
    """The delimiter that finds the most numbers in a line."""
    if is_number(line.strip().strip('"')) and ("," not in line or '"' in line):
        return NONE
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
    cells = split(line, delimiter)
    if len(cells) < 2:
        return 0, 0
    return sum(map(is_number, cells)), sum(map(is_text, cells))


def _is_one_column(lines: Sequence[str]) -> bool:
    """Whether lines such as 0,25 are fractions, and not pairs of whole numbers."""
    header = [line for line in lines if is_text(line) and _vote(line) is None][-1:]
    rows = [line.strip() for line in lines if _vote(line) in (",", NONE)]
    if not all(map(is_number, rows)):
        return False
    if header:
        return "," not in header[0]
    return all(match[1] in ("0", "1") for match in map(_DECIMAL_COMMA.fullmatch, rows) if match)
