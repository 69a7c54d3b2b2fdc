"""Colours, labels and axes that all pictures share."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .._base import checks
from .._base.checks import Array
from .._files.text import printable
from .._slices import ANGLES, SYMBOLS, is_numeric, other_axes, value_text

# Okabe and Ito's colours, which colour-blind readers can tell apart
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "zorder": 1}

_PANEL = (4.8, 3.3)  # Inches
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>"


def axes_or_current(ax: Axes | None) -> Axes:
    return plt.gca() if ax is None else ax


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    size = (_PANEL[0] * columns, _PANEL[1] * rows + 0.3)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)


def line_style(index: int) -> dict[str, Any]:
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)], "linewidth": 1.2}


def point_style(index: int) -> dict[str, Any]:
    marker = _MARKERS[index % len(_MARKERS)]
    return line_style(index) | {"linestyle": "none", "marker": marker, "markersize": 3}


def literal(text: str) -> str:
    """Keep matplotlib from reading $…$ as mathematics, or hiding a label that starts with _."""
    text = printable(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def quantity_label(grid: xr.Dataset, quantity: str) -> str:
    names = [str(name) for name, each in grid.data_vars.items() if _is_result(grid, each)]
    attributes = grid[checks.choice("quantity", quantity, names)].attrs
    units = f" ({attributes['units']})" if "units" in attributes else ""
    return literal(attributes.get("long_name", quantity) + units)


def _is_result(grid: xr.Dataset, variable: xr.DataArray) -> bool:
    return variable.name != "done" and set(variable.dims) == set(grid.bias.dims)


def longest_axis(grid: xr.Dataset, *excluded: str) -> str:
    """θ if it varies, or else the axis with the most values."""
    dims = other_axes(grid, "estimator", *excluded)
    if not dims:
        raise ValueError("The grid has no axis left to plot along. Select less of it.")
    return max(dims, key=lambda dim: (dim == "theta" and grid.sizes[dim] > 1, grid.sizes[dim]))


def lay_out(axis: Axis, coordinate: xr.DataArray) -> Array:
    """Label an axis, and return where on it the sorted coordinate's values go."""
    dim, values = str(coordinate.name), coordinate.values
    axis.set_label_text(literal(SYMBOLS.get(dim, dim)) + (" / π" if dim in ANGLES else ""))
    if is_numeric(values) and np.isfinite(values).all():
        return values / (np.pi if dim in ANGLES else 1)
    places = np.arange(len(values), dtype=float)  # Infinitely many atoms fit on no scale.
    axis.set_ticks(places, [literal(value_text(dim, value)) for value in values.tolist()])
    return places


def plain_log_ticks(ax: Axes) -> None:
    """Label a logarithmic y axis with 0.01, 0.02, 0.05, and not with powers of ten."""
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")


def legend(ax: Axes, **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", **options)
