"""A damped Newton minimiser within bounds, for a handful of parameters.

An objective is ``objective(x, data, gradient, hessian) -> value``. It fills in the gradient and the
upper triangle of the Hessian, or of a Gauss–Newton stand-in, which makes this Levenberg–Marquardt.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .compiler.jit import Array, compiled, inlined

Objective = Callable[[Array, Any, Array, Array], float]

_MAX_STEPS = 500
_FIRST_DAMPING = 0.01  # After a poor undamped step, relative to the Hessian's diagonal.
_LEAST_DAMPING = 1e-6  # Anything less counts as none.
_DAMPING_FACTOR = 5.0
_POOR_GAIN = 0.1  # Of the first-order decrease; a perfect Newton step gains 0.5.
_GOOD_GAIN = 0.3
_LEAST_PIVOT = 1e-14  # Relative to its diagonal element: rounding.


class Box(NamedTuple):
    """Bounds on each parameter.

    A positive `stride` is the largest factor by which one step may change a positive parameter.
    It keeps a scale from leaping to zero, where the gradient of an even function vanishes.
    """

    lower: Array
    upper: Array
    stride: Array


class Tolerance(NamedTuple):
    """Stop when a step promises less than absolute + relative × |value|."""

    absolute: float
    relative: float


@inlined
def minimise(objective: Objective, data: Any, x: Array, box: Box, tolerance: Tolerance) -> float:
    """Move x to the nearest minimum and return the value there, or NaN on failure."""
    size = len(x)
    gradient, hessian = np.empty(size), np.empty((size, size))
    trial_gradient, trial_hessian = np.empty(size), np.empty((size, size))
    trial, work = np.empty(size), np.empty((size + 4, size))
    for i in range(size):
        x[i] = min(max(x[i], box.lower[i]), box.upper[i])
    value = objective(x, data, gradient, hessian)
    damping, struggling = 0.0, False

    for _ in range(_MAX_STEPS):
        promise, reined = _propose(x, gradient, hessian, damping, box, trial, work)
        if not math.isfinite(value + promise):
            break
        if promise <= tolerance.absolute + tolerance.relative * abs(value):
            if struggling or (reined and damping == 0.0):
                return value
            if damping == 0.0:
                # This close, Newton's step needs no check, and it doubles the correct digits.
                _copy(trial, x)
                return value - 0.5 * promise
            damping = 0.0  # Damping may be all that makes the promise small.
            continue

        trial_value = objective(trial, data, trial_gradient, trial_hessian)
        gain = (value - trial_value) / promise
        if gain > 0.0:
            _copy(trial, x)
            value = trial_value
            gradient, trial_gradient = trial_gradient, gradient
            hessian, trial_hessian = trial_hessian, hessian
        struggling = not gain > _POOR_GAIN
        if struggling:
            damping = _DAMPING_FACTOR * damping if damping else _FIRST_DAMPING
        elif gain > _GOOD_GAIN:
            damping = damping / _DAMPING_FACTOR if damping > _LEAST_DAMPING else 0.0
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
def _copy(source: Array, target: Array) -> None:
    # Slice assignment would add seconds of compile time for its error message.
    for index in range(len(source)):
        target[index] = source[index]


@compiled
def _propose(
    x: Array, gradient: Array, hessian: Array, damping: float, box: Box, trial: Array, work: Array
) -> tuple[float, bool]:
    """Minimise the damped quadratic model within the box, by active sets, into `trial`.

    Returns the first-order decrease, and whether a stride cut the step short.
    """
    size = len(x)
    low, high, held, move = work[size], work[size + 1], work[size + 2], work[size + 3]
    for i in range(size):
        low[i], high[i], trial[i] = box.lower[i], box.upper[i], x[i]
        if box.stride[i] > 0.0:
            low[i], high[i] = max(low[i], x[i] / box.stride[i]), min(high[i], x[i] * box.stride[i])
        held[i] = (x[i] <= low[i] and gradient[i] >= 0) or (x[i] >= high[i] and gradient[i] <= 0)

    reined = False
    for _ in range(size):
        for i in range(size):
            move[i] = -gradient[i] - damping * abs(hessian[i, i]) * (trial[i] - x[i])
            for j in range(size):
                move[i] -= hessian[min(i, j), max(i, j)] * (trial[j] - x[j])
        _solve_damped(hessian, damping, held, move, work)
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
