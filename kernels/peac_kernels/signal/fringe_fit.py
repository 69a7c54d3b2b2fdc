"""What the two fits of one signal share: their limits, their last stage and their result.

Both work on standardised shots. They finish with Newton steps in (A², σ², μ): once the peaks merge,
only the variance σ² + A²/2 is well determined, and in the squares that valley is straight.
Where the edges are sharp, LSQ finishes in (A, σ, μ).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..compiler.jit import Array, inlined
from ..sample import Summary, screen, summarise
from ..solver import Box, Tolerance, change_to_square
from ..stack import local_vector
from ..status import Status
from .density import Fringe

# At A = 0 the derivatives by A² are 0/0. This stands in for it: at equal variance the two densities
# differ by a part in 1e7.
LEAST_AMPLITUDE = 0.02
_COLLAPSE_RATIO = 0.5  # Below this A/σ, the fit is compared with one at A = 0.
STRIDE = 4.0  # The largest factor by which a step usually changes A² or σ²

FRINGE = np.dtype([("amplitude", "f8"), ("sigma", "f8"), ("mean", "f8"), ("status", "i1")], True)


class Prior(NamedTuple):
    """What other fits say of a signal, in its own units. `sigma` is a start value, or NaN."""

    limit: float
    sigma: float


NO_PRIOR = Prior(math.inf, math.nan)


class FringeFit(NamedTuple):
    fringe: Fringe
    status: Status


Method = Callable[[Array, Summary, Prior], Fringe]
"""Fits screened shots, with prior and result in standard units. The result is NaN on failure."""

Fit = Callable[[Array, Summary, Prior], FringeFit]
Descent = Callable[[Any, Array, Box], float]


@inlined
def fit_signal(method: Method, shots: Array, summary: Summary, prior: Prior) -> FringeFit:
    """Fit one signal in its own units. An amplitude on the limit equals it exactly."""
    status, unit = screen(shots, summary), summary.spread
    if status == Status.OK:
        limit = prior.limit / unit
        found = method(shots, summary, Prior(limit, prior.sigma / unit))
        if not math.isnan(found.amplitude):
            amplitude = prior.limit if found.amplitude >= limit else found.amplitude * unit
            fringe = Fringe(amplitude, found.sigma * unit, summary.mean + found.mean * unit)
            return FringeFit(fringe, status)
        status = Status.NOT_CONVERGED
    return FringeFit(Fringe(math.nan, math.nan, math.nan), status)


@inlined
def fit_each(fit: Fit, signals: Array) -> Any:
    """Fit each row, and return `FRINGE` records."""
    results = np.empty(len(signals), FRINGE)
    for row in range(len(signals)):
        (amplitude, sigma, mean), status = fit(signals[row], summarise(signals[row]), NO_PRIOR)
        result = results[row]
        result["amplitude"], result["sigma"], result["mean"] = amplitude, sigma, mean
        result["status"] = status.value
    return results


@inlined
def from_squares(x: Array) -> Fringe:
    return Fringe(math.sqrt(x[0]), math.sqrt(x[1]), x[2])


@inlined
def derivatives_to_squares(gradient: Array, hessian: Array, fringe: Fringe) -> None:
    change_to_square(gradient, hessian, 0, fringe.amplitude)
    change_to_square(gradient, hessian, 1, fringe.sigma)


@inlined
def fringe_box(least_amplitude: float, limit: float, least_sigma: float, stride: float) -> Box:
    return Box(
        (min(least_amplitude, limit), least_sigma, -math.inf),
        (limit, math.inf, math.inf),
        (stride, stride, 0.0),
    )


@inlined
def box_of_squares(limit: float, least_sigma: float, stride: float) -> Box:
    return fringe_box(LEAST_AMPLITUDE**2, limit**2, least_sigma**2, stride)


@inlined
def settle(descend: Descent, data: Any, start: Fringe, box: Box, within: Tolerance) -> Fringe:
    """Descend in the squares from `start`, and decide whether the amplitude has collapsed."""
    x = local_vector((start.amplitude**2, start.sigma**2, start.mean))
    value = descend(data, x, box)
    if math.isnan(value):
        return Fringe(math.nan, math.nan, math.nan)
    found = from_squares(x)
    if found.amplitude < _COLLAPSE_RATIO * found.sigma:
        # The objective is flat to fourth order in A, so the descent stops short of a minimum at 0.
        x[1] += 0.5 * (x[0] - box.lower[0])
        box = Box(box.lower, box.lower[:1] + box.upper[1:], box.stride)
        if descend(data, x, box) <= value + within.absolute + within.relative * abs(value):
            return Fringe(0.0, math.sqrt(x[1] + 0.5 * x[0]), x[2])
    return found
