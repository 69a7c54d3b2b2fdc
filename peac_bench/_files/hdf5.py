"""Read HDF5 files, which netCDF 4 and MATLAB 7.3 files are too."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import h5py
import numpy as np
from numpy.typing import NDArray

from .._base.console import printable
from .._base.errors import InputError
from .arrays import array_columns, loaded_columns, matlab_shape
from .columns import Column
from .decoding import DataFile
from .table_cells import rough_values

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# MATLAB puts a block of its own before the signature.
_OFFSETS = (0, 512, 1024, 2048)
_GAP_MARKS = ("_FillValue", "missing_value")
# Groups that link to each other have more paths than could ever be listed.
_MOST_PATHS_TO_A_GROUP = 20


def is_hdf5(start: bytes) -> bool:
    return any(start.startswith(_SIGNATURE, offset) for offset in _OFFSETS)


def read_hdf5(source: DataFile) -> Iterator[Column]:
    """Each dataset once, under its own path. The links to it are its aliases."""

    def load(path: str) -> NDArray[Any]:
        with _open(source) as file:
            return _values(source, file[path])

    with _open(source) as file:
        own: list[str] = []
        file.visit(own.append)
        paths: dict[Any, list[str]] = {file[path]: [path] for path in own}
        broken = []
        for path, item in _walk(source, file, lambda path: True):
            if item is None:
                broken.append(_broken_link(source, path))
            elif path not in paths.setdefault(item, []):
                paths[item].append(path)
        for item, (path, *links) in paths.items():
            if isinstance(item, h5py.Dataset) and item.shape:
                values = partial(load, path)
                for column in array_columns(source, path, _shape(item), item.dtype, values):
                    ends = [name.removeprefix(path) for name in (column.name, *column.aliases)]
                    aliases = [link + end for link in links for end in ends]
                    yield replace(column, aliases=(*column.aliases, *aliases), notes=_units(item))
        yield from broken


def read_single_values(source: DataFile, only: Collection[str] | None) -> Iterator[Column]:
    """The datasets and attributes of one value. With `only` their names, few others are opened."""

    def is_wanted(path: str) -> bool:
        return only is None or any(f"{name}/".startswith(f"{path}/") for name in only)

    with _open(source) as file:
        for path, item in _walk(source, file, is_wanted):
            if isinstance(item, h5py.Dataset) and item.size == 1:
                for column in loaded_columns(source, path, _values(source, item)):
                    yield replace(column, notes=_units(item))
            for key in () if item is None else item.attrs:
                if is_wanted(name := f"{path}/{key}".removeprefix("/")):
                    # An attribute of a type that NumPy lacks is no value of a shot.
                    with suppress(TypeError, OSError):
                        yield from loaded_columns(source, name, np.asarray(item.attrs[key]))


def _open(source: DataFile) -> h5py.File:
    # Given the path, HDF5 can follow a dataset whose values lie in other files.
    return h5py.File(source.path if source.content is None else source.open(), "r")


def _walk(
    source: DataFile, file: h5py.File, is_wanted: Callable[[str], bool]
) -> Iterator[tuple[str, Any]]:
    """Each path, through links too, and what it leads to. That is None for a broken link."""
    visits: Counter[Any] = Counter()

    def below(path: str, item: Any, above: tuple[Any, ...]) -> Iterator[tuple[str, Any]]:
        yield path, item
        if isinstance(item, h5py.Group) and item not in above:
            visits[item] += 1
            for key in item if visits[item] <= _MOST_PATHS_TO_A_GROUP else ():
                if is_wanted(inner := f"{path}/{key}".removeprefix("/")):
                    yield from below(inner, _follow(source, item, key), (*above, item))

    return below("", file["/"], ())


def _follow(source: DataFile, group: h5py.Group, key: str) -> Any:
    try:
        item = group[key]
    except (KeyError, RuntimeError, OSError):
        if isinstance(group.get(key, getlink=True), h5py.HardLink):
            raise
        return None
    # Without a path, HDF5 takes the file itself for each file that it links to.
    return item if source.content is None or item.id.fileno == group.id.fileno else None


def _broken_link(source: DataFile, path: str) -> Column:
    """A column that fails only if it is chosen, so that no other is taken in its place."""

    def refuse() -> NoReturn:
        raise InputError(
            f"{source.name}:{printable(path)} is a link that leads nowhere; repair it, "
            "or keep the file that it names beside this one, and neither pipe nor compress them"
        )

    return Column(source.path, path, (0,), False, refuse, refuse, nested=True)


def _shape(dataset: h5py.Dataset) -> tuple[int, ...]:
    is_matlab = dataset.dtype.kind in "iufcV" and "MATLAB_class" in dataset.attrs
    return matlab_shape(dataset.shape) if is_matlab else dataset.shape


def _units(dataset: h5py.Dataset) -> tuple[str, ...]:
    keys = (key for key in dataset.attrs if key.lower() in ("units", "unit"))
    texts = (text for key in keys for text in np.ravel(dataset.attrs[key]).tolist())
    return tuple(t.decode(errors="replace") if isinstance(t, bytes) else str(t) for t in texts)


def _values(source: DataFile, dataset: h5py.Dataset) -> NDArray[Any]:
    if dataset.id.get_storage_size() < dataset.nbytes:
        source.check_expansion(dataset.nbytes, "save the shots without compression")
    array, attributes = np.asarray(dataset[()]), dataset.attrs
    if array.dtype.names == ("real", "imag"):  # As MATLAB saves complex numbers
        return array.reshape(_shape(dataset))
    if array.dtype.kind not in "iufc":
        return array
    # netCDF marks gaps and packs numbers with these attributes.
    gap = complex(np.nan, np.nan) if array.dtype.kind == "c" else np.nan
    marked = [_is_marked(array, attributes[key]) for key in _GAP_MARKS if key in attributes]
    if marked:
        array = np.where(np.any(marked, axis=0), gap, array)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        array = array.astype(np.result_type(array, np.float64)) * scale + offset
    return array.reshape(_shape(dataset))


@np.errstate(over="ignore")
def _is_marked(array: NDArray[Any], attribute: Any) -> NDArray[np.bool_]:
    """Where an array has one of an attribute's values, which may be written as text."""
    marks = np.ravel(attribute)
    if marks.dtype.kind not in "iufc":
        marks = rough_values(marks.astype(str))
    # A mark such as -999.9 is another number in single precision than in double.
    if np.float32 in (array.dtype.type, marks.dtype.type) and array.dtype.kind == "f":
        array, marks = array.astype(np.float32), marks.astype(np.float32)
    return np.isin(array, marks)
