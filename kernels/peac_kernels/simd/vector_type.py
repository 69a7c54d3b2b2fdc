"""The plumbing behind `lanes`: LLVM vectors as Numba types, and how to add operations.

An operation is written once for all vector types. It takes its type from the first vector among its
arguments, and numbers are widened to that type.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH = 8
BATCH = 16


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
        return context.make_array(kind)(context, builder, value)
    if isinstance(kind, types.BaseTuple):
        items = zip(cgutils.unpack_tuple(builder, value, len(kind)), kind, strict=True)
        return [_widen(context, builder, vector, *item) for item in items]
    return splat(builder, value, vector.llvm) if isinstance(kind, types.Float) else value


def _declare(function: Any, result_of: Callable[..., Any]) -> None:
    """Tell type inference what a function returns. None rejects the argument types."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, kinds: tuple[Any, ...], keywords: Any) -> Any:
            result = result_of(*kinds)
            return None if result is None else result(*kinds)

    infer_global(function, types.Function(infer(Template)))


def primitive(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make ``emit(builder, *arguments)`` callable from compiled code as ``emit(*arguments)``.

    `result` is the type returned, or a function from the argument types to it.
    """

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        def result_of(*kinds: Any) -> Any:
            return result if isinstance(result, types.Type) else result(*kinds)

        _declare(emit, result_of)
        lower_builtin(emit, types.VarArg(types.Any))(functools.partial(_lower, emit))
        return emit

    return register


def _lower(emit: Callable[..., Any], context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector, pairs = common(*signature.args), zip(args, signature.args, strict=True)
    value = emit(builder, *(_widen(context, builder, vector, *pair) for pair in pairs))
    if isinstance(value, list):
        return context.make_tuple(builder, signature.return_type, value)
    return context.get_dummy_value() if value is None else value


def overload(function: Any, result: Any, emit: Callable[..., Any], arity: int = 2) -> None:
    """Teach an operator about vectors. `result` maps the operands' type to the one returned."""

    def result_of(*kinds: Any) -> Any:
        vector = common(*kinds)
        return result(vector) if set(kinds) - {types.float64} == {vector} else None

    _declare(function, result_of)
    mixes = [(Vector, Vector), (Vector, types.float64), (types.float64, Vector)]
    for kinds in mixes if arity == 2 else [(Vector,)]:
        lower_builtin(function, *kinds)(functools.partial(_lower, emit))


def call_llvm(name: str, builder: Any, *operands: Any) -> Any:
    vector = operands[0].type
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(vector, [vector] * len(operands))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), operands)
