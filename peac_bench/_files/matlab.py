"""MATLAB files before version 7.3. Later ones are HDF5 files."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .arrays import loaded_columns, matlab_shape
from .columns import Column
from .decoding import DataFile, Refusal

# Versions 5 to 7 end their header with a mark, which gives the byte order.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_COMPRESSED = 15
_TAG_BYTES = 8
_PEEKED_BYTES = 1024  # Enough compressed bytes to hold a tag
# Version 4 starts with five integers. The digits of the first are byte order, 0, type and kind.
_VERSION_4 = {
    order: {1000 * digit + 10 * type_ + kind for type_ in range(6) for kind in range(3)}
    for digit, order in enumerate("<>")
}
_LONGEST_NAME = 64


def is_matlab(start: bytes) -> bool:
    if _byte_order(start) or start.startswith(b"MATLAB 5.0 MAT-file"):
        return True
    for order, codes in _VERSION_4.items():
        code, _, _, is_complex, name = struct.unpack_from(f"{order}5i", start.ljust(20, b"\xff"))
        if code in codes and is_complex in (0, 1) and 1 < name <= _LONGEST_NAME:
            return True
    return False


def read_matlab(source: DataFile) -> Iterator[Column]:
    from scipy.io import loadmat

    with source.open() as file, warnings.catch_warnings():
        if order := _byte_order(source.start):
            size = sum(_expanded_sizes(file, order))
            source.check_expansion(size, "save only the shots, or save with -v6, uncompressed")
        # SciPy only warns of a variable that it cannot read.
        warnings.filterwarnings("error", "Unreadable variable")
        # Sparse arrays are skipped, so their class does not matter.
        warnings.filterwarnings("ignore", "The default value for `spmatrix`")
        variables = loadmat(file)
    columns = [
        column
        for name, value in variables.items()
        if not name.startswith("__")
        for column in _columns(source, name, value)
    ]
    if "__function_workspace__" in variables and not any(f.numeric and f.shape for f in columns):
        raise Refusal(
            f"{source.name} holds a MATLAB table or object, which only MATLAB can read; "
            "save plain arrays, or use writetable"
        )
    return iter(columns)


def _byte_order(start: bytes) -> str | None:
    return _BYTE_ORDERS.get(start[_HEADER_BYTES - 4 : _HEADER_BYTES])


def _expanded_sizes(file: IO[bytes], order: str) -> Iterator[int]:
    """The size of each compressed variable, from the tag that it starts with."""
    file.seek(_HEADER_BYTES)
    while len(tag := file.read(_TAG_BYTES)) == _TAG_BYTES:
        kind, size = struct.unpack(f"{order}2I", tag)
        start = file.read(min(size, _PEEKED_BYTES))
        file.seek(size - len(start), io.SEEK_CUR)
        if kind == _COMPRESSED:
            yield struct.unpack(f"{order}2I", zlib.decompressobj().decompress(start, _TAG_BYTES))[1]


def _columns(source: DataFile, name: str, value: Any) -> Iterator[Column]:
    """The arrays in a variable, which may be a structure or a cell array."""
    if type(value) is not np.ndarray or not value.size:  # Such as a sparse matrix or a function
        return
    array = value.reshape(matlab_shape(value.shape))
    if array.dtype.names:
        for member in array.dtype.names:
            yield from _columns(source, f"{name}/{member}", array[member])
    elif array.dtype != object:
        yield from loaded_columns(source, name, array)
    elif not array.shape:
        yield from _columns(source, name, array.item())
    elif (column := _one_value_each(array)) is not None:
        yield from loaded_columns(source, name, column)
    else:
        # MATLAB counts from 1, and along the first axis first.
        for number, element in enumerate(array.ravel(order="F"), 1):
            yield from _columns(source, f"{name}/{number}", element)


def _one_value_each(cells: NDArray[Any]) -> NDArray[Any] | None:
    """An array of what the cells hold, if that is one number or one text each, or nothing."""
    if not all(type(c) is np.ndarray and c.size <= 1 and c.dtype.kind != "V" for c in cells.flat):
        return None
    gap = "" if any(cell.dtype.kind == "U" for cell in cells.flat) else np.nan
    values = [cell.item() if cell.size else gap for cell in cells.flat]
    return np.array(values).reshape(cells.shape) if all(map(np.isscalar, values)) else None
