"""Times as files give them: dates, clock times, and numbers in a unit that the file states.

pandas parses the dates and clock times. It is slow to load, so it is imported only for them.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.notation import time_unit
from .._base.warn import warn
from .rollovers import LEAP_YEAR, days_passed, with_years
from .table_cells import is_missing
from .time_format import TimeFormat
from .zones import UNKNOWN_ZONE, has_local_zone, with_offsets

_ADVICE = "State the form of dates or clock times with --time-format, as in %Y%m%d_%H%M%S"

_NUMERIC_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(?!\d)"
_OTHER_DATE = r"(?i)\d{8}T\d|(?=.*\d).*\b(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)"
# The seconds are required, since 12:30 may be hours and minutes, or minutes and seconds.
_CLOCK_TIME = r"(?:-?\d+ days?,? \+?)?\d+:\d\d:\d\d(?:\.\d+)?"
_TIME_OF_DAY = re.compile(r"\d+:\d\d[\d:.,]*( ?[AaPp][Mm])?( ?(GMT|UTC)?[-+][\d:]+)?")
_DATE_LABEL = re.compile(rf"(?=\S*\d{{4}}){_NUMERIC_DATE}([T ]\d+:\d\d.*)?|")
_DATE_FORMATS = ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d")


class UnreadTimeError(InputError):
    """A refusal of a time. `seen` is its message without the advice to state a format."""

    def __init__(self, seen: str, advice: str = _ADVICE) -> None:
        super().__init__(f"{seen}. {advice}")
        self.seen = seen

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


@contextmanager
def without_format_advice() -> Iterator[None]:
    """Around the reading of times whose format cannot be stated."""
    try:
        yield
    except UnreadTimeError as error:
        raise InputError(error.seen) from None


def holds_times(values: NDArray[Any]) -> bool:
    """Whether the first value that is present is written as a date or a clock time."""
    return holds_dates(values) or re.match(_CLOCK_TIME, _first(values)) is not None


def holds_dates(values: NDArray[Any]) -> bool:
    """Whether the first value that is present is written as a date."""
    return any(re.match(form, _first(values)) for form in (_NUMERIC_DATE, _OTHER_DATE))


def _first(values: NDArray[Any]) -> str:
    return next((text for text in map(str, values.flat) if not is_missing(text)), "")


def parse_times(
    values: NDArray[Any],
    name: str,
    form: TimeFormat | None = None,
    *,
    required: bool = False,
    has_days: bool = False,
) -> NDArray[Any]:
    """Dates as datetime64 in UTC, and clock times as timedelta64.

    Other values pass unchanged, unless a `form` is given or times are `required`. Clock times pass
    midnight, unless the caller `has_days` to add to them.
    """
    if not (form or required or (values.dtype.kind in "OU" and holds_times(values))):
        return values
    written = ["" if is_missing(text) else text.strip() for text in map(str, values.flat)]
    if not (present := np.array(written) != "").any():
        return np.full(values.shape, np.datetime64("NaT", "us"))
    texts = with_offsets(written, name) if not form or form.has_zone else written
    (times, *others), has_year = _in_format(texts, form) if form else _recognised(texts)
    if len(unread := np.flatnonzero(np.isnat(times) & present)):
        seen = f"{name}, row {unread[0] + 1}: cannot read {written[unread[0]][:60]!r} as a time"
        if texts[unread[0]] == UNKNOWN_ZONE:
            seen += "; write its zone as an offset, such as +02:00"
        if form:
            raise UnreadTimeError(seen, f"It does not match --time-format {form.text!r}")
        raise UnreadTimeError(f"{seen}; write all times in one form")
    if others:
        warn(
            f"Day and month are ambiguous in {name}. {next(filter(None, written))!r} is read as "
            f"{times[present][0].astype('M8[D]')}, since no other order makes the record shorter. "
            'If that is wrong, state the order with --time-format, as in "%d/%m/%Y %H:%M:%S".'
        )
    if times.dtype.kind == "M" and not has_year:
        times[present] = with_years(times[present], np.flatnonzero(present) + 1, name)
    elif times.dtype.kind == "m" and not has_days:
        if (days := days_passed(times[present] / np.timedelta64(1, "s"))) is None:
            raise UnreadTimeError(
                f"the clock times in {name} leave the day of each shot open; "
                "give the column of dates too, as in --time Date,Time"
            )
        times[present] += days
    return times.reshape(values.shape)


def _in_format(texts: list[str], form: TimeFormat) -> tuple[list[NDArray[Any]], bool]:
    """The one reading, and whether it has a year."""
    dates = form.read(texts)
    return [dates if form.has_date else dates - np.datetime64(f"{LEAP_YEAR}-01-01")], form.has_year


def _recognised(texts: list[str]) -> tuple[list[NDArray[Any]], bool]:
    """The `_readings`, and whether they have a year. All rows must be alike in that."""
    first = next(filter(None, texts))
    if re.match(_NUMERIC_DATE, first) or not re.match(_OTHER_DATE, first):
        return _readings(np.array(texts)), True
    has_year = _has_year(first)
    year = "" if has_year else f" {LEAP_YEAR}"
    alike = [text + year if text and _has_year(text) == has_year else "" for text in texts]
    return _readings(np.array(alike)), has_year


def _has_year(date: str) -> bool:
    """Whether a date with a named month has more digits than those of a day and a time of day."""
    return re.search(r"\d{3}|\d\D+\d", _TIME_OF_DAY.sub(" ", date)) is not None


def quiet_dates(texts: NDArray[np.str_]) -> NDArray[Any] | None:
    """The likeliest reading of these dates, with no warning. None if some cannot be read."""
    unique, index = np.unique(texts, return_inverse=True)
    if has_local_zone(unique) or not holds_dates(unique):
        return None
    (dates, *_), _ = _recognised(unique.tolist())
    return None if np.isnat(dates).any() else dates[index]


def date_labels(labels: NDArray[Any]) -> NDArray[Any]:
    """Labels as datetime64 if all are dates that can be read in only one way, or else unchanged."""
    if labels.dtype.kind != "U":
        return labels
    unique = np.unique(labels)
    if not all(map(_DATE_LABEL.fullmatch, unique)) or has_local_zone(unique):
        return labels
    dates, *others = _readings(labels.ravel())
    is_clear = not others and np.array_equal(np.isnat(dates), labels.ravel() == "")
    return dates.reshape(labels.shape) if is_clear else labels


def _readings(texts: NDArray[np.str_]) -> list[NDArray[Any]]:
    """Each way to read the most of these texts, the shortest record first. The rest are NaT."""
    import pandas as pd

    def parsed(column: "pd.Series[str]", form: str = "mixed") -> NDArray[Any]:
        dates = pd.to_datetime(column, format=form, utc=True, errors="coerce")
        return dates.dt.tz_localize(None).to_numpy("M8[us]", copy=True)

    def since_midnight(clock: "pd.Series[str]") -> NDArray[Any]:
        return parsed("1970-01-01 " + clock) - np.datetime64("1970-01-01")

    column = pd.Series(texts).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    # pandas would take GMT+1 for a zone west of Greenwich.
    column = column.str.replace(r"(?:GMT|UTC)([-+])", r"\1", regex=True)
    first = next(filter(None, column), "")
    if re.match(_CLOCK_TIME, first):
        is_plain = column.str.fullmatch(_CLOCK_TIME)  # Without AM, PM or a zone
        plain = pd.to_timedelta(column.where(is_plain), errors="coerce").to_numpy("m8[us]")
        others = since_midnight(column.where(column.str.match(_CLOCK_TIME) & ~is_plain))
        return [np.where(is_plain, plain, others)]
    if not re.match(_NUMERIC_DATE, first):
        return [parsed(column.where(column.str.match(_OTHER_DATE)))]
    # Left to itself, pandas would choose the order of day and month anew for each row.
    parts = column.str.extract(rf"^({_NUMERIC_DATE})(?:[T_, ]+(\d+:\d\d.*))?$")
    days = parts[0].str.replace(r"[-.]", "/", regex=True)
    clock = since_midnight(parts[1].fillna("00:00"))
    readings = [parsed(days, form) + clock for form in _DATE_FORMATS]
    fewest = min(np.isnat(each).sum() for each in readings)
    best = {each.tobytes(): each for each in readings if np.isnat(each).sum() == fewest}
    return sorted(best.values(), key=lambda each: np.fmax.reduce(each) - np.fmin.reduce(each))


def stated_unit(name: str, notes: tuple[str, ...]) -> str | None:
    """The unit of time in a column's `notes`, in brackets in its name, or at the end of that."""
    stated = [*filter(None, notes), *re.findall(r"[(\[（［](.+?)[)\]）］]", name)]
    # In "minutes since 2025-03-04" or "seconds of day", the rest says where the count starts.
    *texts, stem = (re.split(r"(?i)[\s_](?:since|of)[\s_]", text)[0] for text in (*stated, name))
    last_word = re.split(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])", stem)[-1] if len(stem) > 1 else ""
    unit = next(filter(None, (time_unit(text.strip("()[]")) for text in (*texts, last_word))), None)
    if stated and not unit:
        warn(f"{stated[0][:60]!r}, which the file gives for {name!r}, is no known unit of time.")
    return unit
