"""Lines that start with #: remarks, shots that were commented out, and labels such as #1."""

import re
from collections.abc import Mapping, Sequence

from .._base.warn import warn
from .table_cells import SPREADSHEET_ERROR, find_delimiter, is_number, is_text, is_word, split_line
from .table_header import Layout

# A spreadsheet's #N/A or #DIV/0! is a cell; and it saves a comment with commas in quotes.
_COMMENT = re.compile(rf'\s*(?!{SPREADSHEET_ERROR.pattern})#|"#[^"]*"[,;\s]*$')
_TRAILING_COMMENT = re.compile(r'(?:(?<=\d)|(?<=\bnan))\s+#\s[^"]*$', re.IGNORECASE)
_LABEL = re.compile(r"#\d+")
_MOST_LISTED = 5
_FEW_LINES = 20  # Enough to show the delimiter


def take_comments(lines: list[str]) -> dict[int, str]:
    """Blank the comments in `lines`, and return the whole-line ones by line number."""
    comments = {}
    for index, line in enumerate(lines):
        if "#" not in line:
            continue
        if _COMMENT.match(line):
            comments[index + 1], lines[index] = line, ""
        else:
            lines[index] = _TRAILING_COMMENT.sub("", line)
    return comments


def restore_labelled(
    file: str, lines: list[str], comments: dict[int, str], delimiter: str | None
) -> None:
    """Undo `take_comments` for the shots with a label such as #1.

    All other shots must start with a word, such as ref. Otherwise #1 may be a 1 commented out.
    """
    hashed = {number: line for number, line in comments.items() if _LABEL.match(line.lstrip())}
    if not hashed or not (mark := delimiter or find_delimiter([*hashed.values()][:_FEW_LINES])):
        return
    rows = {n: split_line(_TRAILING_COMMENT.sub("", line), mark) for n, line in hashed.items()}
    firsts = (_first(row) for row in rows.values() if any(map(is_number, row)))
    labels = set(filter(_LABEL.fullmatch, firsts))
    others = (split_line(line, mark) for line in lines if line)
    if labels and all(is_word(_first(row)) for row in others if any(map(is_number, row))):
        # A faulty row comes back with the others of its label, to be refused like any faulty row.
        shots = [number for number, row in rows.items() if _first(row) in labels]
        for number in shots:
            lines[number - 1] = _TRAILING_COMMENT.sub("", comments.pop(number))
        warn(
            f"{file}: rows read as shots because # and a number look like a label: "
            f"{_counted(shots)}. To comment out such a row, put a space after the #."
        )


def warn_of_shots(
    file: str, lines: Sequence[str], comments: Mapping[int, str], delimiter: str, layout: Layout
) -> None:
    """Count the comments below the header that would be shots without their #."""
    above = (n for n in range(layout.start - 1, 0, -1) if re.search(r"\w", lines[n - 1]))
    header = next(above, 0)
    if shots := [n for n in comments if n > header and _is_shot(comments[n], delimiter, layout)]:
        warn(
            f"{file}: shots left out because they start with #: {_counted(shots)}. "
            "If # begins a label, remove it."
        )


def _counted(numbers: Sequence[int]) -> str:
    listed = ", ".join(map(str, numbers[:_MOST_LISTED])) + ", …" * (len(numbers) > _MOST_LISTED)
    return f"{len(numbers):,}, in line{'s' * (len(numbers) > 1)} {listed}"


def _is_shot(comment: str, delimiter: str, layout: Layout) -> bool:
    """Whether it has numbers or gaps where the shots have numbers. A reason may follow them."""
    line = comment.replace('"', "") if comment.startswith('"') else comment
    row = split_line(re.sub(r"#[# ]*", "", line, count=1), delimiter)
    if not layout.numeric or len(row) <= max(layout.numeric):
        return False
    *values, last = (row[index] for index in sorted(layout.numeric))
    values.append(re.split(r"[\s#]" if values else "#", last)[0])
    return any(map(is_number, values)) and not any(map(is_text, values))


def _first(row: list[str]) -> str:
    return next(filter(None, row), "")
