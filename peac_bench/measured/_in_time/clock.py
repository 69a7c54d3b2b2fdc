"""The check of a record's clock. Each fault gets a warning that says what is done about it."""

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Array
from ..._base.errors import InputError
from ..._base.notation import TIME_UNITS
from ..._base.warn import warn
from ..._experiment.settings import FEWEST_SHOTS
from ..._files.rollovers import DAY
from ..._groups import listed

_FAR = 3  # A stray time lies this many lengths of the record away from all the rest.
_SHUFFLED = 0.25  # A record counts as shuffled if this share of its steps goes backwards.
_MOST_SECONDS = 5e11  # Above any Julian date in seconds, and below any Unix time in milliseconds


def check_clock(times: Array, rows: NDArray[np.intp]) -> tuple[Array, NDArray[np.intp]]:
    """Return the corrected times, NaN for a stray one, and the indices that sort the others."""
    few = min(FEWEST_SHOTS - 1, len(times) // 20)
    first, last = np.sort(times)[[few, -1 - few]]
    if first == last:
        raise InputError(
            "The shots have the same time. Give another column, several as in --time Date,Time, "
            "or none. If the times were misread, state their form with --time-format."
        )
    if (is_stray := np.maximum(first - times, times - last) > _FAR * (last - first)).any():
        warn(f"Shots whose time is far from all others are left out: {_named(rows[is_stray])}.")
    times, kept = np.where(is_stray, np.nan, times), np.flatnonzero(~is_stray)
    if np.sign(np.diff(times[kept])).sum() < 0:
        kept = kept[::-1]  # The newest shot comes first.
    steps = np.diff(times[kept], prepend=times[kept[0]])
    _check_unit(abs(last), np.median(abs(steps[steps != 0])))
    is_back = steps < 0
    if 0 < is_back.sum() < _SHUFFLED * np.count_nonzero(steps):
        seen = f"The time steps back in {_named(rows[kept[is_back]])}"
        if (abs(steps[is_back] + DAY) < DAY / 100).all() and np.nanmax(times) < DAY:
            times[kept] += DAY * np.cumsum(is_back)
            warn(f"{seen}, by a day. This is taken for midnight, and a day is added from there on.")
        else:
            warn(
                f"{seen}. The shots are sorted by time, which is wrong if the clock was set back. "
                "In that case, leave out --time, or take one part of the record with --rows."
            )
    return times, kept[np.argsort(times[kept], kind="stable")]


def _named(rows: NDArray[np.intp]) -> str:
    return f"row{'s' * (len(rows) > 1)} {listed(rows)}"


def _check_unit(reading: float, tick: float) -> None:
    # Spreadsheets, MATLAB and astronomers count days, of which a cycle is a tiny part.
    if reading > _MOST_SECONDS or (1e4 < reading < 1e7 and tick < 1e-3):
        unit = next((u for u in ("ns", "us", "ms") if reading * TIME_UNITS[u] > 1e8), "d")
        warn(
            f"Times near {reading:.6g} in steps of {tick:.3g} can hardly be seconds, but are taken "
            f"as such. Give their unit, as in --unit {unit}. If they are packed dates or clock "
            "times, use --time-format."
        )


def spread_repeats(times: Array) -> Array:
    """Spread the shots that share one of these sorted times evenly over a tick of the clock."""
    stamps, starts, counts = np.unique(times, return_index=True, return_counts=True)
    if len(stamps) == len(times):
        return times
    tick = np.median(np.diff(stamps))
    hint = " If another column holds the time of day, give both, as in --time Date,Time."
    warn(
        f"Shots that share a time are spread evenly over the clock's step of {tick:.3g} s."
        + hint * int(tick >= DAY)
    )
    # The record may start and end in the middle of a tick.
    slots = np.r_[counts[:2].max(), counts[1:-1], counts[-2:].max()]
    starts[0] -= slots[0] - counts[0]
    places = (np.arange(len(times)) - starts.repeat(counts) + 0.5) / slots.repeat(counts)
    return np.sort(times + tick * (places - places[0]))
