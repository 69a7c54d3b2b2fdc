"""Summary statistics of a grid from `run` or `load`.

Each function but `compare` reduces the axis `theta` and keeps the others, so select first or
afterwards, as you like. Phases are in radians, folded into [0, π]. Unfinished cells are left out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ._base import checks
from ._base.checks import Array
from ._base.errors import InputError
from ._experiment.theory import MERGE_RATIO, cos_theta, fold, projected_sigma
from ._slices import check_grid, of_both_signals, standard_error

__all__ = [
    "best_phase",
    "bias_free_range",
    "compare",
    "cone_share",
    "merge_phase",
    "rmse_over_bound",
    "summary",
    "working_line",
    "working_point",
]

_NEAR_MINIMUM = 3.0  # In standard errors of the lowest cell
_TOLERANCE = 0.01  # Radians
_ALLOWED_ERRORS = 2.0  # Standard errors by which a bias must exceed the tolerance to count
_RESPONSE_REACH = 0.05  # Radians. Over less, a slope would be mostly Monte-Carlo noise.
_LEAST_RESPONSE = 0.5
_CROSSING_REACH = 0.1  # Radians
_FEWEST_FOR_PARABOLA = 5  # Phases. Fewer are averaged.
_PHASE_DIGITS = 9
_SAME_PHASE = 10.0**-_PHASE_DIGITS  # Radians; above the rounding of a fold


def working_point(grid: xr.Dataset) -> xr.DataArray:
    """Return the phase of least uncertainty.

    The minimum is shallow, so Monte-Carlo noise decides which cell is lowest. This is therefore the
    mean phase of the cells within three standard errors of the lowest, the lower weighing more.
    """
    grid = check_grid(grid)
    return _phase_of_least(grid.uncertainty, grid.uncertainty_error).rename("working_point")


def best_phase(grid: xr.Dataset) -> xr.DataArray:
    """Return the phase of least RMSE, which counts the bias as well as the uncertainty.

    Like `working_point`, it is a mean over the cells within three standard errors of the lowest.
    """
    grid = check_grid(grid)
    return _phase_of_least(grid.rmse, standard_error(grid, "rmse")).rename("best_phase")


def _phase_of_least(values: xr.DataArray, errors: xr.DataArray) -> xr.DataArray:
    weight = _weights_near_least(values, errors)
    total = weight.sum("theta")
    mean = (weight * fold(values.theta)).sum("theta") / total.where(total > 0)
    return mean.drop_attrs(deep=False)


def _weights_near_least(values: xr.DataArray, errors: xr.DataArray) -> xr.DataArray:
    """Above 0 for the cells that could be the lowest, were it not for Monte-Carlo noise."""
    lowest = values.min("theta")
    error = errors.where(values == lowest).max("theta")
    weight = (lowest + _NEAR_MINIMUM * error - values).clip(min=0).fillna(0)
    weight = weight.where(error > 0, values == lowest)
    # Two minima must not be averaged into a phase between them. They count as two if they are far
    # apart, as near 0 and π, or if a clear ridge lies between them.
    is_near = abs(fold(values.theta) - _phase_of_lowest(values)) < np.pi / 4
    is_ridge = values - _NEAR_MINIMUM * errors > lowest + _NEAR_MINIMUM * error
    return weight.where(is_near & _along_curves(_best_stretch, values, is_ridge).notnull(), 0)


def _phase_of_lowest(values: xr.DataArray) -> xr.DataArray:
    return fold(values.theta).where(values == values.min("theta")).max("theta")


def _smoothed_least(values: xr.DataArray, errors: xr.DataArray) -> xr.DataArray:
    """The value at `_phase_of_least`. That of the lowest cell would be low partly by luck."""
    return xr.apply_ufunc(
        _floor_of_valley,
        fold(values.theta),
        values,
        _weights_near_least(values, errors),
        input_core_dims=[["theta"]] * 3,
        vectorize=True,
        keep_attrs=False,
    )


def _floor_of_valley(phase: Array, values: Array, weights: Array) -> float:
    """Fit all cells from the first that is near the least to the last, the unlucky ones too."""
    if not len(near := phase[weights > 0]):
        return np.nan
    inside = (near.min() <= phase) & (phase <= near.max()) & np.isfinite(values)
    offsets = phase[inside] - np.average(phase, weights=weights)
    degree = 2 if len(np.unique(offsets.round(_PHASE_DIGITS))) >= _FEWEST_FOR_PARABOLA else 0
    return float(np.linalg.lstsq(np.vander(offsets, degree + 1), values[inside])[0][-1])


def _at_least_rmse(grid: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    lowest = (grid.rmse == grid.rmse.min("theta")) & (
        fold(grid.theta) == _phase_of_lowest(grid.rmse)
    )
    return values.where(lowest).max("theta")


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


def _lucky_cells(grid: xr.Dataset) -> xr.DataArray:
    """Where the bias crosses zero, so that a small RMSE holds for that θ alone."""
    # Only an estimator that is pulled towards one θ can scatter less than the bound.
    beats_bound = grid.rmse + _NEAR_MINIMUM * standard_error(grid, "rmse") < grid.cramer_rao
    # Not every experiment has a bound, so look at the biases that exceed the uncertainty too.
    bias = fold(grid.theta + grid.bias) - fold(grid.theta)
    crosses = _along_curves(_bias_changes_sign, np.sign(bias) * (abs(bias) > grid.uncertainty))
    return (beats_bound & np.isfinite(grid.cramer_rao)) | (crosses == 1)


def _best_stretch(phase: Array, values: Array, flagged: Array) -> Array:
    """The values of the unbroken run of unflagged cells that holds their lowest, and NaN elsewhere.

    A mean phase over several such runs could fall on a flagged cell between them.
    """
    stretch = np.cumsum(flagged)
    from_last = np.argmin(np.where(flagged, np.inf, values)[::-1])  # As in `_phase_of_lowest`
    return np.where((stretch == stretch[::-1][from_last]) & (flagged == 0), values, np.nan)


def working_line(grid: xr.Dataset) -> xr.Dataset:
    """Fit working point / π = intercept + slope × σ. It is NaN with fewer than two values of σ."""
    grid = check_grid(grid, "sigma")
    grid = grid if "sigma" in grid.dims else grid.expand_dims("sigma")
    point = working_point(grid) / np.pi
    sigma = grid.sigma.where(point.notnull())
    slope = _slope(sigma, point, "sigma")
    intercept = point.mean("sigma") - slope * sigma.mean("sigma")
    return xr.Dataset({"intercept": intercept, "slope": slope})


def _slope(x: xr.DataArray, y: xr.DataArray, dim: str) -> xr.DataArray:
    """By least squares, over the places where `x` is not NaN."""
    offset = x - x.mean(dim)
    return (offset * y).sum(dim) / (offset**2).sum(dim).where(x.count(dim) > 1)


def merge_phase(grid: xr.Dataset) -> xr.DataArray:
    """Return the phase at which the two peaks of S(α) merge, from the model and not from the fits.

    It is NaN where they never merge or never part, and with a simulator of your own. Only the
    baseline noise counts.
    """
    grid = check_grid(grid, "sigma", "alpha")
    sigma = projected_sigma(grid.alpha, *of_both_signals(grid, "sigma"))
    cos = cos_theta(MERGE_RATIO * sigma, grid.alpha, *of_both_signals(grid, "amplitude"))
    return np.arccos(cos.where(abs(cos) <= 1)).rename("merge_phase")


def bias_free_range(grid: xr.Dataset, tolerance: float = _TOLERANCE) -> xr.Dataset:
    """Return the `lower` and `upper` end of the phases around π/2 at which the bias is small.

    Small means at most `tolerance`, in radians, plus two standard errors. The range grows from the
    scanned phase nearest to π/2, and is NaN if the bias is not small there.
    """
    grid = check_grid(grid)
    limit = checks.real("tolerance", tolerance, 0) + _ALLOWED_ERRORS * grid.bias_error
    lower, upper = xr.apply_ufunc(
        _range_around_quadrature,
        fold(grid.theta),
        abs(grid.bias) - limit,
        input_core_dims=[["theta"], ["theta"]],
        output_core_dims=[[], []],
        vectorize=True,
    )
    return xr.Dataset({"lower": lower, "upper": upper})


def _range_around_quadrature(phase: Array, excess: Array) -> tuple[float, float]:
    known = np.isfinite(excess)
    phase, biased = phase[known], excess[known] > 0
    if not known.any() or biased[centre := np.argmin(np.abs(phase - np.pi / 2))]:
        return np.nan, np.nan
    below = phase[biased & (phase < phase[centre])].max(initial=-np.inf)
    above = phase[biased & (phase > phase[centre])].min(initial=np.inf)
    inside = phase[(below < phase) & (phase < above)]
    return inside.min(), inside.max()


def cone_share(grid: xr.Dataset, dim: Any = "theta") -> xr.DataArray:
    """Return the share of cells whose bias is within the uncertainty, along one axis or more."""
    grid = check_grid(grid)
    inside = abs(grid.bias) <= grid.uncertainty
    return inside.where(grid.done == 1).mean(dim).rename("cone_share")


def rmse_over_bound(grid: xr.Dataset, dim: Any = "theta") -> xr.DataArray:
    """Return the median of RMSE over the Cramér–Rao bound, where that bound is finite."""
    grid = check_grid(grid)
    bound = grid.cramer_rao
    ratio = grid.rmse / bound.where(np.isfinite(bound) & (bound > 0))
    return _median(ratio, dim).rename("rmse_over_bound")


def _median(values: xr.DataArray, dim: Any) -> xr.DataArray:
    """NumPy's median warns of a slice that is all NaN, which is normal in an unfinished grid."""
    known = values.count(dim) > 0
    return values.where(known, 0).median(dim).where(known)


def summary(grid: xr.Dataset, tolerance: float = _TOLERANCE) -> xr.Dataset:
    """Return all of these statistics in one dataset, with the fits `tried`, `failed` and `dropped`.

    `working_point_uncertainty` and `best_phase_rmse` come from a fit through the cells around those
    phases. `least_uncertainty` and `least_rmse` are those of the lowest cell, which is low partly
    by chance. `tolerance` is that of `bias_free_range`. Three flags mark results that mislead:

    `biased`
        `working_point_bias`, the normalised bias at the working point, exceeds 1.
    `stuck`
        `best_phase_response`, the slope of the mean estimate against θ there, is below ½.
    `lucky`
        The bias merely crosses zero at the best phase, or the RMSE there is below the bound.

    `usable_phase` is the best phase that is neither stuck nor lucky, and `usable_phase_rmse` is the
    RMSE there. They repeat the best phase and its RMSE if that has neither flag, and are NaN if
    every scanned phase has one.
    """
    grid = check_grid(grid)
    free, point = bias_free_range(grid, tolerance), working_point(grid)
    distance = abs(fold(grid.theta) - point).where(grid.uncertainty.notnull())
    at_point = (abs(grid.bias) / grid.uncertainty).where(distance == distance.min("theta"))
    response = _along_curves(_response, fold(grid.theta + grid.bias))
    lucky, error = _lucky_cells(grid), standard_error(grid, "rmse")
    found = xr.Dataset(
        {
            "working_point": point,
            "least_uncertainty": grid.uncertainty.min("theta"),
            "merge_phase": merge_phase(grid),
            "bias_free_lower": free.lower,
            "bias_free_upper": free.upper,
            "cone_share": cone_share(grid),
            "rmse_over_bound": rmse_over_bound(grid),
            "tried": grid.replications.sum("theta"),
            "failed": grid.failed.sum("theta"),
            "dropped": grid.dropped.sum("theta"),
            "best_phase": best_phase(grid),
            "least_rmse": grid.rmse.min("theta"),
            "working_point_bias": at_point.max("theta"),
            "best_phase_response": _at_least_rmse(grid, response),
            "working_point_uncertainty": _smoothed_least(grid.uncertainty, grid.uncertainty_error),
            "best_phase_rmse": _smoothed_least(grid.rmse, error),
        }
    )
    found = found.assign(
        biased=found.working_point_bias > 1,
        stuck=found.best_phase_response < _LEAST_RESPONSE,
        lucky=_at_least_rmse(grid, lucky) == 1,
    )
    usable = _along_curves(_best_stretch, grid.rmse, (response < _LEAST_RESPONSE) | lucky)
    usable = usable.where(found.stuck | found.lucky, grid.rmse)
    return found.assign(
        usable_phase=_phase_of_least(usable, error),
        usable_phase_rmse=_smoothed_least(usable, error),
    )


def compare(grid: xr.Dataset, first: str, second: str) -> xr.Dataset:
    """Return, for each cell, the RMSE of the estimator `first` minus that of `second`.

    Both see the same shots, so much of their Monte-Carlo error cancels. The grid needs
    `keep_estimates`.

    Returns
    -------
    xarray.Dataset
        `difference`, which is negative where `first` is better, and its paired standard error
        `difference_error`, in radians.

    Examples
    --------
    >>> import peac_bench as pb
    >>> scan = pb.Scan(theta="0.9pi", estimators="peac-lsq,ellipse-algebraic", keep_estimates=True)
    >>> found = compare(pb.run(scan), "peac-lsq", "ellipse-algebraic")
    >>> bool(found.difference < -3 * found.difference_error)
    True
    """
    grid = check_grid(grid, "estimator")
    if "estimate" not in grid or "replication" not in grid.dims:
        raise InputError(
            "Comparing needs the single estimates. Run the scan with --keep-estimates "
            "(keep_estimates=True), and load them too."
        )
    names = np.atleast_1d(grid.estimator).tolist()
    if checks.choice("estimator", first, names) == checks.choice("estimator", second, names):
        raise InputError(f"Cannot compare {first} with itself. Name two estimators.")
    (left, left_shares), (right, right_shares) = (
        _rmse_and_shares(grid.sel(estimator=name, drop=True)) for name in (first, second)
    )
    error = np.sqrt(((left_shares - right_shares) ** 2).sum("replication", skipna=False))
    return xr.Dataset({"difference": left - right, "difference_error": error}).drop_attrs()


def _rmse_and_shares(part: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The RMSE, and each replication's share of its error, to first order (the delta method)."""
    squares = (part.estimate.where(part.done == 1) - part.theta) ** 2
    count = squares.count("replication")
    rmse = np.sqrt(squares.sum("replication") / count.where(count > 0))
    scale = 2 * rmse.where(rmse > 0, 1) * np.sqrt(count * (count - 1)).where(count > 1)
    return rmse, (squares - rmse**2).fillna(0) / scale
