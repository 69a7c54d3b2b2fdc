"""The feet of all shots, followed from one ellipse of a fit to the next.

A Newton step towards a foot is a chain of divisions and roots, each waiting for the last. So all
batches take one step before any takes another, which lets the processor overlap their chains.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiler.jit import inlined
from ..simd.lanes import BATCH, Singles, any_lane, load, maximum, store, where, zero_singles
from .ellipse import MAX_FOOT_STEPS, foot_equation, newton_step

_ONE_STEP_LEFT = 1e-2  # A step squares this error in a foot, and the distance squares it again.


class Feet(NamedTuple):
    """Arrays of floats, in whole batches. |cos t| and |sin t| are 0 until a foot is found."""

    x: Any  # The shots, along the axes of the ellipse
    y: Any
    s: Any  # The unknown of `FootEquation`
    cos: Any
    sin: Any
    unsettled: Any  # Where each batch starts that needs another step


@inlined
def no_feet(shots: int) -> Feet:
    batches = -(-shots // BATCH)
    rows = np.zeros((5, batches * BATCH), np.float32)
    return Feet(rows[0], rows[1], rows[2], rows[3], rows[4], np.empty(batches, np.intp))


@inlined
def guess_feet(feet: Feet, start: int, x: Singles, y: Singles, a: float, b: float) -> None:
    """Store a batch of shots, and guess each s from the shot's foot on the last ellipse.

    That foot's cos t implies one s, and its sin t another. Their mean, weighted by cos³ t / (a x)
    and sin³ t / (b y), is right to first order in the foot's movement.
    """
    ax, by, shift_a, shift_b, lowest = foot_equation(x, y, a, b)
    cos, sin = load(feet.cos, start, x), load(feet.sin, start, x)
    weight_a, weight_b = cos * cos * cos * by, sin * sin * sin * ax
    mean = (ax * by - weight_a * shift_a - weight_b * shift_b) / (weight_a + weight_b)
    store(feet.s, start, maximum(where(cos + sin > 0.0, mean, min(a, b) ** 2), lowest))
    store(feet.x, start, x)
    store(feet.y, start, y)
    feet.unsettled[start // BATCH] = start


@inlined
def settle_feet(feet: Feet, a: float, b: float) -> None:
    """Improve every s by Newton's method, and then store its |cos t| and |sin t|."""
    count, zero = len(feet.unsettled), zero_singles()
    for _ in range(MAX_FOOT_STEPS):
        starts, count = feet.unsettled[:count], 0
        for start in starts:
            equation = foot_equation(load(feet.x, start, zero), load(feet.y, start, zero), a, b)
            length, s = newton_step(equation, load(feet.s, start, zero))[2:]
            store(feet.s, start, s)
            feet.unsettled[count] = start
            count += any_lane(abs(length - 1.0) > _ONE_STEP_LEFT)
        if count == 0:
            break
    for start in range(0, len(feet.s), BATCH):
        equation = foot_equation(load(feet.x, start, zero), load(feet.y, start, zero), a, b)
        cos, sin = newton_step(equation, load(feet.s, start, zero))[:2]
        shrink = 1.5 - 0.5 * (cos * cos + sin * sin)  # 1/length, for a length close to 1
        store(feet.cos, start, cos * shrink)
        store(feet.sin, start, sin * shrink)
