"""Opening a result file, and refusing one that is foreign, too new or damaged."""

import contextlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from . import layout

Source = Path | BinaryIO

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


class UnreadableError(ValueError):
    """Says in full what is wrong with a file."""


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
        except UnreadableError:
            raise
        except _SYMPTOMS as error:
            if "signature not found" in str(error):
                raise _foreign(source) from None
            raise ValueError(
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
            raise ValueError(f"{key} is not as its definition says")
    shape = tuple(len(file[dim]) for dim in dimensions(file["bias"]))
    for name, variable in (
        layout.RESULTS | layout.PER_CELL | {"estimate": layout.ESTIMATE}
    ).items():
        # Checksums are of the bytes, and would not show that these are taken for another type.
        if (dataset := file.get(name)) and dataset.dtype != variable.dtype:
            raise ValueError(f"{name} has the wrong type")
        if name in layout.RESULTS and dataset.shape != shape:
            raise ValueError(f"{name} does not fit its axes")
    if single(file.attrs["format_version"]) > 1 and layout.SUMS not in file:
        raise ValueError("it has no checksums")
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


def _check_format(file: h5py.File, source: Source) -> None:
    if str(single(file.attrs.get("format"))) != layout.FORMAT:
        raise _foreign(source)
    found = single(file.attrs["format_version"])
    if not isinstance(found, np.integer) or found < 1:
        raise ValueError("its format has no version")
    if found > layout.FORMAT_VERSION:
        raise UnreadableError(
            f"{source} has format version {found}, newer than the version "
            f"{layout.FORMAT_VERSION} that this peac-bench reads. Upgrade peac-bench."
        )


def _foreign(source: Source) -> UnreadableError:
    return UnreadableError(f"{source} is not a peac-bench result file. Check the path.")
