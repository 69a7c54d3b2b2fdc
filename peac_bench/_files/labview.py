"""LabVIEW measurement files: text tables in segments, each under a header of settings.

The library for them, lvm_read, turns a damaged value into NaN and says nothing. So the headers are
taken out here, and the rest is read and checked like any table.
"""

import re

from .._base.errors import InputError
from .table_cells import is_word

_SIGNATURE = "LabVIEW Measurement"
_NAMES = "X_Value"
_SPECIAL_START, _SPECIAL_END = "***Start_Special***", "***End_Special***"


def is_labview(text: str) -> bool:
    return text.startswith(_SIGNATURE) and f"\n{_NAMES}" in text


def plain_table(file: str, text: str) -> tuple[str, str]:
    """One table of all segments, and its delimiter. Every row keeps its line number."""
    lines = text.split("\n")
    names = next(line for line in lines if line.startswith(_NAMES))
    delimiter = names.removeprefix(_NAMES)[:1] or "\t"
    # The last column, Comment, is free text that most rows lack.
    columns = re.sub(rf"{re.escape(delimiter)}Comment\W*$", "", names).split(delimiter)
    header: list[int] = []  # The lines since the last row
    is_special = is_named = False
    for index, line in enumerate(lines):
        is_special = line.startswith(_SPECIAL_START) or is_special
        cells = line.split(delimiter)[: len(columns)]
        if line.startswith(_NAMES):
            if cells != columns:
                raise InputError(
                    f"{file}, line {index + 1}: this segment has other channels than the first; "
                    "save it as a file of its own"
                )
            for above in header:
                lines[above] = ""
            lines[index], header, is_named = "" if is_named else delimiter.join(cells), [], True
        elif is_special or line.startswith("***"):
            lines[index], is_special = "", is_special and not line.startswith(_SPECIAL_END)
        elif not is_named or is_word(cells[0]):
            header.append(index)
        elif line.strip():
            lines[index], header = delimiter.join(cells), []
    return "\n".join(lines), delimiter
