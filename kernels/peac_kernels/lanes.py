"""`Lanes`: eight doubles that compiled code treats as one number.

Arithmetic on them is vector instructions by construction, where a plain loop would be at the mercy
of the auto-vectoriser and would need fastmath to sum. LLVM splits the eight to fit the processor.
Scalars mix freely with lanes. Tuples of lanes serve as small vectors that stay in registers.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH = 8

Lanes: TypeAlias = Any
"""For annotations. Values of this type exist only in compiled code."""

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_MAY_FUSE = ("contract",)  # a * b + c may round once; nothing is ever reordered.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for an LLVM vector."""


_LANES = _VectorType("Lanes")
_MASK = _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES if numba_type == _LANES else _FLAGS)


def _lane(index: int) -> Any:
    return ir.Constant(ir.IntType(32), index)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Turn a number into lanes and a tuple into a list of lanes; wrap an array for access."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value)
    if isinstance(kind, types.BaseTuple):
        items = cgutils.unpack_tuple(builder, value, len(kind))
        return [_widen(context, builder, *pair) for pair in zip(items, kind, strict=True)]
    if isinstance(kind, types.Float):
        first = builder.insert_element(_DOUBLES(None), value, _lane(0))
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


def _primitive(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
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
    value = emit(builder, *(_widen(context, builder, *pair) for pair in pairs))
    if isinstance(value, list):
        return context.make_tuple(builder, signature.return_type, value)
    return context.get_dummy_value() if value is None else value


def _overload(function: Any, result: Any, emit: Callable[..., Any], arity: int = 2) -> None:
    """Teach an operator about lanes."""
    mixes = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    accepted = mixes if arity == 2 else [(_LANES,)]
    _declare(function, lambda *kinds: result if kinds in accepted else None)
    for kinds in accepted:
        lower_builtin(function, *kinds)(functools.partial(_lower, emit))


def _arithmetic(name: str, builder: Any, *operands: Any) -> Any:
    return getattr(builder, name)(*operands, flags=_MAY_FUSE)


def _compare(relation: str, builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(relation, left, right)


def _llvm(name: str, builder: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, operands)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _overload(getattr(operator, _form), _LANES, functools.partial(_arithmetic, _instruction))
_overload(operator.lt, _MASK, functools.partial(_compare, "<"))
_overload(operator.gt, _MASK, functools.partial(_compare, ">"))
_overload(operator.neg, _LANES, functools.partial(_arithmetic, "fneg"), arity=1)
_overload(abs, _LANES, functools.partial(_llvm, "fabs"), arity=1)


# Lane by lane


@_primitive(_LANES)
def broadcast(builder: Any, value: Any) -> Any:
    """A number in every lane."""
    return value


@_primitive(_LANES)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return builder.select(mask, chosen, other)


@_primitive(_LANES)
def minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare("<", builder, left, right), left, right)


@_primitive(_LANES)
def maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare(">", builder, left, right), left, right)


@_primitive(_LANES)
def sqrt(builder: Any, x: Any) -> Any:
    return _llvm("sqrt", builder, x)


@_primitive(_LANES)
def rint(builder: Any, x: Any) -> Any:
    return _llvm("rint", builder, x)


@_primitive(_LANES)
def copysign(builder: Any, size: Any, sign: Any) -> Any:
    return _llvm("copysign", builder, size, sign)


@_primitive(_LANES)
def polynomial(builder: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[k] xᵏ."""
    return functools.reduce(
        lambda value, term: _llvm("fmuladd", builder, value, x, term), reversed(coefficients)
    )


@_primitive(_LANES)
def power_of_two(builder: Any, exponent: Any) -> Any:
    """2 to a whole exponent from -1022 to 1023."""
    # Adding 2⁵² leaves the biased exponent in the lowest bits.
    low = builder.fadd(exponent, _DOUBLES(2.0**_MANTISSA_BITS + _EXPONENT_BIAS))
    high = builder.shl(builder.bitcast(low, _BITS), _BITS(_MANTISSA_BITS))
    return builder.bitcast(high, _DOUBLES)


@_primitive(_LANES)
def binary_exponent(builder: Any, x: Any) -> Any:
    """⌊log₂ x⌋ of a positive normal number."""
    biased = builder.lshr(builder.bitcast(x, _BITS), _BITS(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(biased, _BITS(_EXPONENT_BIAS)), _DOUBLES)


# Across lanes


def _fold(combine: Callable[..., Any], builder: Any, x: Any) -> Any:
    values = [builder.extract_element(x, _lane(index)) for index in range(WIDTH)]
    while half := len(values) // 2:
        values = [combine(*pair) for pair in zip(values[:half], values[half:], strict=True)]
    return values[0]


@_primitive(types.float64)
def total(builder: Any, x: Any) -> Any:
    return _fold(builder.fadd, builder, x)


@_primitive(types.float64)
def largest(builder: Any, x: Any) -> Any:
    return _fold(functools.partial(maximum, builder), builder, x)


# Memory. The last group of a vector may be short; its spare lanes repeat the last element.


def _access(builder: Any, vector: Any, start: Any, whole: Any, single: Any) -> None:
    last = builder.sub(vector.nitems, start.type(1))
    fits = builder.icmp_signed("<=", builder.add(start, start.type(WIDTH - 1)), last)
    with builder.if_else(fits, likely=True) as (full, short):
        with full:
            whole(builder.bitcast(builder.gep(vector.data, [start]), _DOUBLES.as_pointer()))
        with short:
            for lane in reversed(range(WIDTH)):
                index = builder.add(start, start.type(lane))
                index = builder.select(builder.icmp_signed("<", index, last), index, last)
                single(builder.gep(vector.data, [index]), _lane(lane))


@_primitive(lambda vector, start: _LANES if vector.layout == "C" else None)
def load(builder: Any, vector: Any, start: Any) -> Any:
    """``vector[start : start + WIDTH]``."""
    slot = cgutils.alloca_once(builder, _DOUBLES)

    def whole(pointer: Any) -> None:
        builder.store(builder.load(pointer, align=8), slot)

    def single(pointer: Any, lane: Any) -> None:
        builder.store(builder.insert_element(builder.load(slot), builder.load(pointer), lane), slot)

    _access(builder, vector, start, whole, single)
    return builder.load(slot)


@_primitive(lambda vector, start, x: types.none if vector.layout == "C" else None)
def store(builder: Any, vector: Any, start: Any, x: Any) -> None:
    """``vector[start : start + WIDTH] = x``."""
    _access(
        builder,
        vector,
        start,
        lambda pointer: builder.store(x, pointer, align=8),
        lambda pointer, lane: builder.store(builder.extract_element(x, lane), pointer),
    )


@_primitive(_LANES)
def present(builder: Any, vector: Any, start: Any) -> Any:
    """1 in the lanes that `load` fills with elements of their own, 0 in the spare ones."""
    left = builder.sitofp(builder.sub(vector.nitems, start), ir.DoubleType())
    left = _widen(None, builder, left, types.float64)
    inside = _compare("<", builder, _DOUBLES([float(lane) for lane in range(WIDTH)]), left)
    return builder.select(inside, _DOUBLES(1.0), _DOUBLES(0.0))


# Tuples of lanes


@_primitive(lambda numbers: types.UniTuple(_LANES, len(numbers)))
def broadcast_each(builder: Any, numbers: Any) -> Any:
    """A tuple of numbers as a tuple of lanes."""
    return numbers


@_primitive(lambda sums, weight, terms: sums)
def add_scaled(builder: Any, sums: Any, weight: Any, terms: Any) -> Any:
    """sums + weight × terms."""
    pairs = zip(sums, terms, strict=True)
    return [_llvm("fmuladd", builder, weight, term, value) for value, term in pairs]


@_primitive(lambda sums, weight, terms: sums)
def add_outer(builder: Any, sums: Any, weight: Any, terms: Any) -> Any:
    """sums + weight × terms termsᵀ, where sums holds the upper triangle row by row."""
    scaled = [builder.fmul(weight, term) for term in terms]
    factors = [(left, right) for row, left in enumerate(scaled) for right in terms[row:]]
    pairs = zip(sums, factors, strict=True)
    return [_llvm("fmuladd", builder, *product, value) for value, product in pairs]


@_primitive(lambda sums: types.UniTuple(types.float64, len(sums)))
def totals(builder: Any, sums: Any) -> Any:
    """The `total` of each item."""
    return [total(builder, value) for value in sums]
