"""The statistics of each curve against θ."""

from typing import Any

import numpy as np
import xarray as xr

from .._base import checks
from .._base.checks import Array
from .._experiment.theory import MERGE_RATIO, cos_theta, fold, projected_sigma
from .._slices import check_grid, of_both_signals
from ._flags import LEAST_RESPONSE, lucky_cells, response, usable_values
from ._locate import is_merged, locate

_TOLERANCE = 0.01  # Radians
_ALLOWED_ERRORS = 2.0  # Standard errors by which a bias must exceed the tolerance to count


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

    `too_few` is true where those two errors exceed the tolerance somewhere in the range. The
    replications are then too few to rule out a bias far above it.
    """
    grid, tolerance = check_grid(grid), checks.real("tolerance", tolerance, 0)
    phase, allowance = fold(grid.theta), _ALLOWED_ERRORS * grid.bias_error
    lower, upper = xr.apply_ufunc(
        _range_around_quadrature,
        phase,
        abs(grid.bias) - (tolerance + allowance),
        input_core_dims=[["theta"], ["theta"]],
        output_core_dims=[[], []],
        vectorize=True,
    )
    # A cell with a single estimate has a bias, but no error.
    is_vague = grid.bias.notnull() & ~(allowance <= tolerance)
    too_few = (is_vague & (lower <= phase) & (phase <= upper)).any("theta")
    return xr.Dataset({"lower": lower, "upper": upper, "too_few": too_few.drop_attrs(deep=False)})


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
    by chance. `tolerance` is that of `bias_free_range`. Five flags mark results that mislead:

    `biased`
        `working_point_bias`, the normalised bias at the working point, exceeds 1.
    `stuck`
        `best_phase_response`, the slope of the mean estimate against θ there, is below ½.
    `lucky`
        The bias merely crosses zero at the best phase, or the RMSE there is below the bound.
    `edge`, `merged`
        The best phase or the working point has this flag of `optimum`.

    `usable_phase` is the best phase that is neither stuck nor lucky, and `usable_phase_rmse` is the
    RMSE there. They repeat the best phase and its RMSE if that has neither flag, and are NaN if
    every scanned phase has one.
    """
    grid = check_grid(grid)
    free = bias_free_range(grid, tolerance)
    point, best = (locate(grid, ["theta"], of) for of in ("uncertainty", "rmse"))
    distance = abs(fold(grid.theta) - point.found.theta.variable).where(grid.uncertainty.notnull())
    at_point = (abs(grid.bias) / grid.uncertainty).where(distance == distance.min("theta"))
    slope, lucky = response(grid), lucky_cells(grid)
    found = xr.Dataset(
        {
            "working_point": point.found.theta,
            "least_uncertainty": grid.uncertainty.min("theta"),
            "merge_phase": merge_phase(grid),
            "bias_free_lower": free.lower,
            "bias_free_upper": free.upper,
            "cone_share": cone_share(grid),
            "rmse_over_bound": rmse_over_bound(grid),
            "tried": grid.replications.sum("theta"),
            "failed": grid.failed.sum("theta"),
            "dropped": grid.dropped.sum("theta"),
            "best_phase": best.found.theta,
            "least_rmse": grid.rmse.min("theta"),
            "working_point_bias": at_point.max("theta"),
            "best_phase_response": best.at_lowest(slope),
            "working_point_uncertainty": point.found.uncertainty,
            "best_phase_rmse": best.found.rmse,
        }
    )
    found = found.assign(
        biased=found.working_point_bias > 1,
        stuck=found.best_phase_response < LEAST_RESPONSE,
        lucky=best.at_lowest(lucky),
    )
    rmse = usable_values(grid.rmse, (slope < LEAST_RESPONSE) | lucky)
    usable = locate(grid, ["theta"], "rmse", rmse.where(found.stuck | found.lucky, grid.rmse))
    return found.assign(
        usable_phase=usable.found.theta,
        usable_phase_rmse=usable.found.rmse,
        edge=best.found.edge | point.found.edge,
        merged=is_merged(grid, best) | is_merged(grid, point),
        bias_free_too_few=free.too_few,
    )
