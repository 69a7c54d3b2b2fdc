"""Maximum likelihood of one signal's unbinned shots.

Strictly the likelihood has no maximum: it grows without limit as σ → 0 with the edges on the two
extreme shots. The fit is the local maximum that descent from a generous σ reaches. With few
shots or an uneven phase there are several, so the start is part of the estimator.
"""

import math

import numpy as np
from numba import types

from ..compiler.jit import MATRIX, VECTOR, Array, Records, compiled, inlined, kernel
from ..sample import Summary, standardise
from ..simd.elementary import log
from ..simd.lane_tuples import add_scaled, broadcast_each, totals
from ..simd.lanes import BATCH, load, load_batch, present, total, zero_singles
from ..solver import Box, Tolerance, fill, fill_upper, minimise
from .condensed import Sample, condense, lay_grid, resolves
from .density import Fringe, evaluate_for_fit
from .fringe_fit import (
    STRIDE,
    FringeFit,
    Prior,
    box_of_squares,
    derivatives_to_squares,
    fit_each,
    fit_signal,
    from_squares,
    settle,
)
from .peac import estimate_each

# A step that promises this much is a thirtieth of a standard error, and is still taken. With very
# many shots the relative part takes over: less would be lost in the rounding of `Singles`.
_TOLERANCE = Tolerance(1e-3, 1e-7)
_LEAST_SIGMA = 1e-6  # In standard deviations. Without noise the likelihood grows as σ shrinks.
# Fewer shots, or a range that lies further off their mean, can have several maxima.
_FEW_SHOTS = 100
_LOPSIDED = 0.3  # In standard deviations
_TYPICAL_SIGMA = 0.1
_LEAST_START_SIGMA = 0.025  # The start cannot resolve less.
_MOST_START_SIGMA = 0.7  # Keeps the start away from the stationary point at A = 0.
_FINEST_SHARE = 0.4  # Of the guessed σ. A fit that goes down to this needs a finer grid.
# From the least start, σ usually has far to fall. A finer first grid saves laying a second one, and
# shorter steps seldom overshoot. A lower start would be quicker still, but can miss the maximum.
_SHARP_SHARE, _SHARP_STRIDE = 0.16, 2.0
_CLEAR_OF_LIMIT = 1.01
_MAX_GRIDS = 6
_WORTHWHILE = 0.8  # Grid points per shot


@inlined
def negative_log_likelihood(x: Array, sample: Sample, gradient: Array, hessian: Array) -> float:
    """Return −Σ log f at x = (A², σ², μ), with derivatives."""
    fringe = from_squares(x)
    logs, zero = 0.0, zero_singles()
    slopes, bends = broadcast_each((0.0,) * 3, zero), broadcast_each((0.0,) * 6, zero)
    for start in range(0, len(sample.points), BATCH):
        density = evaluate_for_fit(load_batch(sample.points, start), fringe)
        weight = present(sample.weights, start, zero) * load(sample.weights, start, zero)
        logs += total(weight * (log(density.scale) + density.exponent))
        slopes = add_scaled(slopes, weight, density.slope)
        bends = add_scaled(bends, weight, density.bend)
    fill(gradient, totals(slopes), -1.0 / fringe.sigma)
    fill_upper(hessian, totals(bends), -1.0 / fringe.sigma**2)
    derivatives_to_squares(gradient, hessian, fringe)
    return -logs


@compiled
def _descend(sample: Sample, x: Array, box: Box) -> float:
    return minimise(negative_log_likelihood, sample, x, box, _TOLERANCE)


@inlined
def _overshoot(shots: int, sigma: float, middle: float) -> float:
    """How many σ an extreme shot typically lies beyond its edge, as fitted to simulations."""
    sharp = max(math.sqrt(2.0 * math.log(shots)) - 1.6, 0.5)
    if shots < _FEW_SHOTS or abs(middle) > _LOPSIDED:
        return sharp  # Too little, which gives the generous σ
    at_edge = 0.2 * shots * math.sqrt(sigma)  # A blurred edge has more shots to draw on.
    return max(sharp, math.sqrt(2.0 * math.log(max(at_edge, 1.0))) - 0.55)


@inlined
def _start(shots: int, summary: Summary, known_sigma: float) -> Fringe:
    """Match the variance, A²/2 + σ² = 1, and the half range, A + kσ."""
    half_range = 0.5 * (summary.highest - summary.lowest) / summary.spread
    middle = (0.5 * (summary.highest + summary.lowest) - summary.mean) / summary.spread
    sigma = _TYPICAL_SIGMA
    for _ in range(2):
        k = _overshoot(shots, sigma, middle)
        root = math.sqrt(max(2.0 * (k * k + 2.0 - half_range**2), 0.0))
        matched = max((k * half_range - root) / (k * k + 2.0), _LEAST_START_SIGMA)
        sigma = min(matched if math.isnan(known_sigma) else known_sigma, _MOST_START_SIGMA)
    # Sharp edges locate the fringe better than the moments do, and blurred ones worse.
    trust = 1.0 / (1.0 + 0.25 * shots * sigma**2)
    amplitude = trust * (half_range - k * sigma) + (1.0 - trust) * math.sqrt(2.0 - 2.0 * sigma**2)
    return Fringe(amplitude, sigma, trust * middle)


@inlined
def _maximum_likelihood(shots: Array, summary: Summary, prior: Prior) -> Fringe:
    start = _start(len(shots), summary, prior.sigma)
    standard = standardise(shots, summary.mean, summary.spread)
    lowest = (summary.lowest - summary.mean) / summary.spread
    highest = (summary.highest - summary.mean) / summary.spread
    guess, share, stride = start, _FINEST_SHARE, STRIDE
    if start.sigma <= _LEAST_START_SIGMA:
        share, stride = _SHARP_SHARE, _SHARP_STRIDE
    for _ in range(_MAX_GRIDS):
        finest = share * guess.sigma
        grid = lay_grid(lowest, highest, finest)
        if grid.size > _WORTHWHILE * len(shots):
            break
        box = box_of_squares(prior.limit, finest, stride)
        found = settle(_descend, condense(standard, grid), guess, box, _TOLERANCE)
        if not resolves(grid, found):
            guess = start  # An outlier has drawn the fine part of the grid away from the edge.
            break
        if found.sigma > _CLEAR_OF_LIMIT * finest:
            return found
        guess, share, stride = found, _FINEST_SHARE, STRIDE
    every_shot = Sample(standard, np.ones(len(shots)))
    box = box_of_squares(prior.limit, _LEAST_SIGMA, STRIDE)
    return settle(_descend, every_shot, guess, box, _TOLERANCE)


@compiled
def _fit(shots: Array, summary: Summary, prior: Prior) -> FringeFit:
    return fit_signal(_maximum_likelihood, shots, summary, prior)


@kernel(MATRIX)
def fit_signals(signals: Array) -> Records:
    """Fit the density to the shots of each row."""
    return fit_each(_fit, signals)


@kernel(MATRIX, MATRIX, VECTOR, types.boolean)
def estimate(plus: Array, minus: Array, alphas: Array, drop: bool) -> Records:
    """PEAC by maximum likelihood, for each row and each α."""
    return estimate_each(_fit, plus, minus, alphas, drop)
