"""Reading a result file, finished or not."""

import json
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from . import layout
from .blocks import blocks
from .opening import Source, axis_values, check_contents, dimensions, open_result, single

if TYPE_CHECKING:
    import xarray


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
    return read_grid(Path(path).expanduser(), estimates)


def read_grid(source: Source, estimates: bool, check_all: bool = False) -> "xarray.Dataset":
    """`check_all` checks the estimates even if they are not returned."""
    import xarray

    with open_result(source) as file:
        known: dict[str, list[str]] = {}  # HDF5 is slow to name a dataset's axes.
        if layout.is_ours(file):
            check_contents(file)
            known = dict.fromkeys(layout.RESULTS, dimensions(file["bias"]))
        else:
            dict(json.loads(file.attrs.get("definition", "{}")))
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
    warn_of_damage(source, damaged, "They count as unfinished; running the scan mends the file.")
    return grid


def warn_of_damage(source: Source, count: int, outcome: str) -> None:
    if count:
        message = f"{source} has damaged cells: {count:,} failed the checksum. {outcome}"
        warnings.warn(message, stacklevel=4)


def _verify(arrays: dict[str, Any]) -> int:
    """Leave `done` set only where the checksums bear it out, and count the damaged cells."""
    finished, damaged = np.zeros_like(arrays["done"]), 0
    for block in blocks(arrays):
        finished.flat[block.cells] = block.sound.all(axis=(1, 2))
        damaged += int(block.damaged.sum())
    arrays["done"][...] = finished
    return damaged


def _blank_unfinished(variables: dict[str, "xarray.Variable"]) -> None:
    unfinished = variables["done"] == 0
    for variable in variables.values():
        variable.values[unfinished.set_dims(variable.sizes).values] = layout.blank(variable.dtype)


def _coordinate(file: h5py.File, dim: str) -> tuple[str, Any, dict[str, Any]]:
    values = axis_values(file[dim])
    if dim == "replication" and layout.is_ours(file) and (values != np.arange(len(values))).any():
        raise ValueError("its replications are misnumbered")
    if "not a netCDF variable" in single(file[dim].attrs.get("NAME", "")):  # An axis without values
        values = np.arange(len(values))
    return dim, values, _attributes(file[dim])


def _attributes(owner: h5py.HLObject) -> dict[str, Any]:
    """Leave out HDF5's own, and netCDF's own, which start with an underscore."""
    names = [n for n in owner.attrs if not (n in layout.HDF5_ATTRIBUTES or n.startswith("_"))]
    return {name: single(owner.attrs[name]) for name in names}
