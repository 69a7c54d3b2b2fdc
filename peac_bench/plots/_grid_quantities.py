"""What can be drawn of a grid: its axes, its variables, and two that follow from the bias."""

import contextlib

import numpy as np
import xarray as xr

from .._base import checks
from .._base.errors import InputError
from .._slices import other_axes, standard_error
from ._style import literal

_BANDS = ("error", "spread", "none")
_FROM_BIAS = ("absolute_bias", "mean_estimate")


def longest_axis(grid: xr.Dataset, *excluded: str) -> str:
    """θ if it varies, or else the axis with the most values."""
    dims = other_axes(grid, "estimator", *excluded)
    if not dims:
        raise InputError("The grid has no axis left to plot along. Select less of it.")
    return max(dims, key=lambda dim: (dim == "theta" and grid.sizes[dim] > 1, grid.sizes[dim]))


def with_quantity(grid: xr.Dataset, quantity: str) -> tuple[xr.Dataset, str]:
    """Return the grid with this variable, which is NaN where unfinished, and its label."""
    derived = {
        "absolute_bias": abs(grid.bias).assign_attrs(long_name="|bias|", units="rad"),
        "mean_estimate": ((grid.bias + grid.theta) / np.pi)
        .drop_attrs(deep=False)
        .assign_attrs(long_name="mean estimate / π"),
    }
    results = derived | {
        str(name): each
        for name, each in grid.data_vars.items()
        if name != "done" and set(each.dims) == set(grid.bias.dims)
    }
    chosen = results[checks.choice("quantity", quantity, sorted(results))]
    units = f" ({chosen.attrs['units']})" if "units" in chosen.attrs else ""
    name = "RMSE" if quantity == "rmse" else chosen.attrs.get("long_name", quantity)
    label = literal(name + units, width=32)
    return grid.assign({quantity: chosen.where(grid.done == 1)}), label


def band_edges(grid: xr.Dataset, quantity: str, band: str) -> xr.DataArray:
    """The lower and the upper edge, along a first axis. They are NaN where there is no band."""
    source = "bias" if quantity in _FROM_BIAS else quantity
    spreads = {"bias": "uncertainty", "fitted_amplitude": "fitted_amplitude_std"}
    width = xr.DataArray(np.nan)
    if checks.choice("band", band, _BANDS) == "spread" and source not in spreads:
        raise InputError(f'{quantity} is no mean, so it has no spread. Use band="error".')
    with contextlib.suppress(KeyError):  # A selection need not have kept the errors.
        if band != "none":
            width = grid[spreads[source]] if band == "spread" else standard_error(grid, source)
    width = width / (np.pi if quantity == "mean_estimate" else 1)
    edges = xr.DataArray([-1, 1], dims="edge") * width + grid[quantity]
    return edges if quantity in ("bias", "mean_estimate") else edges.clip(min=0)
