"""`Lanes`: eight doubles that compiled code treats as one number.

Arithmetic on them is vector instructions by construction, where a plain loop would be at the mercy
of the auto-vectoriser and would need fastmath to sum. LLVM splits the eight to fit the processor.
Scalars mix freely with lanes.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .vector_type import DOUBLES, LANES, MASK, call_llvm, lane_index, overload, primitive, widen
from .vector_type import WIDTH as WIDTH

Lanes: TypeAlias = Any
"""For annotations. Values of this type exist only in compiled code."""

_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_MAY_FUSE = ("contract",)  # a * b + c may round once; nothing is ever reordered.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023


def _arithmetic(name: str, builder: Any, *operands: Any) -> Any:
    return getattr(builder, name)(*operands, flags=_MAY_FUSE)


def _compare(relation: str, builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(relation, left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        overload(getattr(operator, _form), LANES, functools.partial(_arithmetic, _instruction))
overload(operator.lt, MASK, functools.partial(_compare, "<"))
overload(operator.gt, MASK, functools.partial(_compare, ">"))
overload(operator.neg, LANES, functools.partial(_arithmetic, "fneg"), arity=1)
overload(abs, LANES, functools.partial(call_llvm, "fabs"), arity=1)


# Lane by lane


@primitive(LANES)
def broadcast(builder: Any, value: Any) -> Any:
    """A number in every lane."""
    return value


@primitive(LANES)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return builder.select(mask, chosen, other)


@primitive(LANES)
def minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare("<", builder, left, right), left, right)


@primitive(LANES)
def maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare(">", builder, left, right), left, right)


@primitive(LANES)
def sqrt(builder: Any, x: Any) -> Any:
    return call_llvm("sqrt", builder, x)


@primitive(LANES)
def rint(builder: Any, x: Any) -> Any:
    return call_llvm("rint", builder, x)


@primitive(LANES)
def copysign(builder: Any, size: Any, sign: Any) -> Any:
    return call_llvm("copysign", builder, size, sign)


@primitive(LANES)
def polynomial(builder: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[k] xᵏ."""
    return functools.reduce(
        lambda value, term: call_llvm("fmuladd", builder, value, x, term), reversed(coefficients)
    )


@primitive(LANES)
def power_of_two(builder: Any, exponent: Any) -> Any:
    """2 to a whole exponent from -1022 to 1023."""
    # Adding 2⁵² leaves the biased exponent in the lowest bits.
    low = builder.fadd(exponent, DOUBLES(2.0**_MANTISSA_BITS + _EXPONENT_BIAS))
    high = builder.shl(builder.bitcast(low, _BITS), _BITS(_MANTISSA_BITS))
    return builder.bitcast(high, DOUBLES)


@primitive(LANES)
def binary_exponent(builder: Any, x: Any) -> Any:
    """⌊log₂ x⌋ of a positive normal number."""
    biased = builder.lshr(builder.bitcast(x, _BITS), _BITS(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(biased, _BITS(_EXPONENT_BIAS)), DOUBLES)


# Across lanes


def _fold(combine: Callable[..., Any], builder: Any, x: Any) -> Any:
    values = [builder.extract_element(x, lane_index(index)) for index in range(WIDTH)]
    while half := len(values) // 2:
        values = [combine(*pair) for pair in zip(values[:half], values[half:], strict=True)]
    return values[0]


@primitive(types.float64)
def total(builder: Any, x: Any) -> Any:
    return _fold(builder.fadd, builder, x)


@primitive(types.float64)
def largest(builder: Any, x: Any) -> Any:
    return _fold(functools.partial(maximum, builder), builder, x)


# Memory. The last group of a vector may be short; its spare lanes repeat the last element.


def _access(builder: Any, vector: Any, start: Any, whole: Any, single: Any) -> None:
    last = builder.sub(vector.nitems, start.type(1))
    fits = builder.icmp_signed("<=", builder.add(start, start.type(WIDTH - 1)), last)
    with builder.if_else(fits, likely=True) as (full, short):
        with full:
            whole(builder.bitcast(builder.gep(vector.data, [start]), DOUBLES.as_pointer()))
        with short:
            for lane in reversed(range(WIDTH)):
                index = builder.add(start, start.type(lane))
                index = builder.select(builder.icmp_signed("<", index, last), index, last)
                single(builder.gep(vector.data, [index]), lane_index(lane))


@primitive(lambda vector, start: LANES if vector.layout == "C" else None)
def load(builder: Any, vector: Any, start: Any) -> Any:
    """``vector[start : start + WIDTH]``."""
    slot = cgutils.alloca_once(builder, DOUBLES)

    def whole(pointer: Any) -> None:
        builder.store(builder.load(pointer, align=8), slot)

    def single(pointer: Any, lane: Any) -> None:
        builder.store(builder.insert_element(builder.load(slot), builder.load(pointer), lane), slot)

    _access(builder, vector, start, whole, single)
    return builder.load(slot)


@primitive(lambda vector, start, x: types.none if vector.layout == "C" else None)
def store(builder: Any, vector: Any, start: Any, x: Any) -> None:
    """``vector[start : start + WIDTH] = x``."""
    _access(
        builder,
        vector,
        start,
        lambda pointer: builder.store(x, pointer, align=8),
        lambda pointer, lane: builder.store(builder.extract_element(x, lane), pointer),
    )


@primitive(LANES)
def present(builder: Any, vector: Any, start: Any) -> Any:
    """1 in the lanes that `load` fills with elements of their own, 0 in the spare ones."""
    left = builder.sitofp(builder.sub(vector.nitems, start), ir.DoubleType())
    left = widen(None, builder, left, types.float64)
    inside = _compare("<", builder, DOUBLES([float(lane) for lane in range(WIDTH)]), left)
    return builder.select(inside, DOUBLES(1.0), DOUBLES(0.0))
