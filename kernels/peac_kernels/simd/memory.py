"""The plumbing behind the loads and stores of `lanes`. `vector` is an LLVM vector type."""

from typing import Any

from llvmlite import ir

from .vector_type import call, reserve, splat

_ALIGNMENT = 4  # That of a float


def read(builder: Any, array: Any, start: Any, vector: Any) -> Any:
    address, slot = _address(builder, array, start, vector), reserve(builder, vector)
    with builder.if_else(_fits(builder, array, start, vector), likely=True) as (full, short):
        with full:
            builder.store(builder.load(address, align=_ALIGNMENT), slot)
        with short:
            last = builder.load(builder.gep(array.data, [builder.sub(array.nitems, start.type(1))]))
            rest = inside(builder, array, start, vector), splat(builder, last, vector)
            builder.store(_masked("load", builder, vector, [address], rest), slot)
    return builder.load(slot)


def write(builder: Any, array: Any, start: Any, x: Any) -> None:
    address = _address(builder, array, start, x.type)
    with builder.if_else(_fits(builder, array, start, x.type), likely=True) as (full, short):
        with full:
            builder.store(x, address, align=_ALIGNMENT)
        with short:
            _masked("store", builder, x.type, [x, address], [inside(builder, array, start, x.type)])


def inside(builder: Any, array: Any, start: Any, vector: Any) -> Any:
    """Which lanes have an element of their own."""
    integers = ir.VectorType(ir.IntType(32), vector.count)
    left = builder.trunc(builder.sub(array.nitems, start), integers.element)
    left = builder.select(_fits(builder, array, start, vector), left.type(vector.count), left)
    numbers = integers(list(range(vector.count)))
    return builder.icmp_signed("<", numbers, splat(builder, left, integers))


def _fits(builder: Any, array: Any, start: Any, vector: Any) -> Any:
    return builder.icmp_signed("<=", builder.add(start, start.type(vector.count)), array.nitems)


def _address(builder: Any, array: Any, start: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())


def _masked(name: str, builder: Any, vector: Any, before: Any, after: Any) -> Any:
    """Call one of LLVM's masked accesses, with these operands around the alignment."""
    operands = [*before, ir.IntType(32)(_ALIGNMENT), *after]
    result = vector if name == "load" else ir.VoidType()
    full_name = f"llvm.masked.{name}.v{vector.count}{vector.element.intrinsic_name}.p0"
    return call(builder, full_name, result, operands)
