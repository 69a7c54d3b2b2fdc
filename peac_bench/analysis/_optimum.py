"""Where the error is least, along any axes of a grid."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._estimators.registry import as_list, uses_alpha
from .._experiment.theory import MERGE_RATIO, fold, projected_amplitude, projected_sigma
from .._slices import ANGLES, check_grid, is_numeric, of_both_signals, other_axes, standard_error
from ._edges import is_mirror, is_symmetric, open_ends
from ._flags import LEAST_RESPONSE, lucky_cells, response
from ._valley import Valley

_ANGLE_REACH = math.pi / 4  # Minima that lie farther apart, as near 0 and π, are two.


def optimum(grid: xr.Dataset, over: str | Sequence[str] = "theta", of: str = "rmse") -> xr.Dataset:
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
    best = locate(whole, over, checks.choice("quantity", of, ("rmse", "uncertainty")))
    found = best.found.assign(
        merged=is_merged(whole, best),
        stuck=best.at_lowest(response(whole)) < LEAST_RESPONSE,
        lucky=best.at_lowest(lucky_cells(whole)),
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

    Working points that `optimum` flags as `edge` or `merged` are left out. `points` counts the
    others, and the line is NaN with fewer than two. `intercept_error` and `slope_error` are
    standard errors. They follow from the points' ranges, or from their scatter if that is larger.
    """
    grid = check_grid(grid, "sigma")
    grid = grid if "sigma" in grid.dims else grid.expand_dims("sigma")
    best = locate(grid, ["theta"], "uncertainty")
    point = best.found.theta.where(~(best.found.edge | is_merged(grid, best))) / np.pi
    count = point.count("sigma")
    sigma = grid.sigma.where(point.notnull() & (count > 1))
    offset = sigma - sigma.mean("sigma")
    # Both results are weighted sums of the points.
    shares = {"slope": offset / (offset**2).sum("sigma")}
    shares = {"intercept": 1 / count - sigma.mean("sigma") * shares["slope"]} | shares
    line = {name: (each * point).sum("sigma", min_count=1) for name, each in shares.items()}

    error = (best.found.theta_upper - best.found.theta_lower) / np.pi * _ERROR_PER_RANGE
    residual = point - line["intercept"] - line["slope"] * sigma
    scatter = (residual**2).sum("sigma") / (count - 2).where(count > 2)
    for name, each in shares.items():
        expected, seen = (
            (each**2 * variance).sum("sigma", min_count=1) for variance in (error**2, scatter)
        )
        line[f"{name}_error"] = np.sqrt(np.fmax(expected, seen))
    return xr.Dataset(line | {"points": count}).drop_attrs()


_ERROR_PER_RANGE = 0.15


class Located(NamedTuple):
    """The optimum of each slice of a grid."""

    found: xr.Dataset  # The variables of `optimum`, up to `edge`
    lowest: dict[str, xr.Variable]  # The index of the lowest cell along each reduced axis

    def at_lowest(self, values: Any) -> Any:
        """Pick from a number, or from an array with some of the grid's axes."""
        places = {dim: at for dim, at in self.lowest.items() if dim in getattr(values, "dims", ())}
        return values.isel(places).drop_vars(places, errors="ignore") if places else values


def is_merged(grid: xr.Dataset, best: Located) -> xr.DataArray:
    """Whether PEAC's two peaks have merged at the optimum. False if the grid does not tell."""
    nowhere = xr.zeros_like(best.found.edge)
    if not all(hasattr(grid, name) for name in ("alpha", "sigma", "amplitude", "estimator")):
        return nowhere
    theta, alpha = (xr.DataArray(best.found[name].variable) for name in ANGLES)
    amplitudes, sigmas = (
        map(best.at_lowest, of_both_signals(grid, name)) for name in ("amplitude", "sigma")
    )
    noise = projected_sigma(alpha, *sigmas)
    merged = projected_amplitude(theta, alpha, *amplitudes) < MERGE_RATIO * noise
    return nowhere | (merged & best.at_lowest(_is_peac(grid))).variable


def _is_peac(grid: xr.Dataset) -> xr.DataArray:
    return grid.estimator.copy(data=np.vectorize(uses_alpha, [bool])(grid.estimator.values))


class _Axis(NamedTuple):
    """An axis to choose from, with its cells in the order of their position."""

    name: str
    order: Any  # The index of each cell in the grid
    labels: Any
    position: Array

    @classmethod
    def of(cls, grid: xr.Dataset, name: str) -> "_Axis":
        labels = grid[name].values
        position = labels.astype(float) if is_numeric(labels) else np.arange(float(len(labels)))
        position = fold(position) if name == "theta" else position
        order = np.argsort(position)
        return cls(name, order, labels[order], position[order])

    def valley(self, values: Array, errors: Array) -> Valley:
        if is_numeric(self.labels):
            reach = _ANGLE_REACH if self.name in ANGLES else math.inf
            return Valley.of(self.position, values, errors, reach)
        # Names have no order, so no ridge parts them, and each is a minimum of its own.
        alone = np.where(values == np.nanmin(values), errors, np.nan)
        return Valley.of(self.position, values, alone, reach=1)


def locate(
    grid: xr.Dataset, over: Sequence[str], of: str, values: xr.DataArray | None = None
) -> Located:
    """Find the optimum of a checked grid. `values` replaces the variable `of`, to hide cells."""
    # A name is settled first. θ leads the numbers, since the RMSE is fitted along the first.
    ranked = sorted(over, key=lambda dim: (is_numeric(grid[dim]), dim != "theta"))
    axes = [_Axis.of(grid, dim) for dim in ranked]
    kept = {str(dim): size for dim, size in grid[of].sizes.items() if dim not in over}
    sizes = kept | {dim: grid.sizes[dim] for dim in ranked}

    def arranged(array: xr.DataArray) -> Any:
        cells = array.variable.set_dims(sizes).values
        return cells[(..., *np.ix_(*(axis.order for axis in axes)))]

    curves = {
        name: (
            arranged(values if name == of and values is not None else grid[name]),
            arranged(standard_error(grid, name)),
        )
        for name in dict.fromkeys([of, "rmse"])
    }
    symmetric = [arranged(is_symmetric(grid, dim)) for dim in ranked]
    ignores_alpha = arranged(~_is_peac(grid) if "estimator" in grid.coords else xr.DataArray(False))
    rows = [
        _blank(axes, over, curves)
        | _of_slice(
            axes,
            {name: (each[at], errors[at]) for name, (each, errors) in curves.items()},
            [each[at] for each in symmetric],
            ignores_alpha[at],
            bool(grid.attrs.get("common_shots")),
        )
        for at in np.ndindex(*kept.values())
    ]
    found = {
        key: xr.Variable(list(kept), np.reshape([row[key] for row in rows], list(kept.values())))
        for key in _blank(axes, over, curves)
    }
    lowest = {dim: found.pop(f"{dim} index") for dim in over}
    coords = {name: each for name, each in grid[of].coords.items() if not {*each.dims} & {*over}}
    return Located(xr.Dataset(found, coords), lowest)


def _blank(axes: list[_Axis], over: Sequence[str], quantities: Any) -> dict[str, Any]:
    """What a slice without finished cells gives, in the order of the result."""
    blank: dict[str, Any] = {}
    for axis in sorted(axes, key=lambda axis: over.index(axis.name)):
        name = axis.name
        if is_numeric(axis.labels):
            blank |= dict.fromkeys([name, f"{name}_lower", f"{name}_upper"], math.nan)
        else:
            blank |= dict.fromkeys([name, f"{name}_ties"], "")
        blank[f"{name} index"] = 0
    for name in quantities:
        blank |= dict.fromkeys([name, f"{name}_error"], math.nan)
    return blank | {"edge": False}


def _of_slice(
    axes: list[_Axis],
    curves: dict[str, tuple[Array, Array]],
    symmetric: list[Any],
    ignores_alpha: Any,
    common_shots: bool,
) -> dict[str, Any]:
    """The optimum of the first of the `curves`, which are values and errors along the `axes`."""
    values, errors = next(iter(curves.values()))
    if np.isnan(values).all():
        return {}
    valleys = _valleys(axes, values, errors)
    lowest = tuple(valley.lowest for valley in valleys)
    row: dict[str, Any] = {"edge": False}
    for axis, valley, mirrored in zip(axes, valleys, symmetric, strict=True):
        row[f"{axis.name} index"] = axis.order[valley.lowest]
        if not is_numeric(axis.labels):
            row[axis.name] = str(axis.labels[valley.lowest])
            ties = axis.labels[valley.near & ~valley.own]
            row[f"{axis.name}_ties"] = ",".join(map(str, ties))
        elif not (axis.name == "alpha" and ignores_alpha[lowest]):
            best, lower, upper, edge = _along(axis, valley, mirrored[lowest])
            row |= {axis.name: best, f"{axis.name}_lower": lower, f"{axis.name}_upper": upper}
            row["edge"] |= edge

    # The value there is fitted along one axis, at the cell nearest the best on each of the others.
    bests = [
        row[axis.name] if is_numeric(axis.labels) and axis.name in row else axis.position[at]
        for axis, at in zip(axes, lowest, strict=True)
    ]
    along = next((n for n, axis in enumerate(axes) if is_numeric(axis.labels)), 0)
    nearest = tuple(_nearest(axis.position, best) for axis, best in zip(axes, bests, strict=True))
    place = nearest if np.isfinite(values[nearest]) else lowest
    line = (*place[:along], slice(None), *place[along + 1 :])
    shares = valleys[along].shares(bests[along], np.isfinite(values[line]))
    used = shares != 0
    for name, (each, its_errors) in curves.items():
        parts = shares[used] * its_errors[line][used]
        # Cells that have the same random numbers have the same errors, which do not average out.
        shared = common_shots or axes[along].name == "alpha"
        row[name] = shares[used] @ each[line][used]
        row[f"{name}_error"] = abs(parts.sum()) if shared else math.hypot(*parts)
    return row


def _valleys(axes: list[_Axis], values: Array, errors: Array) -> list[Valley]:
    """Each axis's valley in the curve of its lowest cells, within the valleys of those before."""
    valleys = []
    for number, axis in enumerate(axes):
        count = len(axis.position)
        rows, row_errors = (np.moveaxis(each, number, 0) for each in (values, errors))
        least = np.arange(count), np.fmin(rows, np.inf).reshape(count, -1).argmin(axis=1)
        valley = axis.valley(*(each.reshape(count, -1)[least] for each in (rows, row_errors)))
        values = np.moveaxis(np.where(valley.own, rows.T, np.nan).T, 0, number)
        valleys.append(valley)
    return valleys


def _along(axis: _Axis, valley: Valley, symmetric: bool) -> tuple[float, float, float, bool]:
    """The best value, the two ends of its range, and whether that reaches an open end."""
    best, limits, ends = valley.best, valley.limits, valley.ends
    is_open = open_ends(axis.name, ends, axis.labels[valley.known], symmetric)
    reached = [side for side in (0, 1) if limits[side] == ends[side]]
    # A valley that ends at a mirror goes on beyond it, so the mirror is its middle.
    if axis.name == "alpha" and symmetric:
        mirrors = [ends[side] for side in reached if is_mirror("alpha", ends[side])]
        best = min(mirrors, key=lambda mirror: abs(mirror - best), default=best)
    return best, *limits, any(is_open[side] for side in reached)


def _nearest(position: Array, value: float) -> int:
    return len(position) - 1 if math.isinf(value) else int(abs(position - value).argmin())
