"""A damped Newton minimiser within bounds, for a handful of parameters.

An objective is ``objective(x, data, gradient, hessian) -> value``. It fills in the gradient and the
upper triangle of the Hessian, or of a Gauss–Newton stand-in, which makes this Levenberg–Marquardt.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .compiler.jit import Array, inlined
from .stack import local_matrix, local_vector

Objective = Callable[[Array, Any, Array, Array], float]

_MAX_STEPS = 500
_FIRST_DAMPING = 0.01  # After a poor undamped step, relative to the Hessian's diagonal.
_LEAST_DAMPING = 1e-6  # Anything less counts as none.
_DAMPING_FACTOR = 5.0
_POOR_GAIN = 0.1  # Of the first-order decrease; a perfect Newton step gains 0.5.
_GOOD_GAIN = 0.3
# Of a value that was summed from `Singles`. Within it, the slopes at its ends judge a step better.
_ROUNDING = 3e-6
_LEAST_PIVOT = 1e-14  # Relative to its diagonal element: rounding.


class Box(NamedTuple):
    """Bounds on each parameter. As tuples, they fix the number of parameters for the compiler.

    A positive `stride` is the largest factor by which one step may change a positive parameter.
    It keeps a scale from leaping to zero, where the gradient of an even function vanishes.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    stride: tuple[float, ...]


class Tolerance(NamedTuple):
    """Stop when a step promises less than absolute + relative × |value|."""

    absolute: float
    relative: float


@inlined
def minimise(objective: Objective, data: Any, x: Array, box: Box, tolerance: Tolerance) -> float:
    """Move x to the nearest minimum and return the value there, or NaN on failure."""
    gradient, hessian = local_vector(box.lower), local_matrix(box.lower)
    trial_gradient, trial_hessian = local_vector(box.lower), local_matrix(box.lower)
    trial = local_vector(box.lower)
    for i in range(len(trial)):
        trial[i] = min(max(x[i], box.lower[i]), box.upper[i])
    # The start counts as a step from infinitely high, so the objective has a single call to inline.
    value, promise, damping = math.inf, 1.0, 0.0

    for _ in range(_MAX_STEPS):
        trial_value = objective(trial, data, trial_gradient, trial_hessian)
        decrease, by_slopes = value - trial_value, 0.0
        for i in range(len(trial)):
            by_slopes += 0.5 * (gradient[i] + trial_gradient[i]) * (x[i] - trial[i])
        if abs(by_slopes - decrease) < _ROUNDING * abs(trial_value):
            decrease = by_slopes
        gain = decrease / promise
        if gain > 0.0:
            value = trial_value
            for i in range(len(trial)):
                x[i], gradient[i] = trial[i], trial_gradient[i]
                for j in range(i, len(trial)):
                    hessian[i, j] = trial_hessian[i, j]
        if not math.isfinite(value):
            break
        struggling = not gain > _POOR_GAIN
        if struggling:
            damping = _DAMPING_FACTOR * damping if damping else _FIRST_DAMPING
        elif gain > _GOOD_GAIN:
            damping = damping / _DAMPING_FACTOR if damping > _LEAST_DAMPING else 0.0

        enough = tolerance.absolute + tolerance.relative * abs(value)
        while True:
            promise, reined = _propose(x, gradient, hessian, damping, box, trial)
            if promise > enough or struggling or damping == 0.0:
                break
            damping = 0.0  # Damping may be all that makes the promise small.
        if not math.isfinite(promise):
            break
        if promise <= enough:
            if struggling or reined:
                return value
            # This close, Newton's step needs no check, and it doubles the correct digits.
            for i in range(len(trial)):
                x[i] = trial[i]
            return value - 0.5 * promise
    return math.nan


@inlined
def fill_upper(matrix: Array, triangle: tuple[float, ...], factor: float) -> None:
    """Write factor × triangle, row by row, into the upper triangle of a matrix."""
    position = 0
    for row in range(len(matrix)):
        for column in range(row, len(matrix)):
            matrix[row, column] = factor * triangle[position]
            position += 1


@inlined
def fill(vector: Array, values: tuple[float, ...], factor: float) -> None:
    for index in range(len(vector)):
        vector[index] = factor * values[index]


@inlined
def change_variable(gradient: Array, hessian: Array, index: int, slope: float, bend: float) -> None:
    """Apply the chain rule to one parameter, given its first two derivatives by the new one."""
    for row in range(index + 1):
        hessian[row, index] *= slope
    for column in range(index, len(gradient)):
        hessian[index, column] *= slope
    hessian[index, index] += bend * gradient[index]
    gradient[index] *= slope


@inlined
def change_to_square(gradient: Array, hessian: Array, index: int, root: float) -> None:
    """Turn derivatives by a parameter, now at `root`, into those by its square."""
    change_variable(gradient, hessian, index, 0.5 / root, -0.25 / (root * root * root))


@inlined
def _propose(
    x: Array, gradient: Array, hessian: Array, damping: float, box: Box, trial: Array
) -> tuple[float, bool]:
    """Minimise the damped quadratic model within the box, by active sets, into `trial`.

    Returns the first-order decrease, and whether a stride cut the step short.
    """
    size, low, high = len(box.lower), local_vector(box.lower), local_vector(box.upper)
    held, move = local_vector(box.lower), local_vector(box.lower)
    for i in range(size):
        trial[i] = x[i]
        if box.stride[i] > 0.0:
            low[i], high[i] = max(low[i], x[i] / box.stride[i]), min(high[i], x[i] * box.stride[i])
        held[i] = (x[i] <= low[i] and gradient[i] >= 0) or (x[i] >= high[i] and gradient[i] <= 0)

    reined = False
    for _ in range(size):
        for i in range(size):
            move[i] = -gradient[i] - damping * abs(hessian[i, i]) * (trial[i] - x[i])
            for j in range(size):
                move[i] -= hessian[min(i, j), max(i, j)] * (trial[j] - x[j])
        _solve_damped(hessian, damping, held, move, local_matrix(box.lower))
        share, blocked = 1.0, -1
        for i in range(size):
            room = (high[i] if move[i] > 0.0 else low[i]) - trial[i]
            if abs(room) < share * abs(move[i]):
                share, blocked = room / move[i], i
        for i in range(size):
            trial[i] = min(max(trial[i] + share * move[i], low[i]), high[i])
        if blocked < 0:
            break
        trial[blocked] = high[blocked] if move[blocked] > 0.0 else low[blocked]
        held[blocked] = True
        reined |= box.lower[blocked] < trial[blocked] < box.upper[blocked]

    promise = 0.0
    for i in range(size):
        promise -= gradient[i] * (trial[i] - x[i])
    return abs(promise), reined


@inlined
def _solve_damped(hessian: Array, damping: float, held: Array, rhs: Array, factor: Array) -> None:
    """Solve in place for the parameters that are not held, by LDLᵀ.

    A negative pivot is reflected, so the step leads downhill from a saddle instead of into it.
    """
    size = len(rhs)
    for i in range(size):
        for j in range(i + 1):
            entry = 0.0 if held[i] or held[j] else hessian[j, i]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k] * factor[k, k]
            if j < i:
                factor[i, j] = entry / factor[j, j]
            elif held[i] or hessian[i, i] == 0.0:
                factor[i, i], rhs[i] = 1.0, 0.0
            else:
                factor[i, i] = abs(entry) + (damping + _LEAST_PIVOT) * abs(hessian[i, i])
        for k in range(i):
            rhs[i] -= factor[i, k] * rhs[k]
    for i in range(size - 1, -1, -1):
        rhs[i] /= factor[i, i]
        for k in range(i + 1, size):
            rhs[i] -= factor[k, i] * rhs[k]
