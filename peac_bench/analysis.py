"""Figures of merit of a grid from `run` or `load`.

Each function reduces the axis `theta` and keeps the others, so select first or afterwards, as you
like. Phases are in radians, folded into [0, π]. Unfinished cells are left out.
"""

from typing import Any

import numpy as np
import xarray as xr

from ._base import checks
from ._base.checks import Array
from ._experiment.angles import fold
from ._experiment.projection import MERGE_RATIO, cos_theta, projected_sigma
from ._slices import check_grid

__all__ = [
    "bias_free_range",
    "cone_share",
    "merge_phase",
    "rmse_over_bound",
    "summary",
    "working_line",
    "working_point",
]

_NEAR_MINIMUM = 3.0  # In standard errors of the uncertainty
_ALLOWED_ERRORS = 2.0  # Standard errors by which a bias must exceed the tolerance to count


def working_point(grid: xr.Dataset) -> xr.DataArray:
    """Return the phase of least uncertainty.

    The minimum is shallow, so Monte-Carlo noise decides which cell is lowest. This is therefore the
    mean phase of the cells within three standard errors of the lowest, the lower weighing more.
    """
    grid = check_grid(grid)
    uncertainty = grid.uncertainty
    lowest = uncertainty.min("theta")
    error = grid.uncertainty_error.where(uncertainty == lowest).max("theta")
    weight = (lowest + _NEAR_MINIMUM * error - uncertainty).clip(min=0).fillna(0)
    weight = weight.where(error > 0, uncertainty == lowest)
    # Two equal minima, as near 0 and π, must not be averaged into a phase between them.
    phase = fold(grid.theta)
    best = phase.where(uncertainty == lowest).max("theta")
    weight = weight.where(abs(phase - best) < np.pi / 4, 0)
    point = (weight * phase).sum("theta") / weight.sum("theta").where(lowest.notnull())
    return point.rename("working_point")


def working_line(grid: xr.Dataset) -> xr.Dataset:
    """Fit working point / π = intercept + slope × σ. It is NaN with fewer than two values of σ."""
    grid = check_grid(grid, "sigma")
    grid = grid if "sigma" in grid.dims else grid.expand_dims("sigma")
    point = working_point(grid) / np.pi
    sigma = grid.sigma.where(point.notnull())
    offset = sigma - sigma.mean("sigma")
    spread = (offset**2).sum("sigma").where(sigma.count("sigma") > 1)
    slope = (offset * point).sum("sigma") / spread
    intercept = point.mean("sigma") - slope * sigma.mean("sigma")
    return xr.Dataset({"intercept": intercept, "slope": slope})


def merge_phase(grid: xr.Dataset) -> xr.DataArray:
    """Return the phase at which the two peaks of S(α) merge, from the model and not from the fits.

    It is NaN where they never merge or never part. Only the baseline noise counts.
    """
    grid = check_grid(grid, "sigma", "alpha")
    sigma = projected_sigma(grid.alpha, grid.sigma, grid.sigma * grid.sigma_ratio)
    amplitudes = grid.amplitude, grid.amplitude * grid.amplitude_ratio
    cos = cos_theta(MERGE_RATIO * sigma, grid.alpha, *amplitudes)
    return np.arccos(cos.where(abs(cos) <= 1)).rename("merge_phase")


def bias_free_range(grid: xr.Dataset, tolerance: float = 0.01) -> xr.Dataset:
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
    """Return the share of cells with |bias| ≤ uncertainty, along one dimension or several."""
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


def summary(grid: xr.Dataset) -> xr.Dataset:
    """Return the figures above in one dataset, with the fits `tried`, `failed` and `dropped`."""
    grid = check_grid(grid)
    free = bias_free_range(grid)
    return xr.Dataset(
        {
            "working_point": working_point(grid),
            "least_uncertainty": grid.uncertainty.min("theta"),
            "merge_phase": merge_phase(grid),
            "bias_free_lower": free.lower,
            "bias_free_upper": free.upper,
            "cone_share": cone_share(grid),
            "rmse_over_bound": rmse_over_bound(grid),
            "tried": grid.replications.sum("theta"),
            "failed": grid.failed.sum("theta"),
            "dropped": grid.dropped.sum("theta"),
        }
    )
