"""Least squares of the density against a histogram, as in the paper.

Where σ is below the bin width the residual has several minima, and the estimator is the one that
the paper's start leads to. Gauss–Newton steps follow that route; Newton's would jump to others, so
they only finish the fit.
"""

import math

import numpy as np
from numba import types

from ..compiler.jit import MATRIX, VECTOR, Array, Records, compiled, inlined, kernel
from ..sample import Summary, standardise
from ..simd.elementary import EXP2_QUICK, LOG2_E, exp2
from ..simd.lane_tuples import add_outer, add_scaled, broadcast_each, totals
from ..simd.lanes import BATCH, Singles, load, load_batch, present, total, zero_singles
from ..solver import Box, Tolerance, fill, fill_upper, minimise
from ..stack import local_vector
from .density import Density, Fringe, evaluate_for_fit
from .fringe_fit import (
    LEAST_AMPLITUDE,
    STRIDE,
    FringeFit,
    Prior,
    box_of_squares,
    derivatives_to_squares,
    fit_each,
    fit_signal,
    fringe_box,
    from_squares,
    settle,
)
from .histogram import Histogram, histogram
from .peac import estimate_each

Finish = tuple[Histogram, np.bool_]  # With True, x is (A², σ², μ) and not (A, σ, μ).

_ROUTE = Tolerance(0.0, 1e-3)  # About a tenth of a standard error: the basin is decided.
_FINISH = Tolerance(0.0, 1e-6)
_SHARP_FINISH = Tolerance(0.0, 1e-7)  # A pinned edge's valley has shelves that are nearly level.
_TIE = Tolerance(0.0, 3e-6)  # Two residuals this close differ only by the rounding of `Singles`.
_ROUTE_STRIDE = 2.0
_START_FRACTION = 0.25  # The start value of σ comes from where the peak has fallen to this.
_TRAP_RATIO = 0.7  # Gauss–Newton may stall below this A/σ; Newton resumes from it.
_SHARP_RATIO = 5.0  # Above this A/σ, the peaks are far from merging.
# In bin widths. With an edge pinned beside a bin centre, the residual can go on falling as σ → 0,
# while A moves by no more than σ.
_LEAST_SIGMA = 0.01
_NEGLIGIBLE = 5.5  # This many σ outside the edge, the density is nothing beside a residual.
_STEPS = np.arange(float(BATCH))


@inlined
def _sum_of_squares(
    fringe: Fringe, bins: Histogram, gradient: Array, hessian: Array, newton: bool
) -> float:
    """Return half the sum of squared residuals, with derivatives by (A, σ, μ).

    A short batch is slow to load, so the centres are computed, and BATCH − 1 zeros pad the density.
    """
    squares = zero_singles()
    slopes, bends = broadcast_each((0.0,) * 3, squares), broadcast_each((0.0,) * 6, squares)
    # Batches cover only the bins that the density reaches. In the others, it counts as 0.
    edge, start, unreached = fringe.amplitude + _NEGLIGIBLE * fringe.sigma, 0, 0.0
    while start < len(bins.centres) and bins.centres[start] < fringe.mean - edge:
        unreached += bins.density[start] ** 2
        start += 1
    steps = load_batch(_STEPS, 0) * (bins.centres[1] - bins.centres[0])
    while start + BATCH <= bins.density.size and bins.centres[start] < fringe.mean + edge:
        density = evaluate_for_fit(bins.centres[start] + steps, fringe)
        f = present(bins.centres, start, squares) * _value(density)
        residual = f - load(bins.density, start, squares)
        squares += residual * residual
        slopes = add_scaled(slopes, residual * f, density.slope)
        if newton:
            bends = add_scaled(bends, residual * f, density.bend)
        bends = add_outer(bends, f * (f + residual) if newton else f * f, density.slope)
        start += BATCH
    for index in range(start, len(bins.centres)):
        unreached += bins.density[index] ** 2
    fill(gradient, totals(slopes), 1.0 / fringe.sigma)
    fill_upper(hessian, totals(bends), 1.0 / fringe.sigma**2)
    return 0.5 * (unreached + total(squares))


@inlined
def _value(density: Density) -> Singles:
    return density.scale * exp2(LOG2_E * density.exponent, EXP2_QUICK)


@inlined
def gauss_newton_objective(x: Array, bins: Histogram, gradient: Array, hessian: Array) -> float:
    return _sum_of_squares(Fringe(x[0], x[1], x[2]), bins, gradient, hessian, False)


@inlined
def newton_objective(x: Array, finish: Finish, gradient: Array, hessian: Array) -> float:
    bins, in_squares = finish
    fringe = from_squares(x) if in_squares else Fringe(x[0], x[1], x[2])
    value = _sum_of_squares(fringe, bins, gradient, hessian, True)
    if in_squares:
        derivatives_to_squares(gradient, hessian, fringe)
    return value


@compiled
def _descend(finish: Finish, x: Array, box: Box) -> float:
    _, in_squares = finish
    return minimise(newton_objective, finish, x, box, _FINISH if in_squares else _SHARP_FINISH)


@inlined
def _start(bins: Histogram, known_sigma: float) -> tuple[float, ...]:
    """Walk outward from the highest bin of standardised shots."""
    peak = 0
    for index in range(len(bins.density)):
        if bins.density[index] > bins.density[peak]:
            peak = index
    foot, outward = peak, 1 if bins.centres[peak] > 0.0 else -1
    while bins.density[foot] > _START_FRACTION * bins.density[peak]:
        foot += outward  # The outermost bins are empty, so this ends.
    distance = abs(bins.centres[foot] - bins.centres[peak])
    sigma = distance / math.sqrt(-2.0 * math.log(_START_FRACTION))
    amplitude = abs(bins.centres[peak]) + sigma
    return amplitude, sigma if math.isnan(known_sigma) else known_sigma, 0.0


@inlined
def _least_squares(shots: Array, summary: Summary, prior: Prior) -> Fringe:
    raw = histogram(shots, summary)
    centres = standardise(raw.centres, summary.mean, summary.spread)
    x = local_vector(_start(Histogram(centres, raw.density), prior.sigma))
    bins = Histogram(centres, np.zeros(len(centres) + BATCH - 1))
    for index in range(len(centres)):
        bins.density[index] = raw.density[index] * summary.spread

    least_sigma = _LEAST_SIGMA * (bins.centres[1] - bins.centres[0])
    box = fringe_box(LEAST_AMPLITUDE, prior.limit, least_sigma, _ROUTE_STRIDE)
    minimise(gauss_newton_objective, bins, x, box, _ROUTE)
    if x[0] > _SHARP_RATIO * x[1]:
        # A pinned edge makes a narrow valley, which is nearly straight in σ but curved in σ².
        value = _descend((bins, np.bool_(False)), x, box)  # A literal would be compiled apart.
        if x[0] > _SHARP_RATIO * x[1] and not math.isnan(value):
            return Fringe(x[0], x[1], x[2])
    amplitude, sigma = x[0], x[1]
    if amplitude < _TRAP_RATIO * sigma:
        sigma = math.sqrt((sigma**2 + 0.5 * amplitude**2) / (1.0 + 0.5 * _TRAP_RATIO**2))
        amplitude = _TRAP_RATIO * sigma
    box = box_of_squares(prior.limit, least_sigma, STRIDE)
    return settle(_descend, (bins, np.bool_(True)), Fringe(amplitude, sigma, x[2]), box, _TIE)


@compiled
def _fit(shots: Array, summary: Summary, prior: Prior) -> FringeFit:
    return fit_signal(_least_squares, shots, summary, prior)


@kernel(MATRIX)
def fit_signals(signals: Array) -> Records:
    """Fit the density to the histogram of each row."""
    return fit_each(_fit, signals)


@kernel(MATRIX, MATRIX, VECTOR, types.boolean)
def estimate(plus: Array, minus: Array, alphas: Array, drop: bool) -> Records:
    """PEAC by least squares, for each row and each α."""
    return estimate_each(_fit, plus, minus, alphas, drop)
