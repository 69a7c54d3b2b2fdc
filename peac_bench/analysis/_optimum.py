"""Where the error is least, along any axes of a grid."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .._base import checks
from .._base.errors import InputError
from .._estimators.registry import as_list
from .._slices import check_grid, other_axes
from ._flags import LEAST_RESPONSE, lucky_cells, response, usable_values
from ._locate import is_merged, locate


def optimum(
    grid: xr.Dataset, over: str | Sequence[str] = "theta", of: str = "rmse", *, usable: bool = False
) -> xr.Dataset:
    """Return the best value of some axes, for each value of the others, and how sure that is.

    The scan cannot tell a cell from the lowest if it lies within three standard errors of it, with
    no clear ridge between them. The best value is the mean over those cells, the lower weighing
    more. With several axes, each value of one axis counts with its lowest cell along the others.

    Parameters
    ----------
    grid
        From `run` or `load`, or a selection.
    over
        The axes to choose from, such as ``["theta", "alpha"]``.
    of
        What should be least: the ``"rmse"``, or the ``"uncertainty"``.
    usable
        Choose only among the cells that are neither `stuck` nor `lucky`.

    Returns
    -------
    xarray.Dataset
        With the other axes and the attributes of the grid, and these variables:

        `theta`, `theta_lower`, `theta_upper`, and likewise for each axis in `over`
            The best value, and the range of those cells, out to half way to the next cell. They are
            NaN where no cell is finished, and for the α of an estimator that does not use it. An
            axis of names has `estimator_ties` in place of a range: the others that are as good.
        `rmse`, `rmse_error`
            The RMSE there and its standard error, from a fit through those cells. With
            ``of="uncertainty"`` there are also `uncertainty` and `uncertainty_error`.
        `edge`
            A range reaches an end of the scan, and something better could lie beyond it. Nothing
            does beyond a setting's limit, beyond θ = 0 and π, or where symmetry repeats the scan.
        `merged`
            The two peaks of PEAC's S(α) have merged there, by the model of `merge_phase`.
        `stuck`, `lucky`
            As in `summary`.

    Examples
    --------
    >>> import peac_bench as pb
    >>> grid = pb.run(pb.Scan(theta="0.5pi:0.75pi:6", estimators="peac-lsq"))
    >>> best = optimum(grid).squeeze()
    >>> round(best.theta_upper.item() / np.pi, 2), best.edge.item()
    (0.75, True)
    """
    whole = check_grid(grid, "estimator", "sigma", "alpha")
    over = [checks.choice("axis", each, other_axes(whole)) for each in as_list(over)]
    if not over or len(set(over)) < len(over):
        raise InputError("Name one axis or more to choose from, and each only once.")
    of = checks.choice("quantity", of, ("rmse", "uncertainty"))
    values = None
    if checks.flag("usable", usable):
        values = usable_values(whole[of], (response(whole) < LEAST_RESPONSE) | lucky_cells(whole))
    best = locate(whole, over, of, values, also=["rmse"])
    curve, exists = best.at_lowest(whole, but="theta"), best.found[of].notnull()
    found = best.found.assign(
        merged=is_merged(whole, best),
        stuck=exists & (best.at_lowest(response(curve)) < LEAST_RESPONSE),
        lucky=exists & best.at_lowest(lucky_cells(curve)),
    )
    for name, variable in found.data_vars.items():
        source = str(name).removesuffix("_lower").removesuffix("_upper").removesuffix("_error")
        units = whole[source].attrs.get("units") if source in whole.variables else None
        variable.attrs = {"units": units} if units else {}
    if "theta" in found.dims and "theta" not in grid.dims:
        found = found.squeeze("theta")
    return found.assign_attrs(grid.attrs)


def working_point(grid: xr.Dataset) -> xr.DataArray:
    """Return the phase of least uncertainty. `optimum` gives it with its range and its flags."""
    return locate(check_grid(grid), ["theta"], "uncertainty").found.theta.rename("working_point")


def best_phase(grid: xr.Dataset) -> xr.DataArray:
    """Return the phase of least RMSE. `optimum` gives it with its range and its flags."""
    return locate(check_grid(grid), ["theta"], "rmse").found.theta.rename("best_phase")


def working_line(grid: xr.Dataset) -> xr.Dataset:
    """Fit working point / π = `intercept` + `slope` × σ, by least squares.

    Working points that `optimum` flags as `edge` or `merged` are counted in `left_out`. The line
    goes through the other `points`, and is NaN with fewer than two. `intercept_error` and
    `slope_error` are standard errors. They follow from the points' ranges, or from their scatter
    about the line if that is larger.
    """
    grid = check_grid(grid, "sigma")
    grid = grid if "sigma" in grid.dims else grid.expand_dims("sigma")
    best = locate(grid, ["theta"], "uncertainty")
    flagged = best.found.edge | is_merged(grid, best)
    point = best.found.theta.where(~flagged) / np.pi
    count = point.count("sigma")
    sigma = grid.sigma.where(point.notnull() & (count > 1))
    offset = sigma - sigma.mean("sigma")
    # Both results are weighted sums of the points.
    shares = {"slope": offset / (offset**2).sum("sigma")}
    shares = {"intercept": 1 / count - sigma.mean("sigma") * shares["slope"]} | shares
    line = {name: (each * point).sum("sigma", min_count=1) for name, each in shares.items()}

    error = best.errors["theta"] / np.pi
    residual = point - line["intercept"] - line["slope"] * sigma
    scatter = (residual**2).sum("sigma") / (count - 2).where(count > 2)
    for name, each in shares.items():
        expected, seen = (
            (each**2 * variance).sum("sigma", min_count=1) for variance in (error**2, scatter)
        )
        line[f"{name}_error"] = np.sqrt(np.fmax(expected, seen))
    return xr.Dataset(line | {"points": count, "left_out": flagged.sum("sigma")}).drop_attrs()
