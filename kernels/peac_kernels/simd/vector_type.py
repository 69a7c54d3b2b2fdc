"""The plumbing behind `lanes`: LLVM vectors as Numba types, and how to add operations.

An operation is written once for all vector types. It takes its type from the first vector among its
arguments, and numbers are widened to that type.

Nothing can stand in for these types, so they use only Numba's interface for extensions.
"""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import create_struct_proxy
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
BATCH = 16
INTP = ir.IntType(types.intp.bitwidth)


class Vector(types.Type):  # type: ignore[misc]
    """Numba's name for an LLVM vector."""

    def __init__(self, bits: int, width: int) -> None:
        super().__init__(f"{width} x float{bits}")
        self.bits, self.width = bits, width

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.width)


class Mask(types.Type):  # type: ignore[misc]
    """The result of comparing two vectors."""

    def __init__(self, vector: Vector) -> None:
        super().__init__(f"mask of {vector}")
        self.vector = vector

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(1), self.vector.width)


LANES, DOUBLES, SINGLES = Vector(64, WIDTH), Vector(64, BATCH), Vector(32, BATCH)


@register_model(Vector)
@register_model(Mask)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.llvm)


def _vectors_among(kinds: Iterable[Any]) -> Iterable[Vector]:
    for kind in kinds:
        if isinstance(kind, types.BaseTuple):
            yield from _vectors_among(kind)
        elif isinstance(kind, Vector | Mask):
            yield kind.vector if isinstance(kind, Mask) else kind


def common(*kinds: Any) -> Vector:
    """The vector type that an operation on these arguments works in."""
    return next(iter(_vectors_among(kinds)), LANES)


def lane_index(index: int) -> Any:
    return ir.Constant(ir.IntType(32), index)


def pick(builder: Any, left: Any, right: Any, lanes: Sequence[int]) -> Any:
    """Make a vector of these lanes, counting on from `left` into `right`."""
    numbers = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return builder.shuffle_vector(left, right, numbers)


def splat(builder: Any, number: Any, vector: Any) -> Any:
    """Put a number into every lane of this LLVM type."""
    if number.type != vector.element:
        number = builder.fptrunc(number, vector.element)
    first = builder.insert_element(vector(None), number, lane_index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _widen(context: Any, builder: Any, vector: Vector, value: Any, kind: Any) -> Any:
    """Turn a number into lanes and a tuple into a list of lanes; wrap an array for access."""
    if isinstance(kind, types.Array):
        return create_struct_proxy(kind)(context, builder, value=value)
    if isinstance(kind, types.BaseTuple):
        items = [(builder.extract_value(value, index), each) for index, each in enumerate(kind)]
        return [_widen(context, builder, vector, *item) for item in items]
    return splat(builder, value, vector.llvm) if isinstance(kind, types.Float) else value


def _declare(function: Any, result_of: Callable[..., Any], signature: inspect.Signature) -> None:
    """Tell type inference what a function returns. None rejects the argument types."""
    # Numba would gather the arguments into one tuple if it saw a starred parameter.
    result_of.__signature__ = signature  # type: ignore[attr-defined]
    type_callable(function)(lambda context: result_of)


def primitive(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make ``emit(builder, *arguments)`` callable from compiled code as ``emit(*arguments)``.

    `result` is the type returned, or a function from the argument types to it.
    """

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        def result_of(*kinds: Any) -> Any:
            return result if isinstance(result, types.Type) else result(*kinds)

        _declare(emit, result_of, inspect.signature(functools.partial(emit, None)))
        lower_builtin(emit, types.VarArg(types.Any))(functools.partial(_lower, emit))
        return emit

    return register


def _lower(emit: Callable[..., Any], context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector, pairs = common(*signature.args), zip(args, signature.args, strict=True)
    value = emit(builder, *(_widen(context, builder, vector, *pair) for pair in pairs))
    if isinstance(value, ir.Value):
        return value
    result = context.get_value_type(signature.return_type)(None)
    for index, item in enumerate(value or ()):
        result = builder.insert_value(result, item, index)
    return result


def overload(function: Any, result: Any, emit: Callable[..., Any], arity: int = 2) -> None:
    """Teach an operator about vectors. `result` maps the operands' type to the one returned."""

    def result_of(*kinds: Any) -> Any:
        vector = common(*kinds)
        return result(vector) if set(kinds) - {types.float64} == {vector} else None

    _declare(function, result_of, inspect.signature(function))
    mixes = [(Vector, Vector), (Vector, types.float64), (types.float64, Vector)]
    for kinds in mixes if arity == 2 else [(Vector,)]:
        lower_builtin(function, *kinds)(functools.partial(_lower, emit))


def call_llvm(name: str, builder: Any, *operands: Any) -> Any:
    vector = operands[0].type
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return call(builder, full_name, vector, operands)


def call(builder: Any, name: str, result: Any, operands: Sequence[Any]) -> Any:
    """Call one of LLVM's own functions by its full name, and declare it on first use."""
    try:
        function = builder.module.get_global(name)
    except KeyError:
        kind = ir.FunctionType(result, [each.type for each in operands])
        function = ir.Function(builder.module, kind, name)
    return builder.call(function, operands)


def reserve(builder: Any, kind: Any, count: int = 1) -> Any:
    """Make room on the stack. That is done on entry, since in a loop the stack would grow."""
    with builder.goto_entry_block():
        return builder.alloca(kind, count)
