"""Times as files give them: dates, clock times, and numbers in a unit that the file states.

pandas parses the dates and clock times. It is slow to load, so it is imported only for them.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.notation import TIME_UNITS, time_unit
from .._base.warn import warn
from .table_cells import is_missing

DAY = TIME_UNITS["d"]

_NUMERIC_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(?!\d)"
_OTHER_DATE = r"(?i)\d{8}T\d|(?=.*\d).*\b(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)"
# The seconds are required, since 12:30 may be hours and minutes, or minutes and seconds.
_CLOCK_TIME = r"(?:-?\d+ days?,? \+?)?\d+:\d\d:\d\d(?:\.\d+)?"
_DATE_LABEL = re.compile(rf"(?=\S*\d{{4}}){_NUMERIC_DATE}([T ]\d+:\d\d.*)?|")
_DATE_FORMATS = ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d")


def holds_times(values: NDArray[Any]) -> bool:
    """Whether the first value that is present is written as a date or a clock time."""
    first = next((text for text in map(str, values.flat) if not is_missing(text)), "")
    return any(re.match(form, first) for form in (_NUMERIC_DATE, _OTHER_DATE, _CLOCK_TIME))


def parse_times(values: NDArray[Any], name: str) -> NDArray[Any]:
    """Dates as datetime64 in UTC, and clock times as timedelta64. Other values pass unchanged."""
    if values.dtype.kind not in "OU" or not holds_times(values):
        return values
    texts = np.array(["" if is_missing(text) else text.strip() for text in map(str, values.flat)])
    (times, *others), present = _readings(texts), texts != ""
    if len(unread := np.flatnonzero(np.isnat(times) & present)):
        raise InputError(
            f"{name}, row {unread[0] + 1}: cannot read {str(texts[unread[0]])[:60]!r} as a time; "
            "write all times in one form, such as 2025-03-04 23:50:00 or 23:50:00"
        )
    if others:
        warn(
            f"Day and month are ambiguous in {name}. {str(texts[present][0])!r} is read as "
            f"{times[present][0].astype('M8[D]')}, since no other order makes the record shorter. "
            "If that is wrong, write the dates as YYYY-MM-DD."
        )
    if times.dtype.kind == "m":
        times[present] += _days_passed(times[present] / np.timedelta64(1, "s"), name)
    return times.reshape(values.shape)


def date_labels(labels: NDArray[Any]) -> NDArray[Any]:
    """Labels as datetime64 if all are dates that can be read in only one way, or else unchanged."""
    if labels.dtype.kind != "U" or not all(map(_DATE_LABEL.fullmatch, np.unique(labels))):
        return labels
    dates, *others = _readings(labels.ravel())
    is_clear = not others and np.array_equal(np.isnat(dates), labels.ravel() == "")
    return dates.reshape(labels.shape) if is_clear else labels


def _readings(texts: NDArray[np.str_]) -> list[NDArray[Any]]:
    """Each way to read the most of these texts, the shortest record first. The rest are NaT."""
    import pandas as pd

    def parsed(column: "pd.Series[str]", form: str = "mixed") -> NDArray[Any]:
        dates = pd.to_datetime(column, format=form, utc=True, errors="coerce")
        return dates.dt.tz_localize(None).to_numpy("M8[us]")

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


def _days_passed(seconds: NDArray[np.float64], name: str) -> NDArray[np.timedelta64]:
    """The day of each clock time, given that it is within half a day of the time before it."""
    steps = np.diff(seconds, prepend=seconds[0])
    midnights = np.rint(-steps / DAY) * (steps.min() < 0 and np.ptp(seconds) < DAY)
    days = np.cumsum(midnights)
    if midnights.min() < 0 < midnights.max() and np.ptp(seconds + DAY * days) > DAY / 2:
        raise InputError(f"the clock times in {name} leave the day of each shot open; add dates")
    return (days - days.min()).astype("m8[D]")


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
