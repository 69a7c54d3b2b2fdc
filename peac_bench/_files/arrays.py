"""Read NumPy and HDF5 files."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cells import EXACT_INTEGERS
from .field import Field
from .text import printable, read_bytes

_HDF5 = b"\x89HDF\r\n\x1a\n"
# MATLAB puts a block of its own before the HDF5 signature.
_HDF5_OFFSETS = (0, 512, 1024, 2048)
_DAMAGE = (OSError, ValueError, EOFError, KeyError, TokenError, zipfile.BadZipFile, zlib.error)

Load = Callable[[], NDArray[Any]]


def read_arrays(path: Path) -> list[Field] | None:
    """The arrays in a file, or None if its first bytes are not those of a format for arrays."""
    start = read_bytes(path, _HDF5_OFFSETS[-1] + len(_HDF5))
    if start.startswith(np.lib.format.MAGIC_PREFIX):
        read = _read_npy
    elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        read = _read_npz
    elif any(start.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
        read = _read_hdf5
    else:
        return None
    with _reading(path):
        fields = [field for field in read(path) if field.shape]
    if not fields:
        raise ValueError(
            f"{printable(str(path))} holds no arrays; give a CSV, .npy, .npz or HDF5 file "
            "of shots (save a spreadsheet as CSV)"
        )
    return fields


def as_table(field: Field) -> list[Field]:
    """The columns of an array with two axes, of which the longer one counts the shots."""
    rows, columns = field.shape
    axis = 1 if columns <= rows else 0
    numbers, labels = cache(field.numbers), cache(field.labels)

    def column(index: int) -> Field:
        return Field(
            field.path,
            "",
            (max(rows, columns),),
            field.numeric,
            lambda: numbers().swapaxes(0, axis)[index],
            lambda: labels().swapaxes(0, axis)[index],
        )

    return [column(index) for index in range(field.shape[axis])]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if "allow_pickle" in str(error):
            problem = "holds pickled objects, which are never loaded; save arrays of numbers"
        else:
            problem = f"cannot be read ({error}); close it in other programs, or save it again"
        raise ValueError(printable(f"{path} {problem}")) from None


def _read_npy(path: Path) -> Iterator[Field]:
    array = np.load(path, allow_pickle=False)
    yield from _fields(path, "", array.shape, array.dtype, lambda: array)


def _read_npz(path: Path) -> Iterator[Field]:
    def load(member: str) -> NDArray[Any]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    # Only the headers are read here, so that pickled notes or images do not get in the way.
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if not member.endswith(".npy"):
                continue
            with archive.open(member) as file:
                if np.lib.format.read_magic(file) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            yield from _fields(
                path, member.removesuffix(".npy"), shape, dtype, partial(load, member)
            )


def _read_hdf5(path: Path) -> Iterator[Field]:
    import h5py

    def load(name: str) -> NDArray[Any]:
        with h5py.File(path, "r") as file:
            array, attributes = file[name][()], file[name].attrs
            if array.dtype.kind not in "iuf":
                return array
            # netCDF files are HDF5 files that mark gaps and pack numbers with these attributes.
            if "_FillValue" in attributes:
                array = np.where(array == attributes["_FillValue"], np.nan, array)
            if "scale_factor" in attributes or "add_offset" in attributes:
                scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
                array = array.astype(np.float64) * scale + offset
            return array

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        for name in names:
            if isinstance(item := file[name], h5py.Dataset) and item.shape:
                yield from _fields(path, name, item.shape, item.dtype, partial(load, name))


def _fields(
    path: Path, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], load: Load
) -> Iterator[Field]:
    """One field for a plain array, and one for each member of a structured one."""
    if dtype.names is None:
        where = printable(f"{path}:{name}" if name else str(path))

        def guarded() -> NDArray[Any]:
            with _reading(path):
                return load()

        yield Field(
            path,
            name,
            shape,
            dtype.kind in "iuf",
            lambda: _numbers(where, guarded()),
            lambda: _labels(where, guarded()),
            nested=True,
        )
        return
    for member in dtype.names:
        yield from _fields(
            path,
            f"{name}/{member}" if name else member,
            shape + dtype[member].shape,
            dtype[member].base,
            partial(_member, load, member),
        )


def _member(load: Load, member: str) -> NDArray[Any]:
    return load()[member]


def _numbers(where: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{where} holds {array.dtype.name} values; give an array of real numbers")
    if len(infinite := np.argwhere(np.isinf(array))):
        raise ValueError(
            f"{where} is infinite at index {infinite[0].tolist()}; write NaN for a missing value"
        )
    return array.astype(np.float64)


def _labels(where: str, array: NDArray[Any]) -> NDArray[Any]:
    kind = array.dtype.kind
    if kind in "SO":
        texts = [
            v.decode(errors="backslashreplace") if isinstance(v, bytes) else v for v in array.flat
        ]
        return np.array(list(map(str, texts)), dtype=str).reshape(array.shape)
    if kind in "UM" or (kind in "iu" and (np.abs(array) >= EXACT_INTEGERS).any()):
        return array.astype(str)
    return _numbers(where, array)
