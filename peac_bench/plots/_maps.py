"""A variable as colour over θ and a second axis."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.axes import Axes

from .._base import checks
from .._base.checks import Array
from .._slices import check_grid, other_axes, slices, uses_alpha
from ..analysis import merge_phase, working_point
from ._style import axes_or_current, lay_out, legend, literal, longest_axis, quantity_label

_MISSING = "0.75"
_OUTLINE = [patheffects.withStroke(linewidth=2.8, foreground="black")]


def heatmap(
    grid: xr.Dataset,
    quantity: str = "bias",
    ax: Axes | None = None,
    *,
    y: str | None = None,
    colours_from: xr.Dataset | None = None,
) -> Axes:
    """Draw a variable of one estimator over θ and `y`, by default the longest other axis.

    PEAC's maps show the working point and the phase where the peaks merge. Unfinished cells are
    grey. `colours_from` is a larger grid whose colour scale to use, so that several maps can be
    compared.
    """
    grid = check_grid(grid, "estimator", "sigma", "alpha")
    ax, label = axes_or_current(ax), quantity_label(grid, quantity)
    y = checks.choice(
        "axis", y or longest_axis(grid, "theta"), other_axes(grid, "estimator", "theta")
    )
    (name, part), *others = slices(grid.sortby(["theta", y]), "theta", y)
    if others:
        extra = [dim for dim in other_axes(grid, "theta", y) if grid.sizes[dim] > 1]
        raise ValueError(f"A map has two axes. Select one value of {' and of '.join(extra)} first.")
    across, up = lay_out(ax.xaxis, part.theta), lay_out(ax.yaxis, part[y])
    values = part[quantity].where(part.done == 1).transpose(y, "theta")
    scale = _colour_scale((grid if colours_from is None else colours_from)[quantity])
    mesh = ax.pcolormesh(_edges(across), _edges(up), values, rasterized=True, **scale)
    extend = "max" if quantity == "normalised_bias" else "neither"
    ax.figure.colorbar(mesh, ax=ax, label=label, extend=extend)
    ax.set_title(literal(name), fontsize="medium")
    if uses_alpha(part):
        ax.set_xlim(ax.get_xlim())
        _phase_line(ax, working_point(part), part[y], up, "-", "working point")
        _phase_line(ax, merge_phase(part), part[y], up, "--", "peaks merge")
        legend(ax, loc="lower left")
    return ax


def _edges(centres: Array) -> Array:
    """Cells reach halfway to their neighbours, however uneven the axis."""
    if len(centres) == 1:
        return centres + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _colour_scale(variable: xr.DataArray) -> dict[str, Any]:
    known = variable.values[np.isfinite(variable.values)]
    top = float(np.abs(known).max(initial=0)) or 1.0
    name, norm = "viridis", colors.Normalize(0, top)
    if variable.name == "bias":
        name, norm = "RdBu_r", colors.Normalize(-top, top)
    elif variable.name == "normalised_bias":
        name, norm = "PuOr_r", colors.Normalize(0, 2)  # White is the edge of the cone.
    elif variable.name in ("uncertainty", "rmse") and len(known) and 0 < known.min() < top / 10:
        norm = colors.LogNorm(known.min(), top)
    return {"cmap": mpl.colormaps[name].with_extremes(bad=_MISSING), "norm": norm}


def _phase_line(
    ax: Axes, folded: xr.DataArray, coordinate: xr.DataArray, up: Array, dashes: str, label: str
) -> None:
    """Draw a folded phase on every branch in view."""
    phase, (left, right) = folded.broadcast_like(coordinate).values / np.pi, ax.get_xlim()
    turns = range(2 * int(left // 2), int(right) + 3, 2)
    branches = [turn + sign * phase for turn in turns for sign in (1, -1)]
    for index, branch in enumerate(b for b in branches if np.any((left <= b) & (b <= right))):
        style: dict[str, Any] = {
            "color": "white",
            "linewidth": 1.3,
            "path_effects": _OUTLINE,
            "scaley": False,
        }
        ax.plot(branch, up, dashes, label=None if index else label, **style)
