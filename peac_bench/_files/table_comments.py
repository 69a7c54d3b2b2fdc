"""Lines that start with #: remarks, shots that were commented out, and labels such as #1."""

import re
from collections.abc import Mapping, Sequence

from .._base.warn import warn
from .table_cells import SPACES, SPREADSHEET_ERROR, find_delimiter, is_number, is_text, split_line
from .table_header import Layout

# A spreadsheet's #N/A or #DIV/0! is a cell; and it saves a comment with commas in quotes.
_COMMENT = re.compile(rf'\s*(?!{SPREADSHEET_ERROR.pattern})#|"#[^"]*"[,;\s]*$')
_TRAILING_COMMENT = re.compile(r'(?:(?<=\d)|(?<=\bnan))\s+#\s[^"]*$', re.IGNORECASE)
# A fraction after the # is a signal, and a space starts a remark.
_LABEL = re.compile(r"#(?![-+−]?\d*[.,]\d)[^\s#]")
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


def put_back(lines: list[str], comments: dict[int, str], numbers: Sequence[int]) -> None:
    """Undo `take_comments` for the lines with these numbers."""
    for number in numbers:
        lines[number - 1] = _TRAILING_COMMENT.sub("", comments.pop(number))


def all_labelled(
    others: Mapping[int, str], comments: Mapping[int, str], delimiter: str | None
) -> list[int]:
    """The rows of a table that has none without #, so that the `others` are only its header."""
    last = max(others, default=0)
    below = [line for n, line in comments.items() if n > last and _LABEL.match(line.lstrip()[:2])]
    if len(below) <= len(others) or not (mark := delimiter or find_delimiter(below[:_FEW_LINES])):
        return []
    header = others.get(last, "")
    if find_delimiter([header]) not in (None, SPACES) or any(
        map(is_number, split_line(header, mark))
    ):
        return []
    rows = {number: split_line(line, mark) for number, line in comments.items()}
    return _with_labels({n: row for n, row in rows.items() if _LABEL.match(_first(row))})


def labelled(
    lines: Sequence[str], comments: Mapping[int, str], delimiter: str, layout: Layout
) -> list[int]:
    """The shots with a label such as #1, among others with labels such as ref.

    Where a row without # has a label of the same form, such as 2, #1 is a 1 commented out.
    """
    rows = {n: split_line(comments[n], delimiter) for n in _in_table(lines, comments, layout)}
    rows = {n: row for n, row in rows.items() if re.match(r"#\d", _first(row))}
    places = {
        row.index(_first(row))
        for n, row in rows.items()
        if _is_shot(comments[n], delimiter, layout)
    }
    if not places or places & layout.numeric:
        return []
    others = (split_line(line, delimiter) for line in lines[layout.start - 1 :] if line)
    labels = {row[index] for row in others for index in places if index < len(row)}
    if set(map(_form, labels)) & {_form(label[1:]) for label in set(map(_first, rows.values()))}:
        return []
    return _with_labels(rows)


def warn_of_shots(
    file: str, lines: Sequence[str], comments: Mapping[int, str], delimiter: str, layout: Layout
) -> None:
    """Count the comments that would be shots without their #."""
    inside = _in_table(lines, comments, layout)
    if shots := [n for n in inside if _is_shot(comments[n], delimiter, layout)]:
        listed = ", ".join(map(str, shots[:_MOST_LISTED])) + ", …" * (len(shots) > _MOST_LISTED)
        message = (
            f"{file}: shots left out because they start with #: {len(shots):,}, in "
            f"line{'s' * (len(shots) > 1)} {listed}. If # begins a label, remove it."
        )
        warn(message)


def _in_table(lines: Sequence[str], comments: Mapping[int, str], layout: Layout) -> list[int]:
    """The comments below the header."""
    above = (n for n in range(layout.start - 1, 0, -1) if re.search(r"\w", lines[n - 1]))
    header = next(above, 0)
    return [number for number in comments if number > header]


def _is_shot(comment: str, delimiter: str, layout: Layout) -> bool:
    """Whether it has numbers or gaps where the shots have numbers. A reason may follow them."""
    line = comment.replace('"', "") if comment.startswith('"') else comment
    row = split_line(re.sub(r"#[# ]*", "", line, count=1), delimiter)
    if not layout.numeric or len(row) <= max(layout.numeric):
        return False
    *values, last = (row[index] for index in sorted(layout.numeric))
    values.append(re.split(r"[\s#]" if values else "#", last)[0])
    return any(map(is_number, values)) and not any(map(is_text, values))


def _form(label: str) -> str:
    """What labels such as 5 ms and 1.5 s have in common."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d[\d.,]*", "0", label))


def _first(row: list[str]) -> str:
    return next(filter(None, row), "")


def _with_labels(rows: Mapping[int, list[str]]) -> list[int]:
    """The rows whose label comes with a number. Faulty ones count, to be refused like any other."""
    labels = {_first(row) for row in rows.values() if any(map(is_number, row))}
    return [number for number, row in rows.items() if _first(row) in labels]
