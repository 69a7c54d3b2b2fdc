"""Where the robust fit starts: as the joint fit does, but from the shots that lie near one ellipse.

Quantiles fence off the far outliers, which would decide any moment. The near ones only distort
the ellipse, and are shed by fitting it again to the shots that are close to it. A thin
ellipse comes out too short, and is drawn out to its tips lest those be shed as well.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler.jit import Array, compiled, inlined, readonly
from ..sample import Pair, standardise, summarise, summarise_pair
from ..simd.lanes import WIDTH, broadcast, largest, load, maximum, present, total, where
from ..status import Status
from .algebraic import fit_curve
from .conic import find_moments
from .ellipse import Curve, Points, distances_from, principal_axes, scatter_about
from .joint_start import LEAST_SIGMA, improve_start, open_start

_TAIL = 0.125  # The share of the shots on each side of the bulk
_FENCE = 2.0  # In half widths of the bulk: 1.85 amplitudes of a fringe, or 2.3 σ of noise alone
_CLOSE = 4.5  # In median distances from the curve: 3 σ
# In standard deviations. If every shot is this near, none is shed: a slight distortion moves whole
# stretches of quiet shots off the curve, and the rest may fit a very different ellipse.
_SLIGHT = 0.1
_OUTLYING = 3.5  # In σ. About there a shot is as likely to be an outlier as not.
_SETTLED = 0.01  # The share of the shots that another round may add or shed, and not be worth it
_MOST_SCATTER = 2.0  # The rms distance over the median. It is 1.48 if no outlier is left.
_MAX_ROUNDS = 8
_FITTED = 5  # So many shots' distances an ellipse can make zero.
_OFF_CENTRE = 0.25  # In standard deviations. `improve_start` relies on an even phase.
_THIN = 20.0  # In σ. Below this minor axis, the sides of an ellipse hardly tell where it ends.
_BAND = 3.0  # In σ. How far noise takes a shot from the curve.
_WIDEST_GAP = 15.0  # Between shots near a tip, in major axes over the number of shots


class Start(NamedTuple):
    """A curve and its noise, in the standard units of the shots that it was fitted to."""

    curve: Curve
    sigma: float
    units: Pair
    outliers: float


@inlined
def find_start(x: Array, y: Array) -> Start:
    """σ is NaN if the shots have no ellipse."""
    shots, distances = len(x), _distances_from_bulk(x, y)
    start, kept = _fit_within(x, y, distances, _FENCE)
    if math.isnan(start.sigma):
        start, kept = _fit_within(x, y, distances, math.inf)
    if math.isnan(start.sigma):
        return start
    for _ in range(_MAX_ROUNDS):
        distances = distances_from(start.curve, _in_units(x, y, start.units))
        if _count_below(distances, _SLIGHT) == shots:
            # The conic's own σ slights the tips, where a distortion then passes for outliers.
            scatter = summarise(readonly(distances))
            start = Start(start.curve, math.hypot(scatter.mean, scatter.spread), start.units, 0.0)
            break
        median = max(_quantile(readonly(distances), 0.5 + 0.5 * _FITTED / shots), LEAST_SIGMA)
        limit = _CLOSE * median * shots / (shots - _FITTED)
        change = abs(_count_below(distances, limit) - kept)
        if change <= _SETTLED * shots and start.sigma < _MOST_SCATTER * median:
            break
        refitted, kept = _fit_within(x, y, distances, limit)
        if math.isnan(refitted.sigma):
            break
        start = refitted
    sigma = max(start.sigma, LEAST_SIGMA)
    outliers = 1.0 - _count_below(distances, _OUTLYING * sigma) / shots
    return Start(start.curve, sigma, start.units, outliers)


@compiled
def select(x: Array, y: Array, unwanted: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Return the other shots, and one at least."""
    kept_x, kept_y, kept = np.empty(len(x)), np.empty(len(x)), 0
    for shot in range(len(x)):
        kept_x[kept], kept_y[kept] = x[shot], y[shot]
        kept += not unwanted[shot]
    return readonly(kept_x[: max(kept, 1)]), readonly(kept_y[: max(kept, 1)])


@inlined
def _distances_from_bulk(x: Array, y: Array) -> Array:
    """The largest of each shot's offsets along the two axes and the two diagonals."""
    u, v = _scale_to_bulk(x), _scale_to_bulk(y)
    sums, differences = np.empty(len(x)), np.empty(len(x))
    for shot in range(len(x)):
        sums[shot], differences[shot] = u[shot] + v[shot], u[shot] - v[shot]
    sums, differences = _scale_to_bulk(readonly(sums)), _scale_to_bulk(readonly(differences))
    for shot in range(len(x)):
        u[shot] = max(abs(u[shot]), abs(v[shot]), abs(sums[shot]), abs(differences[shot]))
    return u


@compiled
def _scale_to_bulk(values: Array) -> Array:
    """Put the bulk on [−1, 1]. If it has no width, all values become 0."""
    low, high = _quantile(values, _TAIL), _quantile(values, 1.0 - _TAIL)
    return standardise(values, 0.5 * (low + high), 0.5 * (high - low) if high > low else math.inf)


@compiled
def _quantile(values: Array, share: float) -> float:
    """A number with this share of the values below it. Counting in lanes beats sorting."""
    summary, wanted = summarise(values), round(share * len(values))
    low, high = summary.lowest, summary.highest
    while True:
        middle = 0.5 * (low + high)
        below = _count_below(values, middle)
        if below == wanted or not low < middle < high:
            return middle
        low, high = (middle, high) if below < wanted else (low, middle)


@inlined
def _count_below(values: Array, limit: float) -> float:
    count = broadcast(0.0)
    for start in range(0, len(values), WIDTH):
        count += where(load(values, start) < limit, present(values, start), 0.0)
    return total(count)


@compiled
def _fit_within(x: Array, y: Array, distances: Array, limit: float) -> tuple[Start, int]:
    """Fit the shots whose distance is within the limit. Also returns their number."""
    unwanted = np.empty(len(x), np.bool_)
    for shot in range(len(x)):
        unwanted[shot] = distances[shot] > limit
    kept_x, kept_y = select(x, y, unwanted)
    pair, status = summarise_pair(kept_x, kept_y)
    moments = find_moments(kept_x, kept_y, pair)
    curve, sigma = open_start(moments, len(kept_x))
    if status == Status.OK and not math.isnan(sigma):
        return Start(curve, sigma, pair, 0.0), len(kept_x)
    curve = fit_curve(moments)
    if status != Status.OK or math.isnan(curve.amplitude):
        return Start(curve, math.nan, pair, 0.0), len(kept_x)
    points = _in_units(kept_x, kept_y, pair)
    sigma = scatter_about(curve, points)
    if max(abs(curve.x0), abs(curve.y0)) < _OFF_CENTRE:
        curve, sigma = improve_start(curve, sigma, points)
    if principal_axes(curve).minor < _THIN * sigma:
        curve, sigma = _draw_out(curve, sigma, points, _in_units(x, y, pair))
    return Start(curve, sigma, pair, 0.0), len(kept_x)


@inlined
def _in_units(x: Array, y: Array, units: Pair) -> Points:
    of_x, of_y = units.x, units.y
    return Points(standardise(x, of_x.mean, of_x.spread), standardise(y, of_y.mean, of_y.spread))


@inlined
def _draw_out(curve: Curve, sigma: float, kept: Points, every: Points) -> tuple[Curve, float]:
    """Move each tip out along the major axis, for as long as shots follow closely."""
    major, minor, direction, _ = principal_axes(curve)
    cos, sin, shots = math.cos(direction), math.sin(direction), len(every.x)
    # Shots beyond the tips have inflated σ, but not the scatter across the axis.
    squares = 0.0
    for shot in range(len(kept.x)):
        squares += (cos * (kept.y[shot] - curve.y0) - sin * (kept.x[shot] - curve.x0)) ** 2
    sigma = min(sigma, math.sqrt(squares / len(kept.x)))
    along = np.empty(shots)
    for shot in range(shots):
        x, y = every.x[shot] - curve.x0, every.y[shot] - curve.y0
        along[shot] = cos * x + sin * y if abs(cos * y - sin * x) < minor + _BAND * sigma else 0.0
    gap = _WIDEST_GAP * major / shots + _BAND * sigma
    overshoot = sigma * math.sqrt(0.5 * math.log(shots))  # Of the last shot, by noise
    high = max(_last_in_line(along, 1.0, major, gap) - overshoot, major)
    low = max(_last_in_line(along, -1.0, major, gap) - overshoot, major)
    major, shift = 0.5 * (high + low), 0.5 * (high - low)
    amplitude = math.hypot(major * cos, minor * sin)
    in_phase, quadrature = (major**2 - minor**2) * cos * sin / amplitude, major * minor / amplitude
    curve = Curve(amplitude, in_phase, quadrature, curve.x0 + shift * cos, curve.y0 + shift * sin)
    return curve, sigma


@compiled
def _last_in_line(values: Array, sign: float, reached: float, gap: float) -> float:
    """The largest of sign × values that steps shorter than `gap` lead to."""
    while True:
        farthest = broadcast(reached)
        for start in range(0, len(values), WIDTH):
            value = sign * load(values, start)
            farthest = maximum(farthest, where(value < reached + gap, value, 0.0))
        if not largest(farthest) > reached:
            return reached
        reached = largest(farthest)
