"""The optimum of each slice of a grid, from the valley along each axis."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.checks import Array
from .._estimators.registry import uses_alpha
from .._experiment.theory import MERGE_RATIO, fold, projected_amplitude, projected_sigma
from .._slices import ANGLES, is_numeric, of_both_signals, standard_error
from ._edges import is_mirror, is_symmetric, open_ends
from ._valley import Valley

_ANGLE_REACH = math.pi / 4  # Minima that lie farther apart, as near 0 and π, are two.


class Located(NamedTuple):
    """The optimum of each slice of a grid."""

    found: xr.Dataset  # The variables of `optimum`, up to `edge`
    lowest: dict[str, xr.Variable]  # The index of the lowest cell along each reduced axis
    errors: dict[str, xr.Variable]  # The standard error of each best value

    def at_lowest(self, values: Any, but: str | None = None) -> Any:
        """Pick from a number, or from whatever has some of the grid's axes. One axis may stay."""
        dims = {*getattr(values, "dims", ())} - {but}
        places = {dim: at for dim, at in self.lowest.items() if dim in dims}
        return values.isel(places).drop_vars(places, errors="ignore") if places else values


def locate(
    grid: xr.Dataset,
    over: Sequence[str],
    of: str,
    values: xr.DataArray | None = None,
    also: Sequence[str] = (),
) -> Located:
    """Find the optimum of a checked grid.

    `values` replaces the variable `of`, with infinity in cells that must not be chosen. The
    variables in `also` are given at the optimum too.
    """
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
        for name in dict.fromkeys([of, *also])
    }
    symmetric = [arranged(is_symmetric(grid, dim)) for dim in ranked]
    ignores_alpha = arranged(~_is_peac(grid) if "estimator" in grid.coords else xr.DataArray(False))
    blank = _blank(axes, over, curves)
    rows = [
        blank
        | _of_slice(
            axes,
            {name: (each[at], error[at]) for name, (each, error) in curves.items()},
            [each[at] for each in symmetric],
            ignores_alpha[at],
            bool(grid.attrs.get("common_shots")),
        )
        for at in np.ndindex(*kept.values())
    ]
    found = {
        key: xr.Variable(list(kept), np.reshape([row[key] for row in rows], list(kept.values())))
        for key in blank
    }
    lowest, errors = ({d: found.pop(f"{d} {key}") for d in over} for key in ("index", "error"))
    coords = {name: each for name, each in grid[of].coords.items() if not {*each.dims} & {*over}}
    return Located(xr.Dataset(found, coords), lowest, errors)


def is_merged(grid: xr.Dataset, best: Located) -> xr.DataArray:
    """Whether PEAC's two peaks have merged at the optimum. False if the grid does not tell."""
    nowhere = xr.zeros_like(best.found.edge)
    needed = "estimator", "alpha", "sigma", "sigma_ratio", "amplitude", "amplitude_ratio"
    if not all(hasattr(grid, name) for name in needed):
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


def _blank(axes: list[_Axis], over: Sequence[str], quantities: Any) -> dict[str, Any]:
    """What a slice without finished cells gives, in the order of the result."""
    blank: dict[str, Any] = {}
    for axis in sorted(axes, key=lambda axis: over.index(axis.name)):
        name = axis.name
        if is_numeric(axis.labels):
            blank |= dict.fromkeys([name, f"{name}_lower", f"{name}_upper"], math.nan)
        else:
            blank |= dict.fromkeys([name, f"{name}_ties"], "")
        blank |= {f"{name} index": 0, f"{name} error": math.nan}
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
    if not np.isfinite(values).any():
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
            row |= {f"{axis.name} error": valley.best_error, "edge": row["edge"] or edge}

    # The value there is fitted along one axis, at the cell nearest the best on each of the others.
    bests = [
        row[axis.name] if is_numeric(axis.labels) and axis.name in row else axis.position[at]
        for axis, at in zip(axes, lowest, strict=True)
    ]
    along = next((n for n, axis in enumerate(axes) if is_numeric(axis.labels)), 0)
    nearest = tuple(_nearest(axis.position, best) for axis, best in zip(axes, bests, strict=True))
    place = nearest if np.isfinite(values[nearest]) else lowest
    line: Any = (*place[:along], slice(None), *place[along + 1 :])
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
