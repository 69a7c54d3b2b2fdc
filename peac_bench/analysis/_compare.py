"""Two estimators on the same shots."""

import numpy as np
import xarray as xr

from .._base import checks
from .._base.errors import InputError
from .._replay import replay_in_parts
from .._slices import check_grid


def compare(
    grid: xr.Dataset, first: str, second: str, *, workers: int | None = None, progress: bool = False
) -> xr.Dataset:
    """Return, for each cell, the RMSE of the estimator `first` minus that of `second`.

    Both see the same shots, so much of their Monte-Carlo error cancels. That takes the single
    estimates. If the grid has not kept them, they are computed again, as by `replay` and with its
    `workers` and `progress`. This takes as long as the scan did, so select the cells first.

    Returns
    -------
    xarray.Dataset
        `difference`, which is negative where `first` is better, and its paired standard error
        `difference_error`, in radians.

    Examples
    --------
    >>> import peac_bench as pb
    >>> grid = pb.run(pb.Scan(theta="0.9pi", estimators="peac-lsq,ellipse-algebraic"))
    >>> found = compare(grid, "peac-lsq", "ellipse-algebraic")
    >>> bool(found.difference < -3 * found.difference_error)
    True
    """
    grid = check_grid(grid, "estimator")
    names = np.atleast_1d(grid.estimator).tolist()
    if checks.choice("estimator", first, names) == checks.choice("estimator", second, names):
        raise InputError(f"Cannot compare {first} with itself. Name two estimators.")
    pair = grid.sel(estimator=[first, second])
    if "estimate" in pair and "replication" in pair.dims:
        return _difference(pair)
    parts = replay_in_parts(pair, workers, progress, _difference)
    return xr.concat(parts, "theta", data_vars="all", coords="minimal", compat="override")


def _difference(pair: xr.Dataset) -> xr.Dataset:
    (left, left_shares), (right, right_shares) = (
        _rmse_and_shares(pair.isel(estimator=index, drop=True)) for index in (0, 1)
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
