"""Read NumPy and HDF5 files, and turn any array into columns."""

import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.console import printable
from .columns import Column
from .decoding import DataFile
from .table_cells import EXACT_INTEGERS

Load = Callable[[], NDArray[Any]]


def collect(source: DataFile, read: Callable[[DataFile], Iterator[Column]]) -> list[Column]:
    """The arrays that one of the readers finds. Single values are settings, and are left out."""
    with source.reading():
        columns = [column for column in read(source) if column.shape]
    if not columns:
        raise ValueError(f"{source.name} holds no arrays; save the shots as arrays of numbers")
    return columns


def as_table(column: Column) -> list[Column]:
    """The columns of an array with two axes, of which the longer one counts the shots."""
    rows, width = column.shape
    axis = 1 if width <= rows else 0
    numbers, labels = cache(column.numbers), cache(column.labels)

    def part(index: int) -> Column:
        return Column(
            column.path,
            "",
            (max(rows, width),),
            column.numeric,
            lambda: numbers().swapaxes(0, axis)[index],
            lambda: labels().swapaxes(0, axis)[index],
        )

    return [part(index) for index in range(column.shape[axis])]


def read_npy(source: DataFile) -> Iterator[Column]:
    with source.open() as file:
        array = np.load(file, allow_pickle=False)
    return loaded_columns(source, "", array)


def read_npz(source: DataFile) -> Iterator[Column]:
    def load(member: zipfile.ZipInfo) -> NDArray[Any]:
        if member.compress_type != zipfile.ZIP_STORED:
            source.check_expansion(member.file_size, "save it with numpy.savez, uncompressed")
        with source.open() as file, zipfile.ZipFile(file) as archive:
            return np.lib.format.read_array(archive.open(member), allow_pickle=False)

    # Only the headers are read here, so that pickled notes or images do not get in the way.
    with source.open() as whole, zipfile.ZipFile(whole) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as file:
                if np.lib.format.read_magic(file) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            name = member.filename.removesuffix(".npy")
            yield from _columns(source, name, shape, dtype, partial(load, member))


def read_hdf5(source: DataFile) -> Iterator[Column]:
    import h5py

    def open_file() -> h5py.File:
        # Given the path, HDF5 can follow a dataset whose values lie in other files.
        return h5py.File(source.path if source.content is None else source.open(), "r")

    def load(name: str, shape: tuple[int, ...]) -> NDArray[Any]:
        with open_file() as file:
            dataset, attributes = file[name], file[name].attrs
            if dataset.id.get_storage_size() < dataset.nbytes:
                source.check_expansion(dataset.nbytes, "save the shots without compression")
            array = dataset[()]
            if array.dtype.kind not in "iuf":
                return array
            # netCDF files are HDF5 files that mark gaps and pack numbers with these attributes.
            if "_FillValue" in attributes:
                array = np.where(array == attributes["_FillValue"], np.nan, array)
            if "scale_factor" in attributes or "add_offset" in attributes:
                scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
                array = array.astype(np.float64) * scale + offset
            return array.reshape(shape)

    with open_file() as file:
        names: list[str] = []
        file.visit(names.append)
        for name in names:
            if isinstance(item := file[name], h5py.Dataset) and (shape := item.shape):
                if "MATLAB_class" in item.attrs and item.dtype.kind in "iuf":
                    shape = matlab_shape(shape)
                yield from _columns(source, name, shape, item.dtype, partial(load, name, shape))


def matlab_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB gives everything two axes, so a vector is a row or a column, and a number 1 × 1."""
    long = tuple(length for length in shape if length != 1)
    return long if len(long) < 2 else shape


def loaded_columns(source: DataFile, name: str, array: NDArray[Any]) -> Iterator[Column]:
    return _columns(source, name, array.shape, array.dtype, lambda: array)


def _columns(
    source: DataFile, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], load: Load
) -> Iterator[Column]:
    """One column for a plain array, and one for each member of a structured one."""
    if dtype.names is None:
        where = f"{source.name}:{printable(name)}" if name else source.name

        def guarded() -> NDArray[Any]:
            with source.reading():
                return load()

        yield Column(
            source.path,
            name,
            shape,
            dtype.kind in "iuf",
            lambda: _numbers(where, guarded()),
            lambda: _labels(where, guarded()),
            nested=True,
        )
        return
    for member in dtype.names:
        yield from _columns(
            source,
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
