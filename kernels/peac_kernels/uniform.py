"""NumPy's uniform random numbers, bit for bit, with the generator's state kept in registers.

PCG64 (O'Neill, 2014) is a linear congruential generator of 128 bits. Its output is the two halves
of the state combined by exclusive or, and rotated by the state's highest six bits.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiler.jit import OUTPUT_MATRIX, Array, kernel

Halves = tuple[int, int]
"""The high and the low half of a number of 128 bits."""

_HALVES = types.UniTuple(types.uint64, 2)
_HALF, _WHOLE = ir.IntType(64), ir.IntType(128)
_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_ONE_BY_2_53 = 2.0**-53


def fill_uniform(generator: np.random.Generator, out: Array) -> None:
    """Like ``generator.random(out=out)`` for a PCG64, but the generator itself does not move on."""
    numbers = generator.bit_generator.state["state"]
    write_uniform(_split(numbers["state"]), _split(numbers["inc"]), out)


def _split(number: int) -> Any:
    return tuple(map(np.uint64, divmod(number, 2**64)))


@intrinsic  # type: ignore[untyped-decorator]
def _advance(typing_context: Any, state: Any, increment: Any) -> Any:
    """state × multiplier + increment, modulo 2¹²⁸."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def join(halves: Any) -> Any:
            high, low = (
                builder.zext(half, _WHOLE) for half in cgutils.unpack_tuple(builder, halves)
            )
            return builder.or_(builder.shl(high, _WHOLE(64)), low)

        whole = builder.add(builder.mul(join(args[0]), _WHOLE(_MULTIPLIER)), join(args[1]))
        halves = builder.lshr(whole, _WHOLE(64)), whole
        return context.make_tuple(builder, _HALVES, [builder.trunc(h, _HALF) for h in halves])

    return _HALVES(state, increment), emit


@kernel(_HALVES, _HALVES, OUTPUT_MATRIX)
def write_uniform(state: Halves, increment: Halves, out: Array) -> None:
    for row in range(len(out)):
        for column in range(out.shape[1]):
            high, low = state = _advance(state, increment)
            mixed, turn = high ^ low, high >> 58
            bits = (mixed >> turn) | (mixed << (-turn & 63))
            out[row, column] = np.int64(bits >> 11) * _ONE_BY_2_53
