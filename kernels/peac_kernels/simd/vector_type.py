"""The plumbing behind `lanes`: an LLVM vector as a Numba type, and how to add operations."""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH = 8

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for an LLVM vector."""


LANES = _VectorType("Lanes")
MASK = _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, DOUBLES if numba_type == LANES else _FLAGS)


def lane_index(index: int) -> Any:
    return ir.Constant(ir.IntType(32), index)


def widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Turn a number into lanes and a tuple into a list of lanes; wrap an array for access."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value)
    if isinstance(kind, types.BaseTuple):
        items = cgutils.unpack_tuple(builder, value, len(kind))
        return [widen(context, builder, *pair) for pair in zip(items, kind, strict=True)]
    if isinstance(kind, types.Float):
        first = builder.insert_element(DOUBLES(None), value, lane_index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
    return value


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
    pairs = zip(args, signature.args, strict=True)
    value = emit(builder, *(widen(context, builder, *pair) for pair in pairs))
    if isinstance(value, list):
        return context.make_tuple(builder, signature.return_type, value)
    return context.get_dummy_value() if value is None else value


def overload(function: Any, result: Any, emit: Callable[..., Any], arity: int = 2) -> None:
    """Teach an operator about lanes."""
    mixes = [(LANES, LANES), (LANES, types.float64), (types.float64, LANES)]
    accepted = mixes if arity == 2 else [(LANES,)]
    _declare(function, lambda *kinds: result if kinds in accepted else None)
    for kinds in accepted:
        lower_builtin(function, *kinds)(functools.partial(_lower, emit))


def call_llvm(name: str, builder: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, operands)
