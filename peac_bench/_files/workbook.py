"""Find the shots among the sheets of an Excel workbook."""

import dataclasses
import re
from pathlib import Path

from .field import FEW, Field, fold
from .sheets import sheets_as_text
from .source import Source
from .table import NoNumbers, read_table


def read_workbook(source: Source, wanted: frozenset[str], *, by_axis: bool) -> list[Field]:
    """The columns of the visible sheets, as ``sheet/column`` if several sheets hold shots."""
    texts = sheets_as_text(source)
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
            fold(name)
            for other, fields in tables.items()
            for field in fields
            for name in (field.name, f"{other}/{field.name}")
        }
        if not wanted <= names or wanted & set(map(fold, re.split("[\t\n]", texts[sheet]))):
            raise problem
    if not tables:
        raise ValueError(f"{source.name} has no rows of numbers; give a sheet with one shot a row")
    several = len(tables) + len(errors) > 1
    return [
        dataclasses.replace(field, path=source.path, name=f"{sheet}/{field.name}", nested=True)
        if several and field.name
        else dataclasses.replace(field, path=source.path)
        for sheet, fields in tables.items()
        for field in fields
    ]


def _is_long(text: str) -> bool:
    """Whether enough rows for a fit have a digit."""
    return re.match(rf"(?>\D*\d.*\n){{{FEW}}}", text) is not None
