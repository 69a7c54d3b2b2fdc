"""Read the columns that a command needs from one or more data files."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.console import printable
from .arrays import as_table
from .columns import MEASURED, NARROW, Catalogue, Column, plain_name
from .decoding import open_data_file
from .formats import read_any_format

StrPath = str | os.PathLike[str]


@dataclass(frozen=True)
class ShotColumns:
    """The shots in a data file."""

    values: dict[str, NDArray[Any]]
    """For each role, a 1-D array with one entry a shot."""
    names: dict[str, str]
    """For each role, the column or axis that was read, safe to print."""
    origins: dict[str, str]
    """The same with each column's position, so that a wrong choice shows."""
    skipped: int
    """How many shots were left out because one of their values is missing."""
    rows: NDArray[np.intp]
    """For each shot that is kept, its index from 0 among all."""


def read_columns(
    paths: StrPath | Sequence[StrPath],
    columns: Mapping[str, str | None],
    *,
    labels: Collection[str] = (),
    coordinates: Mapping[str, ArrayLike] | None = None,
) -> ShotColumns:
    """Read one value a shot for each role.

    Parameters
    ----------
    paths
        Tables, workbooks or files of arrays, or ``-`` for standard input. Several are read side
        by side.
    columns
        For each role, which is the name of a command-line option: a column's name, its number
        from 1, ``axisN`` for the index (from 0) along the N-th axis, or None for the obvious one.
    labels
        The roles that may hold text. Numbers always come back as float64.
    coordinates
        For a role, the values that it takes along the axis of that length, or along the axis
        that `columns` names.

    Raises
    ------
    ValueError
        If the files cannot be read, or can be read in more than one way.
    """
    given = {
        role: _coordinate(role, v, columns.get(role)) for role, v in (coordinates or {}).items()
    }
    axes = {role: n for role, text in columns.items() if (n := _axis_number(text)) is not None}
    typed = {role: text for role, text in columns.items() if role not in given | axes}
    if misplaced := [role for role in MEASURED if role in axes]:
        raise ValueError(f"--{misplaced[0]} cannot be an axis; give a column of measured values")

    catalogue = Catalogue(_read_files(paths, typed, by_axis=bool(given or axes)))
    fields = catalogue.choose(typed)
    names = {role: printable(catalogue.name(field)) for role, field in fields.items()}
    shape = _common_shape(fields, names)

    values = {}
    for role in dict.fromkeys([*columns, *given]):
        if role in fields:
            array = fields[role].labels() if role in labels else fields[role].numbers()
            if array.shape != shape:
                array = _spread(array, _axis_of_length(role, len(array), shape, None), shape)
        else:
            axis = _named_axis(role, axes[role], shape) if role in axes else None
            if axis is not None and role not in given:
                steps = np.arange(shape[axis], dtype=np.float64)
            else:
                steps = given[role]
                axis = _axis_of_length(role, len(steps), shape, axis)
            array, names[role] = _spread(steps, axis, shape), f"axis{axis + 1}"
        values[role] = array.ravel()
    origins = names | {role: catalogue.origin(field) for role, field in fields.items()}
    return _complete_shots(values, names, origins)


def _coordinate(role: str, values: ArrayLike, typed: str | None) -> NDArray[np.float64]:
    if typed is not None and _axis_number(typed) is None:
        raise ValueError(
            f"the {role} is given both as values and as the column {typed!r}; give only one"
        )
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"the values for the {role} are {array}; give a list of finite numbers")
    return array


def _read_files(
    paths: StrPath | Sequence[StrPath], typed: Mapping[str, str | None], *, by_axis: bool
) -> list[Column]:
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not files:
        raise ValueError("no data file is given; give a table or an array of shots")
    if len(set(map(os.path.realpath, files))) < len(files):
        raise ValueError(printable(f"{' and '.join(map(str, files))} repeat a file; give it once"))
    wanted = frozenset(plain_name(text or role) for role, text in typed.items())
    # Whoever numbers the columns of a single file takes it for a table.
    by_axis &= len(files) > 1 or not any(map(str.isdecimal, wanted))

    fields = []
    for file in files:
        found = read_any_format(open_data_file(file), wanted, by_axis=by_axis)
        if len(found) == 1 and len(shape := found[0].shape) == 2 and all(shape):
            is_named = plain_name(found[0].name) in wanted
            if not (by_axis or is_named) and (len(files) == 1 or min(shape) <= NARROW):
                found = as_table(found[0])
        fields += found
    return fields


def _common_shape(fields: Mapping[str, Column], names: Mapping[str, str]) -> tuple[int, ...]:
    """The shape of the shots. Only a setting may differ from it, by running along one axis."""
    first = max(fields, key=lambda role: (role in MEASURED, len(fields[role].shape)))
    shape = fields[first].shape
    for role, field in fields.items():
        is_coordinate = role not in MEASURED and len(field.shape) == 1 < len(shape)
        if field.shape != shape and not is_coordinate:
            raise ValueError(
                f"--{first} ({names[first]}) has shape {shape}, but --{role} ({names[role]}) has "
                f"shape {field.shape}; give both one value for each shot"
            )
    return shape


def _complete_shots(
    values: dict[str, NDArray[Any]], names: dict[str, str], origins: dict[str, str]
) -> ShotColumns:
    gaps = [
        array == "" if array.dtype.kind == "U" else np.isnan(array) for array in values.values()
    ]
    keep = ~np.logical_or.reduce(gaps)
    if not keep.any():
        raise ValueError(
            f"no shot has a value in each of {', '.join(names.values())}; "
            "choose columns that are filled"
        )
    kept = {role: array[keep] for role, array in values.items()}
    names, origins = ({role: texts[role] for role in values} for texts in (names, origins))
    return ShotColumns(kept, names, origins, int((~keep).sum()), np.flatnonzero(keep))


def _axis_number(text: str | None) -> int | None:
    """The N of ``axisN``, or None for any other text."""
    match = re.fullmatch(r"axis(\d+)", plain_name(text or ""))
    return int(match[1]) if match else None


def _named_axis(role: str, number: int, shape: tuple[int, ...]) -> int:
    """The index of the axis that ``axisN`` names."""
    if not 1 <= number <= len(shape):
        raise ValueError(
            f"--{role}: data of shape {shape} have no axis{number}; "
            f"give a column, or an axis from axis1 to axis{len(shape)}"
        )
    return number - 1


def _axis_of_length(role: str, length: int, shape: tuple[int, ...], named: int | None) -> int:
    """The index of the axis that has `length` entries: the `named` one, or else the only one."""
    axes = [axis for axis, size in enumerate(shape) if size == length and named in (None, axis)]
    if not axes:
        which = "no axis has" if named is None else f"axis{named + 1} does not have"
        raise ValueError(
            f"there are {length} values for the {role}, but {which} that length in data of "
            f"shape {shape}; give one value for each step along the axis"
        )
    if len(axes) > 1:
        options = " or ".join(f"--{role} axis{axis + 1}" for axis in axes)
        raise ValueError(
            f"the {length} values for the {role} fit several axes of data of shape {shape}; "
            f"give them on the command line, with {options}"
        )
    return axes[0]


def _spread(values: NDArray[Any], axis: int, shape: tuple[int, ...]) -> NDArray[Any]:
    """An array of `shape` that takes `values` along `axis`."""
    others = tuple(other for other in range(len(shape)) if other != axis)
    return np.broadcast_to(np.expand_dims(values, others), shape)
