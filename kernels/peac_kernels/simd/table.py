"""Smooth functions of x and y on the unit square, as a polynomial in each cell of a grid.

Each lane has its own x, and all share y. One vector holds a coefficient of every cell in a row of
the grid, and a shuffle gives each lane its own.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..compiler.cache import processor_features
from ..compiler.jit import Array, inlined
from .lanes import Singles, broadcast, maximum, minimum, polynomial, rint
from .vector_type import BATCH, INTP, SINGLES, call, lane_index, pick, primitive

# Either shape gives six digits of a signal's density. Each term costs a shuffle, so a row has as
# many cells as one shuffle can choose from. With AVX-512, eight cells would cost 7 % more.
CELLS, _X_TERMS = (16, 6) if "+avx512f" in processor_features() else (8, 9)
_ROWS, _Y_TERMS = 48, 4
_TBL2 = "llvm.aarch64.neon.tbl2.v16i8"


def tabulate(functions: Callable[[Array, Array], Array], count: int) -> Callable[..., Any]:
    """Turn ``functions(x, y)``, which stacks `count` arrays, into a look-up for compiled code.

    The table is computed while a kernel compiles, and is a constant in its machine code.
    """
    row_type = ir.ArrayType(ir.VectorType(ir.FloatType(), CELLS), count * _X_TERMS * _Y_TERMS)

    @functools.cache
    def coefficients() -> bytes:
        (x, fit_x), (y, fit_y) = _chebyshev(CELLS, _X_TERMS), _chebyshev(_ROWS, _Y_TERMS)
        values = functions(*np.broadcast_arrays(x, y[:, :, None, None]))
        return np.einsum("frjci,xi,yj->rfxyc", values, fit_x, fit_y).astype(np.float32).tobytes()

    @primitive(types.UniTuple(SINGLES, count))
    def interpolate(builder: Any, column: Any, x: Any, row: Any, y: Any) -> Any:
        content = ir.ArrayType(ir.IntType(8), len(coefficients()))(bytearray(coefficients()))
        name = builder.module.get_unique_name("table")
        table = ir.GlobalVariable(builder.module, content.type, name)
        table.initializer, table.linkage, table.global_constant = content, "internal", True
        table.align = 64  # A vector that straddles two cache lines takes two loads.
        rows = builder.bitcast(table, row_type.as_pointer())
        row = builder.fptosi(builder.extract_element(row, lane_index(0)), INTP)
        loaded = builder.load(builder.gep(rows, [row]))
        vectors = [builder.extract_value(loaded, index) for index in range(loaded.type.count)]
        y = pick(builder, y, y, range(CELLS))
        # The polynomials in y are the same for every batch, so LLVM may take them out of a loop.
        by_cell = [polynomial(builder, y, terms) for terms in _groups(vectors, _Y_TERMS)]
        places = builder.fptosi(column, ir.VectorType(ir.IntType(32), BATCH))
        evaluate = _evaluate_on_arm64 if _is_arm64(builder) else _evaluate
        return [evaluate(builder, terms, places, x) for terms in _groups(by_cell, _X_TERMS)]

    @inlined
    def look_up(x: Singles, y: float) -> Any:
        return interpolate(*_locate(x, CELLS), *_locate(broadcast(y, x), _ROWS))

    return look_up


def _chebyshev(cells: int, terms: int) -> tuple[Array, Any]:
    """Return the nodes of each cell, and the matrix from the values there to the coefficients."""
    within = 0.5 * np.cos(np.pi * (np.arange(terms) + 0.5) / terms)
    nodes = (np.arange(cells)[:, None] + 0.5 + within) / cells
    return nodes, np.linalg.inv(np.vander(within, increasing=True))


@inlined
def _locate(x: Singles, cells: int) -> tuple[Singles, Singles]:
    """Return the nearest cell, or the first for NaN, and the distance from its middle."""
    place = x * float(cells) - 0.5
    cell = minimum(maximum(rint(place), 0.0), cells - 1.0)
    return cell, place - cell


def _groups(items: Any, size: int) -> list[Any]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _evaluate(builder: Any, terms: list[Any], places: Any, x: Any) -> Any:
    """Σ terms[k][places] xᵏ, spelt so that LLVM makes shuffles and not a load for each lane."""
    chosen = [x] * len(terms)
    for k, term in enumerate(terms):
        for lane in map(lane_index, range(BATCH)):
            element = builder.extract_element(term, builder.extract_element(places, lane))
            chosen[k] = builder.insert_element(chosen[k], element, lane)
    return polynomial(builder, x, chosen)


def _evaluate_on_arm64(builder: Any, terms: list[Any], places: Any, x: Any) -> Any:
    """The same in registers of four lanes. Their shuffle picks bytes, and must be named to LLVM."""
    octets, floats = ir.VectorType(ir.IntType(8), 16), ir.VectorType(ir.FloatType(), 4)
    join = ir.FunctionType(ir.LiteralStructType([floats] * 4), [floats] * 4)

    def split(whole: Any, kind: Any = octets) -> list[Any]:
        parts = _groups(range(whole.type.count), 4)
        return [builder.bitcast(pick(builder, whole, whole, part), kind) for part in parts]

    # Float number n consists of the bytes 4n to 4n + 3.
    numbers = builder.add(builder.mul(places, places.type(0x04040404)), places.type(0x03020100))
    sums: list[Any] = []
    for term in reversed(terms):
        shuffled = (call(builder, _TBL2, octets, [*split(term), each]) for each in split(numbers))
        new = [builder.bitcast(each, floats) for each in shuffled]
        if sums:
            steps = zip(split(x, floats), new, sums, strict=True)
            new = [polynomial(builder, at, pair) for at, *pair in steps]
        # Empty assembly keeps the four registers in step, or each would load the term again.
        joined = builder.asm(join, "", "=w,=w,=w,=w,0,1,2,3", new, side_effect=False)
        sums = [builder.extract_value(joined, index) for index in range(4)]
    left, right = (pick(builder, a, b, range(8)) for a, b in _groups(sums, 2))
    return pick(builder, left, right, range(BATCH))


def _is_arm64(builder: Any) -> bool:
    return bool(builder.module.triple.startswith(("aarch64", "arm64")))
