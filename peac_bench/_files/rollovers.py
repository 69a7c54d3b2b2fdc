"""Clock times that lack their day and pass midnight, and dates that lack their year."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.notation import TIME_UNITS
from .._base.warn import warn

DAY = TIME_UNITS["d"]
# Dates without a year are parsed as those of this one, which has every day.
LEAP_YEAR = 2000

_FEBRUARY = 1
_YEAR_ONE = np.datetime64("0001-01")


def days_passed(seconds: NDArray[np.float64]) -> NDArray[np.timedelta64] | None:
    """The day of each clock time, given that it is within half a day of the time before it.

    None if the times jump so much that they leave the days open.
    """
    steps = np.diff(seconds, prepend=seconds[0])
    midnights = np.rint(-steps / DAY) * (steps.min() < 0 and np.ptp(seconds) < DAY)
    days = np.cumsum(midnights)
    if midnights.min() < 0 < midnights.max() and np.ptp(seconds + DAY * days) > DAY / 2:
        return None
    return (days - days.min()).astype("m8[D]")


def with_years(dates: NDArray[Any], rows: NDArray[np.intp], name: str) -> NDArray[Any]:
    """Move dates of the `LEAP_YEAR` to the year 1, or to a later one as the record calls for."""
    steps = np.diff(dates, prepend=dates[0]) / np.timedelta64(366, "D")
    new_years = np.rint(-steps).astype(int)
    direction = np.sign(np.sign(steps[new_years == 0]).sum()) or 1
    # A jump of over half a year is a pause if it goes the way of the record.
    years = np.cumsum(new_years * (new_years * direction > 0).any())
    own_months = dates.astype("M8[M]")
    months = (own_months - np.datetime64(f"{LEAP_YEAR}-01")).astype(int) + 12 * (
        years - years.min()
    )
    within = dates - own_months
    leap_days = months[(months % 12 == _FEBRUARY) & (within >= np.timedelta64(28, "D"))]
    months += 12 * ((3 - leap_days[0] // 12) % 4) if len(leap_days) else 0
    dates = _YEAR_ONE + months.astype("m8[M]") + within

    found = []
    if years.any():
        found.append(f"They are taken to pass New Year in row {rows[(years != 0).argmax()]}.")
    if (is_back := np.diff(dates) < np.timedelta64(0, "s")).any():
        found.append(f"They run backwards in row {rows[is_back.argmax() + 1]}.")
    if not len(leap_days) and np.ptp((months - _FEBRUARY - 1) // 12):
        found.append("February is taken to have 28 days.")
    if found:
        warn(f"The dates in {name} have no year. {' '.join(found)} If that is wrong, add the year.")
    return dates
