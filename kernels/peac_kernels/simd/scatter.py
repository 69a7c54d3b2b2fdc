"""Additions to places in an array that the lanes choose.

All addresses come straight from the vector. Were they read from memory one by one, a processor that
does not guess past stores, as in many virtual machines, would take three times as long.
"""

from typing import Any

from llvmlite import ir
from numba import types

from .vector_type import LANES, lane_index, pick, primitive


def _each_lane(builder: Any, x: Any) -> list[Any]:
    return [builder.extract_element(x, lane_index(lane)) for lane in range(x.type.count)]


def _addresses(builder: Any, first: Any, places: Any) -> list[Any]:
    whole = builder.fptosi(places, ir.VectorType(ir.IntType(32), places.type.count))
    return [builder.gep(first, [index]) for index in _each_lane(builder, whole)]


@primitive(types.none)
def count_each(builder: Any, counts: Any, places: Any) -> None:
    """``counts[place] += 1`` for each lane, in an array of integers."""
    for address in _addresses(builder, counts.data, places):
        count = builder.load(address)
        builder.store(builder.add(count, count.type(1)), address)


@primitive(types.none)
def add_each(builder: Any, rows: Any, places: Any, terms: Any) -> None:
    """``rows[place] += terms`` for each lane, with WIDTH terms and as many columns."""
    first = builder.bitcast(rows.data, LANES.llvm.as_pointer())
    addresses = _addresses(builder, first, places)
    for address, row in zip(addresses, _transpose(builder, terms), strict=True):
        added = builder.fadd(builder.load(address, align=8), builder.fpext(row, LANES.llvm))
        builder.store(added, address, align=8)


def _transpose(builder: Any, vectors: list[Any]) -> list[Any]:
    """Turn WIDTH vectors into one for each lane.

    Blocks of 4 × 4 are transposed first, since shuffles within four lanes are the cheapest.
    """
    lanes = vectors[0].type.count
    firsts, sides = range(0, lanes, 4), (0, lanes)
    riffles = [
        [at + i + side for at in firsts for i in two for side in sides] for two in ((0, 1), (2, 3))
    ]
    low, high = vectors[:4], vectors[4:]
    for four in (low, high) * 2:
        four[:] = [pick(builder, four[i], four[i + 2], each) for i in (0, 1) for each in riffles]
    rows = [[at + side + i for side in sides for i in range(4)] for at in firsts]
    return [pick(builder, a, b, row) for row in rows for a, b in zip(low, high, strict=True)]
