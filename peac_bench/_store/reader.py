"""Reading a result file, finished or not."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import h5py
import numpy as np

from . import layout

if TYPE_CHECKING:
    import xarray

Source = Path | BinaryIO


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
        Unfinished cells have ``done == 0``, NaN for figures and 0 for counts.
    """
    return read_grid(Path(path).expanduser(), estimates)


def read_grid(source: Source, estimates: bool) -> "xarray.Dataset":
    import xarray

    with open_result(source) as file:
        names = [*layout.RESULTS, "cramer_rao"]
        names += ["estimate"] if estimates and "estimate" in file else []
        # `done` is read first and written last, so it never vouches for a half-written cell.
        done = xarray.Variable(*_read(file["done"]))
        variables = {name: xarray.Variable(*_read(file[name])) for name in names}
        dims = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
        coordinates = {dim: (dim, _values(file[dim]), _attributes(file[dim])) for dim in dims}
        attributes = _attributes(file)
    if not done.values.all():
        for variable in variables.values():
            unfinished = (done == 0).set_dims(variable.sizes).values
            variable.values[unfinished] = layout.blank(variable.dtype)
    return xarray.Dataset(variables | {"done": done}, coordinates, attributes)


@contextlib.contextmanager
def open_result(source: Source) -> Iterator[h5py.File]:
    """Open for reading. Whatever is wrong with the file, also later in the block, is a ValueError.

    Going through a Python file object keeps clear of HDF5's locks, and of what it has cached for
    another handle in this process.
    """
    with contextlib.ExitStack() as stack:
        try:
            stream = stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
        except OSError as error:
            raise ValueError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
        try:
            file = stack.enter_context(h5py.File(stream, "r"))
            _check_format(file, source)
            yield file
        except (OSError, KeyError, RuntimeError, IndexError, json.JSONDecodeError) as error:
            if "signature not found" in str(error):
                raise ValueError(_foreign(source)) from None
            raise ValueError(
                f"{source} is truncated or damaged ({error}). Restore it from a copy, or run the "
                "scan again under another name."
            ) from None


def _check_format(file: h5py.File, source: Source) -> None:
    if str(file.attrs.get("format")) != layout.FORMAT:
        raise ValueError(_foreign(source))
    if (found := file.attrs["format_version"]) > layout.FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {found}, newer than the version "
            f"{layout.FORMAT_VERSION} that this peac-bench reads. Upgrade peac-bench."
        )


def _foreign(source: Source) -> str:
    return f"{source} is not a peac-bench result file. Check the path."


def _read(dataset: h5py.Dataset) -> tuple[list[str], Any, dict[str, Any]]:
    dims = [dimension[0].name.lstrip("/") for dimension in dataset.dims]
    return dims, dataset[()], _attributes(dataset)


def _values(scale: h5py.Dataset) -> Any:
    return np.array(scale.asstr()[()], str) if scale.dtype.kind == "O" else scale[()]


def _attributes(owner: h5py.HLObject) -> dict[str, Any]:
    """Leave out HDF5's own, and netCDF's own, which start with an underscore."""
    names = [n for n in owner.attrs if not (n in layout.HDF5_ATTRIBUTES or n.startswith("_"))]
    return {name: _single(owner.attrs[name]) for name in names}


def _single(value: Any) -> Any:
    """In a grid that xarray has saved, each number is a list of one."""
    value = value[0] if np.shape(value) == (1,) else value
    return value.decode() if isinstance(value, bytes) else value
