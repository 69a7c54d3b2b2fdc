"""Times in a format that the user states, such as ``%Y%m%d_%H%M%S``."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .rollovers import LEAP_YEAR

_DIGITS = {"Y": 4, "j": 3, **dict.fromkeys("ymdHIMS", 2)}
_NUMBERS = re.compile(rf"(?:%[{''.join(_DIGITS)}f])+|\d+")
_YEAR, _DAY = set("YyGcx"), set("mdjbBUWV")


class TimeFormat:
    """A format in the codes of `datetime.strptime`. ``%Z`` and ``%z`` each take any zone."""

    def __init__(self, text: str) -> None:
        codes = set(re.findall("%(.)", text)) - {"%"} if isinstance(text, str) else set()
        self.text, self.has_zone = text, bool(codes & {"z", "Z"})
        self.has_year, self.has_date = bool(codes & _YEAR), bool(codes & (_YEAR | _DAY))
        if not (codes and self._is_valid()):
            raise InputError(
                f"--time-format {text!r} is no format; use each of the codes %Y, %m, %d, %H, %M, "
                "%S and %f at most once, as in %Y%m%d_%H%M%S, or any other of Python's strptime"
            )

    def read(self, texts: list[str]) -> NDArray[Any]:
        """Dates in UTC, or NaT. Without a year in the format, they are in the `LEAP_YEAR`."""
        import pandas as pd

        year = "" if self.has_year else f"{LEAP_YEAR} "
        widths = [_width(run) for run in _NUMBERS.findall(self.text)]
        if any(widths):
            texts = [_padded(text, widths) for text in texts]
        # pandas reads "now" and "today" in any format, so each text starts with a mark.
        column = (f"@{year}" + pd.Series(texts, dtype=object)).str.replace(",", ".")
        if self.has_zone:
            column = column.str.replace(r" *([-+]\d\d:?\d\d|Z)\b", r"\1", regex=True)
        form = f"@{self._in_full()}".replace(",", ".")
        found = np.full(len(texts), np.datetime64("NaT", "us"))
        # A whole second is often written without its fraction.
        for each in dict.fromkeys([form, form.replace(".%f", "")]):
            dates = pd.to_datetime(column, format=each, utc=True, errors="coerce")
            found = np.where(np.isnat(found), dates.dt.tz_localize(None).to_numpy("M8[us]"), found)
        return found

    def _in_full(self) -> str:
        zoned = re.sub(r" *(%z *%Z|%[zZ])", "%z", self.text)
        return zoned if self.has_year else f"%Y {zoned}"

    def _is_valid(self) -> bool:
        with suppress(re.error):  # A code comes twice.
            try:
                datetime.strptime("", self._in_full())
            except ValueError as error:
                return "does not match" in str(error)
        return False


def _width(run: str) -> int:
    """The digits of several codes in a row, such as %H%M%S. It is 0 for anything else."""
    codes = run.split("%")[1:]
    return sum(_DIGITS[code] for code in codes) if len(codes) > 1 and "f" not in codes else 0


def _padded(text: str, widths: list[int]) -> str:
    """Put back the zeros that a number has lost, or 10203 would be 10:20:03 and not 01:02:03."""
    left = iter(widths)
    return re.sub(r"\d+", lambda digits: digits[0].zfill(next(left, 0)), text)
