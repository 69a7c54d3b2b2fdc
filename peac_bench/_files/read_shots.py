"""`read_shots`: from data files to one array for each role, with one value for each shot."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.errors import InputError
from .._base.notation import TIME_UNITS, time_unit
from .arrays import as_table
from .columns import MEASURED, NARROW, TIMES, Catalogue, Column, comma_parts, plain_name
from .find_files import StrPath, find_files, named
from .selection import RowRange, has_label, row_range, selections
from .shot_files import ShotFiles
from .spellings import warn_of_spellings
from .time_columns import Days, TimeRequest, may_hold_days
from .time_format import TimeFormat
from .times import date_labels, parse_times, stated_unit, without_format_advice

Choice = str | int | None


class Shots(dict[str, Any]):
    """Arrays by role. `origins` names the column or axis of each, so that a wrong choice shows."""

    origins: dict[str, str]
    rows: Sequence[int]
    """The numbers that these shots have among all that the files hold, from 1."""
    units: dict[str, str | None]
    """The unit from which each time was converted. It is None where seconds were assumed."""


def read_shots(
    paths: StrPath | Sequence[StrPath],
    *,
    plus: Choice = None,
    minus: Choice = None,
    signal: Choice = None,
    by: Choice = None,
    time: Choice | Sequence[str | int] = None,
    delay: Choice = None,
    times: ArrayLike | None = None,
    delays: ArrayLike | None = None,
    rows: RowRange = None,
    select: str | Sequence[str] | None = None,
    unit: str | None = None,
    time_format: str | None = None,
) -> Shots:
    """Read measured shots, as the commands do.

    Each role is given as a column's name, as its number from 1, or as True for the obvious one:
    that which has the role's name, or else the only one that holds numbers and is no clock.

    Parameters
    ----------
    paths
        Tables, workbooks or files of arrays, or ``"-"`` for standard input. A folder or a pattern
        such as ``"*.h5"`` stands for its files. Several are read side by side, or as a shot each
        if they hold one value of the chosen columns.
    plus, minus
        The two signals. They are read unless only `signal` is asked for.
    signal
        A single signal, such as an unresolved mixture.
    by, time, delay
        Each shot's label, which may be text, or its time. In an array,
        ``"axis2"`` stands for the index along its second axis. The `time` may be several
        columns, as in ``["Date", "Time"]``.
    times, delays
        In place of a column: the values along the array's axis of that length.
    rows
        The shots to keep, as ``"301:600"`` or ``(301, 600)``. They count from 1, and both ends
        are included. Either end may be open, as in ``"301:"`` or ``(None, 600)``.
    select
        Keep only the shots with a value in a column, as in ``"T_ms=1.3"``. In a list of these, a
        shot must have one of the values for each column.
    unit
        Convert the times and delays to seconds from this unit, such as ``"ms"``, ``"min"``, ``"h"``
        or ``"d"``. ``"auto"`` takes the unit that the file states, or else seconds. Without
        `unit`, numbers are returned as they stand.
    time_format
        How the `time` is written, in the codes of `datetime.strptime`, as in ``"%Y%m%d_%H%M%S"``.
        Several columns are joined by spaces.

    Returns
    -------
    dict of ndarray
        A flat array for each role that was asked for, to be passed on as ``**shots``. A shot that
        lacks a value keeps its place, and is NaN. Dates are ``datetime64``, in UTC if they have a
        zone. Clock times are ``timedelta64`` since the first midnight, or seconds with `unit`.

    Raises
    ------
    InputError
        If the files cannot be read, or can be read in more than one way.
    """
    if signal is None or plus is not None or minus is not None:
        plus, minus = (True if each is None else each for each in (plus, minus))
    if unit not in (None, "auto"):
        unit = time_unit(str(unit)) or checks.choice("unit", unit, TIME_UNITS)
    request = TimeRequest(form=None if time_format is None else TimeFormat(time_format), unit=unit)
    if isinstance(time, list | tuple) and time:
        request = request._replace(names=[_as_typed("time", each) or "time" for each in time])
        time = ",".join(request.names)
    roles = {"signal": signal, "plus": plus, "minus": minus, "by": by, "time": time, "delay": delay}
    asked = {role: _as_typed(role, choice) for role, choice in roles.items() if choice is not None}
    selected = selections(select)
    asked |= {f"select {column}": column for column in selected}
    steps = {
        role: _check_steps(role, values, asked.get(role))
        for role, values in {"time": times, "delay": delays}.items()
        if values is not None
    }
    axes = {role: n for role, text in asked.items() if (n := _axis_number(text)) is not None}
    typed = {role: text for role, text in asked.items() if role not in steps | axes}
    if misplaced := [role for role in MEASURED if role in axes]:
        raise InputError(f"--{misplaced[0]} cannot be an axis; give a column of measured values")
    if request.form and "time" not in typed:
        raise InputError("--time-format describes a column of times; name that column with --time")
    first, last = row_range(rows)

    files = find_files(paths)
    found, origins, columns, days = _read_roles(files, typed, request, by_axis=bool(steps or axes))
    shape = _common_shape(found, origins)
    arrays = {}
    for role in asked | steps:
        if role not in found:
            arrays[role], origins[role] = _along_axis(role, steps.get(role), axes.get(role), shape)
        elif found[role].shape != shape:
            arrays[role], _ = _along_axis(role, found[role], None, shape)
        else:
            arrays[role] = found[role]
    count = math.prod(shape)
    if rows is not None and max(first, last or 1) > count:
        raise InputError(
            f"--rows {first}:{last or ''} goes beyond the data; give rows from 1 to {count}"
        )
    kept = np.arange(first - 1, last or count)
    for column, values in selected.items():
        labels, origin = arrays.pop(f"select {column}").ravel()[kept], origins[f"select {column}"]
        is_kept = np.any([has_label(labels, value, origin) for value in values], axis=0)
        warn_of_spellings(labels, columns.get(f"select {column}"), origin, is_kept)
        kept = kept[is_kept]
    shots = _as_shots({role: array.ravel()[kept] for role, array in arrays.items()}, origins)
    shots.rows = (kept + 1).tolist() if selected else range(first, (last or count) + 1)
    if "by" in shots:
        warn_of_spellings(shots["by"], columns.get("by"), origins["by"])
    is_clock = "time" in shots and shots["time"].dtype.kind == "m"
    if unit is not None:
        _convert_to_seconds(shots, unit, columns)
    for each in days:
        if each.values.shape == shape:
            each.warn_if_lost(shots["time"], kept, is_clock=is_clock)
    return shots


def _convert_to_seconds(shots: Shots, unit: str, columns: Mapping[str, Column]) -> None:
    for role in shots.keys() & TIMES:
        if shots[role].dtype.kind == "m":
            shots[role] = shots[role] / np.timedelta64(1, "s")
        elif shots[role].dtype.kind == "f":
            used = None if unit == "auto" else unit
            if not used and (column := columns.get(role)):
                used = stated_unit(column.name, column.notes)
            shots[role], shots.units[role] = shots[role] * TIME_UNITS[used or "s"], used


def _as_typed(role: str, choice: object) -> str | None:
    """What would follow the option on the command line, or None for the obvious column."""
    if choice is False or not isinstance(choice, str | int | np.integer):
        raise InputError(f"{role} must be a column's name, its number or True, not {choice!r}.")
    return None if choice is True else str(choice)


def _check_steps(role: str, values: ArrayLike, typed: str | None) -> NDArray[Any]:
    if typed is not None and _axis_number(typed) is None:
        raise InputError(
            f"the {role} is given both as values and as the column {typed!r}; give only one"
        )
    with without_format_advice():
        array = parse_times(np.asarray(values), f"{role}s")
    with suppress(TypeError, ValueError):
        array = array if array.dtype.kind in "mM" else array.astype(np.float64)
    if array.ndim != 1 or array.dtype.kind not in "mMf" or not np.isfinite(array).all():
        raise InputError(f"the values for the {role} are {array}; give a list of finite numbers")
    return array


class _Roles(NamedTuple):
    """The values of each role, the name of its column, and that column."""

    values: dict[str, NDArray[Any]]
    origins: dict[str, str]
    columns: dict[str, Column]
    days: list[Days]  # Other columns, if the time has no date


def _read_roles(
    files: list[Path], typed: Mapping[str, str | None], request: TimeRequest, *, by_axis: bool
) -> _Roles:
    wanted = frozenset(plain_name(text or role) for role, text in typed.items())
    wanted |= comma_parts([plain_name(typed.get("time") or "")]) - {""}
    # If the columns of a single file are chosen by number, it is a table and not an array.
    by_axis &= len(files) > 1 or not any(map(str.isdecimal, wanted))

    shot_files = ShotFiles(files, wanted, by_axis=by_axis)
    singles = shot_files.catalogue(typed)
    catalogue = singles or _side_by_side(files, shot_files.columns_in, wanted, by_axis=by_axis)
    time_roles = request.roles(typed["time"], catalogue) if "time" in typed else {}
    columns = catalogue.choose({**typed, **time_roles})
    origins = {role: catalogue.origin(column) for role, column in columns.items()}
    parts = {role: columns[role] for role in time_roles}
    as_text = request.as_text(parts)
    if singles:
        found = shot_files.gather(columns, as_text)
    else:
        found = {r: c.written() if r in as_text else c.read_as(r) for r, c in columns.items()}
    if "by" in found:
        found["by"] = date_labels(found["by"])
    if "delay" in found:
        with without_format_advice():
            found["delay"] = parse_times(found["delay"], origins["delay"])
    days = []
    if parts:
        origins["time"] = " with ".join(origins.pop(role) for role in parts)
        values = [(column, found.pop(role)) for role, column in parts.items()]
        found["time"] = request.joined(values, origins["time"])
    if parts and found["time"].dtype.kind in ("mf" if request.unit else "m"):
        others = [c for c in catalogue.columns if c.shape == columns["time"].shape]
        for column in filter(may_hold_days, (c for c in others if c not in parts.values())):
            both = ",".join(map(catalogue.name, [column, *parts.values()]))
            with suppress(ValueError):  # A column that nobody asked for must not stop the reading.
                if singles:
                    [cells] = shot_files.gather({"day": column}, ["day"], quietly=True).values()
                else:
                    cells = column.written()
                days.append(Days(catalogue.origin(column), both, cells))
    return _Roles(found, origins, columns, days)


def _side_by_side(
    files: list[Path],
    read: Callable[[Path], list[Column]],
    wanted: frozenset[str],
    *,
    by_axis: bool,
) -> Catalogue:
    """The columns of all files. Single values are settings, and are left out."""
    columns = []
    for file in files:
        if not (found := [column for column in read(file) if column.shape]):
            raise InputError(
                f"{named([file])} holds no arrays; save the shots as arrays of numbers, "
                "or give all the files if each is one shot"
            )
        filled = [column for column in found if all(column.shape)] or found
        is_one_array = len(filled) == (2 if filled[0].is_part else 1)
        if is_one_array and len(shape := filled[0].shape) == 2 and all(shape):
            is_named = any(plain_name(n) in wanted for n in (filled[0].name, *filled[0].aliases))
            if not (by_axis or is_named) and (len(files) == 1 or min(shape) <= NARROW):
                found = [c for parts in zip(*map(as_table, filled), strict=True) for c in parts]
        columns += found
    # A complex array takes one number among the columns, so its imaginary part is numbered last.
    return Catalogue(sorted(columns, key=lambda each: each.is_part and each.name.endswith("imag")))


def _common_shape(arrays: Mapping[str, NDArray[Any]], names: Mapping[str, str]) -> tuple[int, ...]:
    """The shape of the shots. Only a setting may differ from it, by running along one axis."""
    first = max(arrays, key=lambda role: (role in MEASURED, arrays[role].ndim))
    shape = arrays[first].shape
    for role, array in arrays.items():
        is_coordinate = role not in MEASURED and array.ndim == 1 < len(shape)
        if array.shape != shape and not is_coordinate:
            raise InputError(
                f"--{first} ({names[first]}) has shape {shape}, but --{role} ({names[role]}) has "
                f"shape {array.shape}; give both one value for each shot"
            )
    return shape


def _as_shots(arrays: dict[str, NDArray[Any]], origins: dict[str, str]) -> Shots:
    """Blank each shot that lacks one of its values."""
    gaps = [each == "" if each.dtype.kind == "U" else np.isnan(each) for each in arrays.values()]
    if (incomplete := np.logical_or.reduce(gaps)).all():
        raise InputError(
            f"no shot has a value in each of {', '.join(origins.values())}; "
            "choose columns and rows that are filled"
        )
    for array in arrays.values():
        array[incomplete] = {"U": "", "f": np.nan}.get(array.dtype.kind, "NaT")
    shots = Shots(arrays)
    shots.origins, shots.units = {role: origins[role] for role in arrays}, {}
    return shots


def _axis_number(text: str | None) -> int | None:
    """The N of ``axisN``, or None for any other text."""
    match = re.fullmatch(r"axis(\d+)", plain_name(text or ""))
    return int(match[1]) if match else None


def _along_axis(
    role: str, values: NDArray[Any] | None, number: int | None, shape: tuple[int, ...]
) -> tuple[NDArray[Any], str]:
    """Spread a setting over an array of shots, and name the axis that it runs along.

    That is the axis with this `number`, or else the only one that is as long as the `values`.
    Without values, the setting is the index.
    """
    if number is not None:
        if not 1 <= number <= len(shape):
            raise InputError(
                f"--{role}: data of shape {shape} have no axis{number}; "
                f"give a column, or an axis from axis1 to axis{len(shape)}"
            )
        values = np.arange(shape[number - 1], dtype=np.float64) if values is None else values
    assert values is not None
    fitting = [n for n, size in enumerate(shape, 1) if size == len(values) and number in (None, n)]
    if not fitting:
        which = "no axis has" if number is None else f"axis{number} does not have"
        raise InputError(
            f"there are {len(values)} values for the {role}, but {which} that length in data of "
            f"shape {shape}; give one value for each step along the axis"
        )
    if len(fitting) > 1:
        options = " or ".join(f"--{role} axis{each}" for each in fitting)
        raise InputError(
            f"the {len(values)} values for the {role} fit several axes of data of shape {shape}; "
            f"give them on the command line, with {options}"
        )
    others = tuple(axis for axis in range(len(shape)) if axis != fitting[0] - 1)
    return np.broadcast_to(np.expand_dims(values, others), shape), f"axis{fitting[0]}"
