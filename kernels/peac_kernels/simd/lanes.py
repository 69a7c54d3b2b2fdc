"""`Lanes`: eight doubles that compiled code treats as one number.

Arithmetic on them is vector instructions by construction, where a plain loop would be at the mercy
of the auto-vectoriser and would need fastmath to sum. LLVM splits the eight to fit the processor.
Scalars mix freely with lanes.

`Singles` are sixteen floats, which take the time of eight doubles and have seven digits. A
difference that would cancel too many of them is taken first, on a batch of sixteen doubles.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba import types

from . import memory
from .vector_type import BATCH as BATCH
from .vector_type import (
    DOUBLES,
    INTP,
    LANES,
    SINGLES,
    Mask,
    call_llvm,
    common,
    lane_index,
    overload,
    pick,
    primitive,
)
from .vector_type import WIDTH as WIDTH

# For annotations. Values of these types exist only in compiled code, and what takes `Lanes` takes
# `Singles` as well.
Lanes: TypeAlias = Any
Singles: TypeAlias = Any

_MAY_FUSE = ("contract",)  # a * b + c may round once; nothing is ever reordered.


class _Format(NamedTuple):
    """Of a floating-point number. `least_exponent` leaves room for a few more factors."""

    bits: int
    mantissa_bits: int
    exponent_bias: int
    least_exponent: float


_FORMATS = {"f64": _Format(64, 52, 1023, -300.0), "f32": _Format(32, 23, 127, -60.0)}


def _format_of(x: Any) -> tuple[_Format, Any]:
    """Also return the vector of integers of the same size."""
    found = _FORMATS[x.type.element.intrinsic_name]
    return found, ir.VectorType(ir.IntType(found.bits), x.type.count)


def _arithmetic(name: str, builder: Any, *operands: Any) -> Any:
    return getattr(builder, name)(*operands, flags=_MAY_FUSE)


def _compare(relation: str, builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(relation, left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        overload(getattr(operator, _form), common, functools.partial(_arithmetic, _instruction))
overload(operator.lt, Mask, functools.partial(_compare, "<"))
overload(operator.gt, Mask, functools.partial(_compare, ">"))
overload(operator.neg, common, functools.partial(_arithmetic, "fneg"), arity=1)
overload(abs, common, functools.partial(call_llvm, "fabs"), arity=1)


# Lane by lane


@primitive(common)
def broadcast(builder: Any, value: Any, like: Any = None) -> Any:
    """A number in every lane of `Lanes`, or of the type that `like` has."""
    return value


@primitive(SINGLES)
def to_singles(builder: Any, x: Any) -> Any:
    """Round a batch of doubles."""
    return builder.fptrunc(x, SINGLES.llvm)


@primitive(DOUBLES)
def to_batch(builder: Any, x: Any) -> Any:
    """Widen `Singles` to doubles."""
    return builder.fpext(x, DOUBLES.llvm)


@primitive(SINGLES)
def zero_singles(builder: Any) -> Any:
    """Zeros, to begin a sum with."""
    return SINGLES.llvm(0.0)


@primitive(common)
def multiply_then_add(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    """Round twice, as NumPy does. On ARM64, a sum that may be fused takes any product with it."""
    return builder.fadd(builder.fmul(left, right), addend)


@primitive(common)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return builder.select(mask, chosen, other)


@primitive(common)
def minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare("<", builder, left, right), left, right)


@primitive(common)
def maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare(">", builder, left, right), left, right)


@primitive(common)
def sqrt(builder: Any, x: Any) -> Any:
    return call_llvm("sqrt", builder, x)


@primitive(common)
def rint(builder: Any, x: Any) -> Any:
    return call_llvm("rint", builder, x)


@primitive(common)
def copysign(builder: Any, size: Any, sign: Any) -> Any:
    return call_llvm("copysign", builder, size, sign)


@primitive(common)
def polynomial(builder: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[k] xᵏ."""
    return functools.reduce(
        lambda value, term: call_llvm("fmuladd", builder, value, x, term), reversed(coefficients)
    )


@primitive(common)
def power_of_two(builder: Any, exponent: Any) -> Any:
    """2 to a whole exponent, which must give a normal number."""
    number, integers = _format_of(exponent)
    # Adding 2 to the mantissa's length leaves the biased exponent in the lowest bits.
    low = builder.fadd(exponent, exponent.type(2.0**number.mantissa_bits + number.exponent_bias))
    high = builder.shl(builder.bitcast(low, integers), integers(number.mantissa_bits))
    return builder.bitcast(high, exponent.type)


@primitive(common)
def least_exponent(builder: Any, like: Any) -> Any:
    """Of a power of two that is negligible, and still safe from slow subnormal products."""
    return like.type(_format_of(like)[0].least_exponent)


@primitive(common)
def binary_exponent(builder: Any, x: Any) -> Any:
    """⌊log₂ x⌋ of a positive normal number."""
    number, integers = _format_of(x)
    biased = builder.lshr(builder.bitcast(x, integers), integers(number.mantissa_bits))
    short = ir.VectorType(ir.IntType(32), x.type.count)  # AVX2 converts only to 32 bits.
    exponent = builder.sub(builder.trunc(biased, short), short(number.exponent_bias))
    return builder.sitofp(exponent, x.type)


# Across lanes


def _fold(combine: Callable[..., Any], builder: Any, x: Any) -> Any:
    """Combine the two halves until one number is left, and return it as a double."""
    while half := x.type.count // 2:
        x = combine(*(pick(builder, x, x, range(start, start + half)) for start in (0, half)))
    return builder.fpext(builder.extract_element(x, lane_index(0)), ir.DoubleType())


@primitive(types.intp)
def count_lanes(builder: Any, like: Any) -> Any:
    return INTP(like.type.count)


@primitive(types.boolean)
def any_lane(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@primitive(types.float64)
def total(builder: Any, x: Any) -> Any:
    return _fold(builder.fadd, builder, x)


@primitive(types.float64)
def largest(builder: Any, x: Any) -> Any:
    return _fold(functools.partial(maximum, builder), builder, x)


# Memory. The last group of an array may be short; its spare lanes repeat the last element.


@primitive(lambda array, start, *like: common(*like) if array.layout == "C" else None)
def load(builder: Any, array: Any, start: Any, like: Any = None) -> Any:
    """The numbers from `start` on, as `Lanes` or as the type that `like` has."""
    vector = LANES.llvm if like is None else like.type
    stored = ir.VectorType(array.data.type.pointee, vector.count)
    convert = builder.fpext if vector.element == ir.DoubleType() else builder.fptrunc
    return convert(memory.read(builder, array, start, stored), vector)


@primitive(lambda array, start: DOUBLES if array.layout == "C" else None)
def load_batch(builder: Any, array: Any, start: Any) -> Any:
    """``array[start : start + BATCH]``, as doubles for `to_singles`."""
    return memory.read(builder, array, start, DOUBLES.llvm)


@primitive(lambda array, start, x: types.none if array.layout == "C" else None)
def store(builder: Any, array: Any, start: Any, x: Any) -> None:
    """Write a vector to an array of doubles, or `Singles` to one of floats, from `start` on."""
    stored = ir.VectorType(array.data.type.pointee, x.type.count)
    memory.write(builder, array, start, builder.fpext(x, stored))


@primitive(lambda array, start, *like: common(*like))
def present(builder: Any, array: Any, start: Any, like: Any = None) -> Any:
    """1 in the lanes that a load fills with elements of their own, 0 in the spare ones."""
    vector = LANES.llvm if like is None else like.type
    return builder.select(memory.inside(builder, array, start, vector), vector(1.0), vector(0.0))
