"""Reading a result file, finished or not, and refusing one that is foreign, too new or damaged."""

import contextlib
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import h5py
import numpy as np

from .._base.errors import InputError, as_clause
from .._base.warn import warn
from .._files.find_files import user_path
from . import layout
from .checksums import check_cells

if TYPE_CHECKING:
    import xarray

Location = Path | BinaryIO

# What h5py, JSON and our own code make of values that are not what was written
_SYMPTOMS = (
    OSError,
    LookupError,
    RuntimeError,
    ValueError,
    TypeError,
    AttributeError,
    OverflowError,
)


class UnreadableError(InputError):
    """Says in full what is wrong with a file."""


@contextlib.contextmanager
def open_result(source: Location) -> Iterator[h5py.File]:
    """Open for reading. Whatever is wrong with the file, also later in the block, is an InputError.

    Going through a Python file object keeps clear of HDF5's locks, and of what it has cached for
    another handle in this process.
    """
    with contextlib.ExitStack() as stack:
        try:
            stream = stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
        except OSError as error:
            reason = as_clause(error.strerror)
            raise InputError(f"Cannot read {source}: {reason}. Check the path.") from None
        try:
            file = stack.enter_context(h5py.File(stream, "r"))
            _check_format(file, source)
            yield file
        except UnreadableError:
            raise
        except _SYMPTOMS as error:
            if "signature not found" in str(error):
                raise _foreign(source) from None
            raise InputError(
                f"{source} is truncated or damaged ({error}). Restore it from a copy, or run the "
                "scan again under another name."
            ) from None


def check_contents(file: h5py.File) -> dict[str, Any]:
    """Return the definition. Axes and attributes repeat it, so damage to either shows."""
    definition = json.loads(file.attrs["definition"])
    for key, value in (definition | definition.get("parameters", {})).items():
        if isinstance(value, list):
            found = axis_values(file["estimator" if key == "estimators" else key]).tolist()
        else:
            found = single(file.attrs.get(key, math.inf))
        if key != "parameters" and found != _with_infinity(value):
            raise InputError(f"{key} is not as its definition says")
    shape = tuple(len(file[dim]) for dim in dimensions(file["bias"]))
    for name, variable in (
        layout.RESULTS | layout.PER_CELL | {"estimate": layout.ESTIMATE}
    ).items():
        # Checksums are of the bytes, and would not show that these are taken for another type.
        if (dataset := file.get(name)) and dataset.dtype != variable.dtype:
            raise InputError(f"{name} has the wrong type")
        if name in layout.RESULTS and dataset.shape != shape:
            raise InputError(f"{name} does not fit its axes")
    if single(file.attrs["format_version"]) > 1 and layout.SUMS not in file:
        raise InputError("it has no checksums")
    return definition


def dimensions(dataset: h5py.Dataset) -> list[str]:
    return [dimension[0].name.lstrip("/") for dimension in dataset.dims]


def axis_values(scale: h5py.Dataset) -> Any:
    return np.array(scale.asstr()[()], str) if scale.dtype.kind == "O" else scale[()]


def single(attribute: Any) -> Any:
    """In a grid that xarray has saved, each number is a list of one."""
    value = attribute[0] if np.shape(attribute) == (1,) else attribute
    return value.decode() if isinstance(value, bytes) else value


def _with_infinity(value: Any) -> Any:
    if isinstance(value, list):
        return [math.inf if each is None else each for each in value]
    return math.inf if value is None else value


def _check_format(file: h5py.File, source: Location) -> None:
    if str(single(file.attrs.get("format"))) != layout.FORMAT:
        raise _foreign(source)
    found = single(file.attrs["format_version"])
    if not isinstance(found, np.integer) or found < 1:
        raise InputError("its format has no version")
    if found > layout.FORMAT_VERSION:
        raise UnreadableError(
            f"{source} has format version {found}, newer than the version "
            f"{layout.FORMAT_VERSION} that this peac-bench reads. Upgrade peac-bench."
        )


def _foreign(source: Location) -> UnreadableError:
    return UnreadableError(f"{source} is not a peac-bench result file. Check the path.")


def load(path: str | os.PathLike[str], *, estimates: bool = True) -> "xarray.Dataset":
    """Read a result file into memory. This is safe while a run is writing to it.

    Parameters
    ----------
    path
        A file that `run` has written.
    estimates
        False leaves out the variable `estimate`, which can be large.

    Returns
    -------
    xarray.Dataset
        Unfinished cells have ``done == 0``, NaN for figures and 0 for counts. So have those that
        fail their checksum, with a warning.
    """
    return read_grid(user_path(path), estimates)


def read_grid(source: Location, estimates: bool, check_all: bool = False) -> "xarray.Dataset":
    """`check_all` checks the estimates even if they are not returned."""
    import xarray

    with open_result(source) as file:
        known: dict[str, list[str]] = {}  # HDF5 is slow to name a dataset's axes.
        if layout.is_ours(file):
            check_contents(file)
            known = dict.fromkeys(layout.RESULTS, dimensions(file["bias"]))
        else:
            dict(json.loads(file.attrs.get("definition", "{}")))  # Raises if it is damaged
        datasets = layout.datasets(file)
        wanted = [name for name in datasets if estimates or name != "estimate"]
        arrays = {name: datasets[name][()] for name in wanted}
        damaged = _verify((datasets if check_all else {}) | arrays) if layout.SUMS in arrays else 0
        names = (*layout.RESULTS, "cramer_rao", "estimate", "done")
        shown = {name: datasets[name] for name in names if name in arrays}
        variables = {
            name: xarray.Variable(
                known.get(name) or dimensions(dataset), arrays[name], _attributes(dataset)
            )
            for name, dataset in shown.items()
        }
        dims = dict.fromkeys(str(dim) for variable in variables.values() for dim in variable.dims)
        coordinates = {dim: _coordinate(file, dim) for dim in dims}
        if not variables["done"].values.all():
            _blank_unfinished(variables)
        grid = xarray.Dataset(variables, coordinates, _attributes(file))
    warn_of_damage(source, damaged, "They count as unfinished, and a run computes them again.")
    return grid


def warn_of_damage(source: Location, count: int, outcome: str) -> None:
    if count:
        message = f"{source} has damaged cells: {count:,} failed the checksum. {outcome}"
        warn(message)


def _verify(arrays: dict[str, Any]) -> int:
    """Leave `done` set only where the checksums bear it out, and count the damaged cells."""
    finished, damaged = np.zeros_like(arrays["done"]), 0
    for checked in check_cells(arrays):
        finished.flat[checked.cells] = checked.sound.all(axis=(1, 2))
        damaged += int(checked.damaged.sum())
    arrays["done"][...] = finished
    return damaged


def _blank_unfinished(variables: dict[str, "xarray.Variable"]) -> None:
    unfinished = variables["done"] == 0
    for variable in variables.values():
        variable.values[unfinished.set_dims(variable.sizes).values] = layout.blank(variable.dtype)


def _coordinate(file: h5py.File, dim: str) -> tuple[str, Any, dict[str, Any]]:
    values = axis_values(file[dim])
    if dim == "replication" and layout.is_ours(file) and (values != np.arange(len(values))).any():
        raise InputError("its replications are misnumbered")
    if "not a netCDF variable" in single(file[dim].attrs.get("NAME", "")):  # An axis without values
        values = np.arange(len(values))
    return dim, values, _attributes(file[dim])


def _attributes(owner: h5py.HLObject) -> dict[str, Any]:
    """Leave out HDF5's own, and netCDF's own, which start with an underscore."""
    names = [n for n in owner.attrs if not (n in layout.HDF5_ATTRIBUTES or n.startswith("_"))]
    return {name: single(owner.attrs[name]) for name in names}
