"""Small arrays on the stack. They must not outlive the function that makes them.

They cost no allocation, and their size is a constant, so loops over them are unrolled.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import create_struct_proxy
from numba.extending import intrinsic

from .simd.vector_type import INTP, reserve


def _on_stack(context: Any, builder: Any, kind: Any, size: int) -> Any:
    """The fields that name an array's owner stay null, so nothing frees it."""
    array, per_axis = create_struct_proxy(kind)(context, builder), ir.ArrayType(INTP, kind.ndim)
    array.data = reserve(builder, ir.DoubleType(), size**kind.ndim)
    array.nitems, array.itemsize = INTP(size**kind.ndim), INTP(8)
    array.shape = per_axis([size] * kind.ndim)
    array.strides = per_axis([8 * size**power for power in reversed(range(kind.ndim))])
    return array


@intrinsic  # type: ignore[untyped-decorator]
def local_vector(typing_context: Any, numbers: Any) -> Any:
    """An array that holds a copy of a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = _on_stack(context, builder, signature.return_type, len(numbers))
        builder.store(args[0], builder.bitcast(array.data, args[0].type.as_pointer()), align=8)
        return array._getvalue()

    return types.float64[::1](types.UniTuple(types.float64, len(numbers))), emit


@intrinsic  # type: ignore[untyped-decorator]
def local_matrix(typing_context: Any, like: Any) -> Any:
    """An empty square matrix, with a row for each item of a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _on_stack(context, builder, signature.return_type, len(like))._getvalue()

    return types.float64[:, ::1](like), emit
