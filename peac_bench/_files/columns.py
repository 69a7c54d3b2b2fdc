"""Read the columns that a command needs from one or more data files."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.console import printable
from .arrays import as_table
from .axes import axis_number, axis_of_length, named_axis, spread
from .choice import MEASURED, Catalogue
from .field import NARROW, Field, fold
from .formats import read_fields
from .source import open_source

StrPath = str | os.PathLike[str]


@dataclass(frozen=True)
class Columns:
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
) -> Columns:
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
    axes = {role: n for role, text in columns.items() if (n := axis_number(text)) is not None}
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
                array = spread(array, axis_of_length(role, len(array), shape, None), shape)
        else:
            axis = named_axis(role, axes[role], shape) if role in axes else None
            if axis is not None and role not in given:
                steps = np.arange(shape[axis], dtype=np.float64)
            else:
                steps = given[role]
                axis = axis_of_length(role, len(steps), shape, axis)
            array, names[role] = spread(steps, axis, shape), f"axis{axis + 1}"
        values[role] = array.ravel()
    origins = names | {role: catalogue.origin(field) for role, field in fields.items()}
    return _complete_shots(values, names, origins)


def _coordinate(role: str, values: ArrayLike, typed: str | None) -> NDArray[np.float64]:
    if typed is not None and axis_number(typed) is None:
        raise ValueError(
            f"the {role} is given both as values and as the column {typed!r}; give only one"
        )
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"the values for the {role} are {array}; give a list of finite numbers")
    return array


def _read_files(
    paths: StrPath | Sequence[StrPath], typed: Mapping[str, str | None], *, by_axis: bool
) -> list[Field]:
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not files:
        raise ValueError("no data file is given; give a table or an array of shots")
    if len(set(map(os.path.realpath, files))) < len(files):
        raise ValueError(printable(f"{' and '.join(map(str, files))} repeat a file; give it once"))
    wanted = frozenset(fold(text or role) for role, text in typed.items())
    # Whoever numbers the columns of a single file takes it for a table.
    by_axis &= len(files) > 1 or not any(map(str.isdecimal, wanted))

    fields = []
    for file in files:
        found = read_fields(open_source(file), wanted, by_axis=by_axis)
        if len(found) == 1 and len(shape := found[0].shape) == 2 and all(shape):
            is_named = fold(found[0].name) in wanted
            if not (by_axis or is_named) and (len(files) == 1 or min(shape) <= NARROW):
                found = as_table(found[0])
        fields += found
    return fields


def _common_shape(fields: Mapping[str, Field], names: Mapping[str, str]) -> tuple[int, ...]:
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
) -> Columns:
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
    return Columns(kept, names, origins, int((~keep).sum()), np.flatnonzero(keep))
