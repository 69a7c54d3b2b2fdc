"""Lines that start with #: remarks, shots that were commented out, and labels such as #1."""

import re
from collections.abc import Mapping, Sequence

from .._base.warn import warn
from .table_cells import (
    NO_DELIMITER,
    SPACES,
    SPREADSHEET_ERROR,
    find_delimiter,
    is_number,
    is_text,
    is_word,
    split_line,
)
from .table_header import Layout

# A spreadsheet's #N/A or #DIV/0! is a cell; and it saves a comment with commas in quotes.
_COMMENT = re.compile(rf'\s*(?!{SPREADSHEET_ERROR.pattern})#|"#[^"]*"[,;\s]*$')
_TRAILING_COMMENT = re.compile(r'(?:(?<=\d)|(?<=\bnan))\s+#\s[^"]*$', re.IGNORECASE)
_LABEL = re.compile(r"#\d+")
# A fraction after the # is a signal, and a space starts a remark.
_ANY_LABEL = re.compile(r"#(?![-+−]?\d*[.,]\d)[^\s#].*")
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

    All other shots must start with a word, such as ref. Otherwise #1 may be a 1 commented out. If
    there are no other shots, any label counts, such as #run1.
    """
    shots, mark = _labelled(comments, _LABEL, delimiter)
    others = (split_line(line, mark) for line in lines if line)
    if shots and all(is_word(_first(row)) for row in others if any(map(is_number, row))):
        warn(
            f"{file}: rows read as shots because # and a number look like a label: "
            f"{_counted(shots)}. To comment out such a row, put a space after the #."
        )
    else:
        shots = _all_labelled(lines, comments, delimiter)
    for number in shots:
        lines[number - 1] = _TRAILING_COMMENT.sub("", comments.pop(number))


def _labelled(
    comments: Mapping[int, str], form: re.Pattern[str], delimiter: str | None
) -> tuple[list[int], str]:
    """The comments that start with a label of this form and hold numbers, and their delimiter."""
    hashed = {n: line for n, line in comments.items() if form.match(line.lstrip()[:2])}
    if not hashed or not (mark := delimiter or find_delimiter([*hashed.values()][:_FEW_LINES])):
        return [], NO_DELIMITER
    rows = {n: split_line(_TRAILING_COMMENT.sub("", line), mark) for n, line in hashed.items()}
    firsts = (_first(row) for row in rows.values() if any(map(is_number, row)))
    labels = set(filter(form.fullmatch, firsts))
    # A faulty row comes back with the others of its label, to be refused like any faulty row.
    return [number for number, row in rows.items() if _first(row) in labels], mark


def _all_labelled(
    lines: Sequence[str], comments: Mapping[int, str], delimiter: str | None
) -> list[int]:
    """The shots of a table in which only the titles and the header lack a #."""
    last = next((n for n in range(len(lines), 0, -1) if re.search(r"\w", lines[n - 1])), 0)
    shots, mark = _labelled({n: s for n, s in comments.items() if n > last}, _ANY_LABEL, delimiter)
    if len(shots) <= sum(map(bool, lines[:last])):
        return []
    header = lines[last - 1] if last else ""
    is_shot = find_delimiter([header]) not in (None, SPACES) or any(
        map(is_number, split_line(header, mark))
    )
    return [] if is_shot else shots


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
