"""Smooth functions of x and y on the unit square, as a polynomial in each cell of a grid.

Each lane has its own x, and all share y. A row of the grid has as many cells as `Singles` has
lanes, so one vector holds a coefficient of every cell, and a shuffle gives each lane its own.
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
from .vector_type import BATCH, INTP, SINGLES, WIDTH, lane_index, pick, primitive

_ROWS, _X_TERMS, _Y_TERMS = 48, 6, 4  # Enough for six digits of a signal's density


def tabulate(functions: Callable[[Array, Array], Array], count: int) -> Callable[..., Any]:
    """Turn ``functions(x, y)``, which stacks `count` arrays, into a look-up for compiled code.

    The table is computed while a kernel compiles, and is a constant in its machine code.
    """
    row_type = ir.ArrayType(SINGLES.llvm, count * _X_TERMS * _Y_TERMS)

    @functools.cache
    def coefficients() -> bytes:
        (x, fit_x), (y, fit_y) = _chebyshev(BATCH, _X_TERMS), _chebyshev(_ROWS, _Y_TERMS)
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
        # The polynomials in y are the same for every batch, so LLVM may take them out of a loop.
        by_cell = [polynomial(builder, y, terms) for terms in _groups(vectors, _Y_TERMS)]
        places = builder.fptosi(column, ir.VectorType(ir.IntType(32), BATCH))
        by_lane = [_choose(builder, vector, places) for vector in by_cell]
        return [polynomial(builder, x, terms) for terms in _groups(by_lane, _X_TERMS)]

    @inlined
    def look_up(x: Singles, y: float) -> Any:
        return interpolate(*_locate(x, BATCH), *_locate(broadcast(y, x), _ROWS))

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


def _choose(builder: Any, vector: Any, places: Any) -> Any:
    """``vector[places]``, spelt so that LLVM makes shuffles of it and not a load for each lane."""
    if vector.type.count == WIDTH or _has_avx512():
        chosen = vector
        for lane in map(lane_index, range(vector.type.count)):
            element = builder.extract_element(vector, builder.extract_element(places, lane))
            chosen = builder.insert_element(chosen, element, lane)
        return chosen

    def halves(whole: Any) -> list[Any]:
        return [pick(builder, whole, whole, half) for half in _groups(range(BATCH), WIDTH)]

    within = builder.and_(places, places.type(WIDTH - 1))
    parts = [_choose(builder, each, half) for each in halves(vector) for half in halves(within)]
    low, high = (pick(builder, left, right, range(BATCH)) for left, right in _groups(parts, 2))
    return builder.select(builder.icmp_signed("==", within, places), low, high)


def _has_avx512() -> bool:
    return "+avx512f" in processor_features()
