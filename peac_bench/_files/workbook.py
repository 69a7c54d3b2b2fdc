"""Read Excel workbooks. Each sheet is written out as text, and read like any table."""

import dataclasses
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from .._base.errors import InputError
from .columns import FEW, Column, comma_parts, plain_name
from .decoding import DataFile
from .text_table import NoNumbers, read_table

# The file leaves empty cells and rows out, so one far corner can stand for billions. These are
# about the bytes that each takes here.
_CELL_BYTES = 8
_ROW_BYTES = 100
_REMEDY = "save the sheet of shots as CSV"


def read_workbook(source: DataFile, wanted: frozenset[str], *, by_axis: bool) -> list[Column]:
    """The columns of the visible sheets, as ``sheet/column`` if several sheets hold shots."""
    texts = _sheets_as_text(source)
    tables, errors = {}, {}
    # Beside the shots, a sheet of a few rows holds notes or settings.
    for sheet in [sheet for sheet, text in texts.items() if _is_long(text)] or texts:
        place = Path(f"{source.path}:{sheet}")
        try:
            tables[sheet] = read_table(place, texts[sheet], wanted, by_axis=by_axis, delimiter="\t")
        except NoNumbers:
            continue
        except ValueError as error:
            errors[sheet] = error
    for sheet, problem in errors.items():
        # A sheet that is no table is passed over only if the shots are surely on another.
        names = {
            plain_name(name)
            for other, columns in tables.items()
            for column in columns
            for name in (column.name, f"{other}/{column.name}")
        }
        is_elsewhere = comma_parts(wanted) <= comma_parts(names)
        if not is_elsewhere or wanted & set(map(plain_name, re.split("[\t\n]", texts[sheet]))):
            raise problem
    if not tables:
        raise InputError(f"{source.name} has no rows of numbers; give a sheet with one shot a row")
    several = len(tables) + len(errors) > 1
    return [
        dataclasses.replace(column, path=source.path, name=f"{sheet}/{column.name}", nested=True)
        if several and column.name
        else dataclasses.replace(column, path=source.path)
        for sheet, columns in tables.items()
        for column in columns
    ]


def _is_long(text: str) -> bool:
    """Whether enough rows for a fit have a digit."""
    return re.match(rf"(?>\D*\d.*\n){{{FEW}}}", text) is not None


def _sheets_as_text(source: DataFile) -> dict[str, str]:
    """Each visible sheet, with tabs between its cells. Line N is row N."""
    with source.reading(), source.open() as file, warnings.catch_warnings():
        # Its warnings are of styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        with zipfile.ZipFile(file) as archive:
            source.check_expansion(sum(part.file_size for part in archive.infolist()), _REMEDY)
        texts: dict[str, str] = {}
        for sheet in _open(file, results=False).worksheets:
            if sheet.sheet_state == "visible":
                texts[sheet.title] = _as_text(source, file, sheet, sum(map(len, texts.values())))
        return texts


def _open(file: IO[bytes], *, results: bool) -> Any:
    """A workbook that gives either its formulas or their `results`."""
    from openpyxl import load_workbook

    return load_workbook(file, read_only=True, keep_links=False, data_only=results)


def _rows(sheet: Any, *, values_only: bool) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state too few rows.
    return sheet.iter_rows(values_only=values_only)


def _as_text(source: DataFile, file: IO[bytes], sheet: Any, size: int) -> str:
    """`size` is what the sheets before this one have taken."""
    table, has_formulas = [], False
    for row in _rows(sheet, values_only=True):
        cells = ["" if value is None else _cell(value) for value in row]
        size += _ROW_BYTES + _CELL_BYTES * len(cells) + len(joined := "".join(cells))
        source.check_expansion(size, _REMEDY)
        while cells and not cells[-1]:
            cells.pop()
        table.append(cells)
        has_formulas |= "=" in joined and any(cell.lstrip('"')[:1] == "=" for cell in cells)
    if has_formulas:
        # A formula that was never computed stays as text, so that it is not taken for a gap.
        results = _rows(_open(file, results=True)[sheet.title], values_only=False)
        for cells, row in zip(table, results, strict=True):
            for index, result in enumerate(row[: len(cells)]):
                if result.value is not None or result.data_type == "str":
                    cells[index] = "" if result.value is None else _cell(result.value)
    width = max(map(len, table), default=0)
    padding = sum(width - len(cells) for cells in table if cells)
    source.check_expansion(size + _CELL_BYTES * padding, _REMEDY)
    lines = ("\t".join(cells) + "\t" * (width - len(cells)) if cells else "" for cells in table)
    return "\n".join(lines) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, float | int):
        return str(value)
    # An array formula is an object that holds its text.
    text = " ".join(str(getattr(value, "text", value)).split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
