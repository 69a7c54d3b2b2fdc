"""Spread a setting, such as the time, along one axis of an array of shots."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .field import fold


def axis_number(text: str | None) -> int | None:
    """The N of ``axisN``, or None for any other text."""
    match = re.fullmatch(r"axis(\d+)", fold(text or ""))
    return int(match[1]) if match else None


def named_axis(role: str, number: int, shape: tuple[int, ...]) -> int:
    """The index of the axis that ``axisN`` names."""
    if not 1 <= number <= len(shape):
        raise ValueError(
            f"--{role}: data of shape {shape} have no axis{number}; "
            f"give a column, or an axis from axis1 to axis{len(shape)}"
        )
    return number - 1


def axis_of_length(role: str, length: int, shape: tuple[int, ...], named: int | None) -> int:
    """The index of the axis that has `length` entries: the `named` one, or else the only one."""
    axes = [axis for axis, size in enumerate(shape) if size == length and named in (None, axis)]
    if not axes:
        which = "no axis has" if named is None else f"axis{named + 1} does not have"
        raise ValueError(
            f"there are {length} values for the {role}, but {which} that length in data of "
            f"shape {shape}; give one value for each step along the axis"
        )
    if len(axes) > 1:
        options = " or ".join(f"--{role} axis{axis + 1}" for axis in axes)
        raise ValueError(
            f"the {length} values for the {role} fit several axes of data of shape {shape}; "
            f"give them on the command line, with {options}"
        )
    return axes[0]


def spread(values: NDArray[Any], axis: int, shape: tuple[int, ...]) -> NDArray[Any]:
    """An array of `shape` that takes `values` along `axis`."""
    others = tuple(other for other in range(len(shape)) if other != axis)
    return np.broadcast_to(np.expand_dims(values, others), shape)
