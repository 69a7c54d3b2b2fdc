"""Checks of users' arguments. Each returns a clean value, or raises InputError."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .cores import usable_cores
from .errors import InputError

Array = NDArray[np.float64]

_MOST_WORKERS = 4096


def real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """A finite number within limits."""
    if isinstance(value, np.ndarray) or hasattr(value, "dims"):
        value = np.asarray(value)[()]  # A 0-d array, such as one coordinate of a grid
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    number: Any = value
    if not abs(number) < math.inf:
        raise InputError(f"{name} must be a finite number, not {value}.")
    if number < least:
        raise InputError(f"{name} must be at least {least:,}, not {value}.")
    if number > most:
        raise InputError(f"{name} is {value}, above the limit of {most:,}. Choose a smaller value.")
    return float(value) + 0.0  # −0.0 becomes 0.0, so that equal values have equal bits.


def positive(name: str, value: Any, most: float = math.inf) -> float:
    number = real(name, value, most=most)
    if number <= 0:
        raise InputError(f"{name} must be greater than 0, not {value}.")
    return number


def whole(name: str, value: Any, least: int, most: int) -> int:
    number = real(name, value, least, most)
    if not math.isclose(number, round(number), rel_tol=1e-14):  # As geomspace rounds
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(value) if number.is_integer() else round(number)


def is_infinite(value: Any) -> bool:
    """Whether this is None or +∞, also as one coordinate of a grid."""
    return value is None or (np.ndim(value) == 0 and bool(value == math.inf))


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return str(value)
    close = difflib.get_close_matches(str(value).lower(), options, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(options)}.")


def real_array(name: str, values: ArrayLike) -> Array:
    """An array of doubles. Masked elements become NaN."""
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array, but its rows differ in length.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not values of type {array.dtype}.")
    return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))


def workers(given: Any) -> int:
    """None and −1 mean every core that this process may use."""
    if given is None or given == -1:
        return usable_cores()
    return whole("workers", given, 1, _MOST_WORKERS)
