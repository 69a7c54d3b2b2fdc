"""Read NumPy files, and turn any array into columns."""

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.console import printable
from .._base.errors import InputError
from .columns import Column
from .decoding import DataFile
from .table_cells import EXACT_INTEGERS

Load = Callable[[], NDArray[Any]]


def collect(source: DataFile, read: Callable[[DataFile], Iterator[Column]]) -> list[Column]:
    """The arrays and single values that one of the readers finds."""
    with source.reading():
        return list(read(source))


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
            yield from array_columns(source, name, shape, dtype, partial(load, member))


def matlab_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB gives everything two axes, so a vector is a row or a column, and a number 1 × 1."""
    long = tuple(length for length in shape if length != 1)
    return long if len(long) < 2 else shape


def loaded_columns(source: DataFile, name: str, array: NDArray[Any]) -> Iterator[Column]:
    return array_columns(source, name, array.shape, array.dtype, lambda: array)


def array_columns(
    source: DataFile, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], load: Load
) -> Iterator[Column]:
    """One column for a plain array, two for a complex one, and one for each member of others."""
    if dtype.kind == "c":
        for part in ("real", "imag"):
            inner, values = f"{name}/{part}" if name else part, partial(_part, load, part)
            for column in array_columns(source, inner, shape, np.dtype(float), values):
                yield replace(column, aliases=(name,) if name else (), is_part=True)
        return
    if dtype.kind == "m":
        second = np.timedelta64(1, "s")
        [column] = array_columns(source, name, shape, np.dtype(float), lambda: load() / second)
        yield replace(column, notes=("s",))
        return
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
        yield from array_columns(
            source,
            f"{name}/{member}" if name else member,
            shape + dtype[member].shape,
            dtype[member].base,
            partial(_member, load, member),
        )


def _member(load: Load, member: str) -> NDArray[Any]:
    return load()[member]


def _part(load: Load, part: str) -> NDArray[Any]:
    return getattr(load(), part)


def _numbers(where: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if array.dtype.kind not in "biuf":
        raise InputError(f"{where} holds {array.dtype.name} values; give an array of real numbers")
    if len(infinite := np.argwhere(np.isinf(np.atleast_1d(array)))):
        raise InputError(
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
