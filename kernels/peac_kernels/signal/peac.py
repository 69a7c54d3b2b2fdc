"""PEAC: θ from the amplitude A₀ √(1 + sin 2α cos θ) of S(α) = S₋ cos α + S₊ sin α."""

import math

import numpy as np

from ..compiler.jit import Array, Records, compiled, inlined, readonly
from ..sample import summarise, summarise_pair
from ..status import OUTCOME, Outcome, Status, failure, record
from .fringe_fit import NO_PRIOR, Fit, FringeFit, Prior
from .histogram import bin_width

_ROUNDING = 1e-14


@inlined
def estimate_each(fit: Fit, plus: Array, minus: Array, alphas: Array, drop: bool) -> Records:
    """Return `OUTCOME` records by replication and α. The fits of S₊ and S₋ serve every α."""
    outcomes = np.empty((len(plus), len(alphas)), OUTCOME)
    projection = np.empty(plus.shape[1])
    for row in range(len(plus)):
        reference, sigma, status = _calibrate(fit, plus[row], minus[row])
        for column, alpha in enumerate(alphas):
            outcome = failure(status)
            if status == Status.OK:
                _project(plus[row], minus[row], alpha, projection)
                limit = reference * math.sqrt(1.0 + abs(math.sin(2.0 * alpha)))
                shots = readonly(projection)
                found = fit(shots, summarise(shots), Prior(limit, sigma))
                outcome = _invert(found, reference, limit, alpha, drop)
            record(outcomes[row], column, outcome)
    return outcomes


@inlined
def _calibrate(fit: Fit, plus: Array, minus: Array) -> tuple[float, float, Status]:
    """Return A₀, and σ as a start value if the histograms resolve it."""
    pair, status = summarise_pair(plus, minus)
    if status != Status.OK:
        return math.nan, math.nan, status
    first, second = fit(plus, pair.x, NO_PRIOR), fit(minus, pair.y, NO_PRIOR)
    status = second.status if first.status == Status.OK else first.status
    reference = (first.fringe.amplitude + second.fringe.amplitude) / 2
    sigma = (first.fringe.sigma + second.fringe.sigma) / 2
    if sigma < max(bin_width(len(plus), pair.x), bin_width(len(minus), pair.y)):
        sigma = math.nan
    return reference, sigma, Status.DEGENERATE if reference == 0.0 else status


@compiled
def _project(plus: Array, minus: Array, alpha: float, projection: Array) -> None:
    cos, sin, norm = math.cos(alpha), math.sin(alpha), 1.0
    if abs(abs(cos) - abs(sin)) < _ROUNDING:
        # Rounding decides the bins of the extreme shots, and the paper's is that of √½ (S₊ ± S₋).
        cos, sin, norm = math.copysign(1.0, cos), math.copysign(1.0, sin), math.sqrt(0.5)
    for shot in range(len(plus)):
        projection[shot] = (minus[shot] * cos + plus[shot] * sin) * norm


@compiled
def _invert(found: FringeFit, reference: float, limit: float, alpha: float, drop: bool) -> Outcome:
    if found.status != Status.OK:
        return failure(found.status)
    amplitude, contrast = found.fringe.amplitude, math.sin(2.0 * alpha)
    cos = ((amplitude / reference) ** 2 - 1.0) / contrast
    if amplitude == limit:
        cos = math.copysign(1.0, contrast)
    if drop and abs(cos) > 1.0 + _ROUNDING:
        return failure(Status.DROPPED)
    return Outcome(math.acos(min(max(cos, -1.0), 1.0)), Status.OK, abs(cos) >= 1.0, amplitude)
