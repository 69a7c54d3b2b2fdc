"""One time from several columns, and the days that are lost if a column of dates is left out."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.console import shell_word
from .._base.notation import TIME_UNITS
from .._base.warn import warn
from .columns import Catalogue, Column, plain_name
from .rollovers import DAY
from .table_cells import is_missing
from .time_format import TimeFormat
from .times import UnreadTimeError, holds_dates, parse_times, quiet_dates, stated_unit

_MIDNIGHT = re.compile(r"(?<=\d)[T ]00:00:00(\.0+)?$")
_DAY_NAME = re.compile(r"(.*[/_.])?(date|datum|day|doy|m?jd)|day_?of_?\w+")
_PACKED_DATE = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d")
_MOST_DAYS = 1e7  # Above any Julian date, and below a date such as 20250314
_PAUSE = 10  # In typical steps
_LONGEST_SETTING = 60  # Seconds. An interferometer's time T is no time of day.


class TimeRequest(NamedTuple):
    """What the user has said of the time."""

    names: Sequence[str] = ()  # Of its columns, if they came as a list
    form: TimeFormat | None = None
    unit: str | None = None

    def roles(self, typed: str | None, catalogue: Catalogue) -> dict[str, str | None]:
        """A role for each column. Commas separate names, unless a column has the whole name."""
        names: Sequence[str | None] = self.names or [typed]
        if typed and not self.names and not catalogue.matches(typed.lstrip("#% ") or typed):
            names = [name.strip() for name in typed.split(",")] if "," in typed else names
        return {f"time (part {n})" if n > 1 else "time": name for n, name in enumerate(names, 1)}

    def as_text(self, parts: Mapping[str, Column]) -> list[str]:
        """The roles whose values are needed as they are written."""
        is_one = len(parts) == 1
        return [role for role, c in parts.items() if self.form or not (is_one or c.numeric)]

    def joined(self, parts: Sequence[tuple[Column, NDArray[Any]]], name: str) -> NDArray[Any]:
        """The time of each shot. Columns of text are joined by spaces, and numbers are added."""
        if len(parts) == 1:
            return parse_times(parts[0][1], name, self.form)
        if len({values.shape for _, values in parts}) > 1 or len(dict(parts)) < len(parts):
            raise UnreadTimeError(f"{name} must be different columns of one length")
        texts = [values for _, values in parts if values.dtype.kind == "U"]
        numbers = [(column, values) for column, values in parts if values.dtype.kind != "U"]
        given = self.unit if self.unit != "auto" and len(numbers) == 1 else None
        units = [given or stated_unit(column.name, column.notes) for column, _ in numbers]
        seconds = np.zeros(parts[0][1].shape)
        for (column, values), unit in zip(numbers, units, strict=True):
            if unit is None or (unit == "d" and (values > _MOST_DAYS).any()):
                raise UnreadTimeError(
                    f"cannot tell what the numbers in {column.name!r} add to the time in {name}; "
                    "if they count a unit of time, put that in the column's name, as in 't (s)'"
                )
            seconds += values * TIME_UNITS[unit]
        added = np.rint(seconds * 1e6).astype("m8[us]")
        if not texts:
            return added
        if not self.form:
            texts.sort(key=lambda values: not holds_dates(values))
        text = _with_spaces(texts)
        return parse_times(text, name, self.form, required=True, has_days="d" in units) + added


def _with_spaces(columns: Sequence[NDArray[np.str_]]) -> NDArray[np.str_]:
    """Each row as one text, which is empty if a part is missing."""
    parts = []
    for column in columns:
        cells = ["" if is_missing(cell) else cell for cell in column.ravel().tolist()]
        # Excel and NumPy write a date with its midnight.
        are_days = all(map(_MIDNIGHT.search, filter(None, cells)))
        parts.append([_MIDNIGHT.sub("", cell) for cell in cells] if are_days else cells)
    rows = [" ".join(row) if all(row) else "" for row in zip(*parts, strict=True)]
    return np.array(rows, str).reshape(columns[0].shape)


def may_hold_days(column: Column) -> bool:
    """Whether a column's name, or its first value, is that of a date."""
    if _DAY_NAME.fullmatch(plain_name(column.name)):
        return True
    with suppress(ValueError):
        if column.cells or not column.numeric:
            first = np.array(column.cells[:1]) if column.cells else column.written()
            return holds_dates(first) or any(map(_PACKED_DATE.fullmatch, first.flat[:1]))
    return False


class Days(NamedTuple):
    """A column that may hold the day of each shot, and that is no part of the time."""

    origin: str
    with_time: str  # What --time takes for both
    values: NDArray[np.str_]

    def warn_if_lost(self, times: NDArray[Any], kept: NDArray[np.intp], *, is_clock: bool) -> None:
        """Compare these days with the `times` of the shots that are `kept`."""
        times = times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times
        cells = self.values.ravel()[kept]
        known = ~np.isnan(times) & ~np.array(list(map(is_missing, cells.tolist())))
        if len(lost := np.flatnonzero(_lost_days(cells[known], times[known], is_clock))):
            warn(
                f"The day in {self.origin} changes in row {kept[known][lost[0] + 1] + 1}, but the "
                "times do not show that, so whole days may be lost. To read both columns, use "
                f"--time {shell_word(self.with_time)}"
            )


def _lost_days(
    cells: NDArray[np.str_], seconds: NDArray[np.float64], is_clock: bool
) -> NDArray[np.bool_]:
    """The steps from shot to shot at which the dates and the times may disagree."""
    if not (changes := cells[1:] != cells[:-1]).any():
        return changes
    midnights = seconds // DAY * DAY
    if is_clock and (dates := quiet_dates(cells)) is not None:
        stated = (dates - dates[0]) / np.timedelta64(1, "s")
        return np.abs(np.diff(stated - (seconds if (stated % DAY).any() else midnights))) > DAY / 2
    is_of_day = is_clock or (seconds.max() < DAY and np.ptp(seconds) > _LONGEST_SETTING)
    steps = np.abs(np.diff(seconds))
    is_odd = (steps > _PAUSE * np.median(steps)) | (is_clock & (np.diff(midnights) == 0))
    return changes & is_odd & is_of_day & (changes.mean() <= 0.5)
