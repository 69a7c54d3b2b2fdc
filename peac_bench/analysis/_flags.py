"""Cells whose small RMSE is of no use, since the estimates are stuck or the RMSE is luck."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from .._base.checks import Array
from .._experiment.theory import fold
from .._slices import standard_error
from ._valley import NEAR_MINIMUM

LEAST_RESPONSE = 0.5
_RESPONSE_REACH = 0.05  # Radians. Over less, a slope would be mostly Monte-Carlo noise.
_CROSSING_REACH = 0.1  # Radians
_SAME_PHASE = 1e-9  # Radians; above the rounding of a fold


def response(grid: xr.Dataset) -> xr.DataArray:
    """How well the estimates follow θ around each cell. Below `LEAST_RESPONSE` they are stuck."""
    return _along_curves(_response, fold(grid.theta + grid.bias))


def lucky_cells(grid: xr.Dataset) -> xr.DataArray:
    """Where the bias crosses zero, so that a small RMSE holds for that θ alone."""
    # Only an estimator that is pulled towards one θ can scatter less than the bound.
    beats_bound = grid.rmse + NEAR_MINIMUM * standard_error(grid, "rmse") < grid.cramer_rao
    # Not every experiment has a bound, so look at the biases that exceed the uncertainty too.
    bias = fold(grid.theta + grid.bias) - fold(grid.theta)
    crosses = _along_curves(_bias_changes_sign, np.sign(bias) * (abs(bias) > grid.uncertainty))
    return (beats_bound & np.isfinite(grid.cramer_rao)) | (crosses == 1)


def usable_values(values: xr.DataArray, flagged: xr.DataArray) -> xr.DataArray:
    """Keep each curve's best stretch of unflagged cells. Its other values become infinite."""
    return _along_curves(_best_stretch, values, flagged)


def _along_curves(function: Callable[..., Array], *values: xr.DataArray) -> xr.DataArray:
    """Apply `function(phase, *values)` to each curve against θ, and get a value for each cell.

    The function sees the cells in the order of their folded phase, and only those at which the
    first of `values` is known. The other cells get NaN.
    """
    phase = fold(values[0].theta.values)
    order = np.argsort(phase)

    def apply(*curves: Array) -> Array:
        found = np.full(len(phase), np.nan)
        if len(known := order[np.isfinite(curves[0][order])]):
            found[known] = function(phase[known], *(each[known] for each in curves))
        return found

    return xr.apply_ufunc(
        apply,
        *values,
        input_core_dims=[["theta"]] * len(values),
        output_core_dims=[["theta"]],
        vectorize=True,
        keep_attrs=False,
    )


def _sums_between(phase: Array, values: Array, lower: Array, upper: Array) -> Array:
    """For each pair of limits, the sum of the values whose sorted phase lies within them."""
    running = np.r_[0, np.cumsum(values)]
    return running[np.searchsorted(phase, upper, "right")] - running[np.searchsorted(phase, lower)]


def _response(phase: Array, mean_estimate: Array) -> Array:
    """The slope of the mean estimate against θ around each cell. It is 0 at a multiple of π."""
    padded = np.r_[-np.inf, phase, np.inf]
    previous = padded[np.searchsorted(phase, phase - _SAME_PHASE)]
    following = padded[np.searchsorted(phase, phase + _SAME_PHASE, "right") + 1]
    neighbour = np.minimum(phase - previous, following - phase)
    reach = np.maximum(neighbour, _RESPONSE_REACH) + _SAME_PHASE
    x, y = phase - phase.mean(), mean_estimate - mean_estimate.mean()
    n, sum_x, sum_y, sum_xx, sum_xy = (
        _sums_between(phase, each, phase - reach, phase + reach)
        for each in (np.ones_like(x), x, y, x * x, x * y)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (n * sum_xy - sum_x * sum_y) / (n * sum_xx - sum_x**2)
    return np.where(np.sin(phase) < _SAME_PHASE, 0, np.where(np.isinf(neighbour), np.nan, slope))


def _bias_changes_sign(phase: Array, sign: Array) -> Array:
    """Whether the biases just below each cell and just above it have opposite signs."""
    below = _sums_between(phase, sign, phase - _CROSSING_REACH, phase - _SAME_PHASE)
    above = _sums_between(phase, sign, phase + _SAME_PHASE, phase + _CROSSING_REACH)
    return np.where(below * above < 0, 1.0, 0.0)


def _best_stretch(phase: Array, values: Array, flagged: Array) -> Array:
    """The values of the unbroken run of unflagged cells that holds their lowest, and inf elsewhere.

    A mean phase over several such runs could fall on a flagged cell between them.
    """
    stretch = np.cumsum(flagged)
    from_last = np.argmin(np.where(flagged, np.inf, values)[::-1])  # As in `Valley`
    return np.where((stretch == stretch[::-1][from_last]) & (flagged == 0), values, np.inf)
