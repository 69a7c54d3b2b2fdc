"""Small arrays on the stack. They must not outlive the function that makes them.

They cost no allocation, and their size is a constant, so loops over them are unrolled.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


def _on_stack(context: Any, builder: Any, kind: Any, size: int) -> Any:
    array, intp = context.make_array(kind)(context, builder), cgutils.intp_t
    populate_array(
        array,
        data=cgutils.alloca_once(builder, ir.DoubleType(), size=size**kind.ndim),
        shape=[intp(size)] * kind.ndim,
        strides=[intp(8 * size**power) for power in reversed(range(kind.ndim))],
        itemsize=8,
        meminfo=None,
    )
    return array._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def local_vector(typing_context: Any, numbers: Any) -> Any:
    """An array that holds a copy of a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = _on_stack(context, builder, signature.return_type, len(numbers))
        data = context.make_array(signature.return_type)(context, builder, array).data
        builder.store(args[0], builder.bitcast(data, args[0].type.as_pointer()), align=8)
        return array

    return types.float64[::1](types.UniTuple(types.float64, len(numbers))), emit


@intrinsic  # type: ignore[untyped-decorator]
def local_matrix(typing_context: Any, like: Any) -> Any:
    """An empty square matrix, with a row for each item of a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _on_stack(context, builder, signature.return_type, len(like))

    return types.float64[:, ::1](like), emit
