"""Digests of the arrays that a user's function reads."""

import array
import hashlib
import math
from typing import Any

import numpy as np

_MOST_ELEMENTS = 5_000_000  # A larger array may lie on a disk, and take minutes to read.
_BITS = 33  # Of a mantissa, about ten digits. Another processor may round the rest differently.


def arrays_in(thing: Any) -> list[Any]:
    """An array of ordinary size, or a table and its labels, as NumPy's. Anything else has none."""
    if isinstance(thing, bytearray | array.array):
        thing = np.asarray(thing)
    library = str(type(thing).__module__).partition(".")[0]
    is_table = library in ("pandas", "xarray") and hasattr(thing, "to_numpy")
    if not (is_table or isinstance(thing, np.ndarray)):
        return []
    if getattr(thing, "size", math.inf) > _MOST_ELEMENTS:
        return []
    if not is_table:
        return [thing]
    if library == "xarray":
        return [each.to_numpy() for each in (thing, *getattr(thing, "indexes", {}).values())]
    return [each.to_numpy() for each in (thing, *getattr(thing, "axes", ()))]


def digest_of(values: Any) -> str:
    """Of an array that holds no Python objects."""
    digest = hashlib.sha256(f"{values.shape} {values.dtype.kind}".encode())
    for part in _parts(values):
        digest.update(np.ascontiguousarray(part).tobytes())
    return digest.hexdigest()


@np.errstate(all="ignore")
def _parts(values: Any) -> list[Any]:
    if values.dtype.names:
        return [part for name in values.dtype.names for part in _parts(values[name])]
    if np.ma.isMaskedArray(values):
        return [np.ma.getmaskarray(values), *_parts(np.asarray(values))]
    if values.dtype.kind == "c":
        return [*_parts(values.real), *_parts(values.imag)]
    if values.dtype.kind == "f":
        mantissa, exponent = np.frexp(np.asarray(values, float))
        rounded = np.ldexp(np.round(mantissa * 2.0**_BITS), exponent - _BITS)
        return [np.where(np.isnan(rounded), np.nan, rounded + 0.0)]  # One NaN, and one zero
    return [values]
