"""The figure that suits a grid."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import getp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._base import checks
from .._estimators.registry import SUM
from .._experiment.settings import PAPER
from .._slices import (
    check_grid,
    count_done,
    describe,
    fixed_imperfections,
    is_joined,
    is_numeric,
    other_axes,
    slices,
    uses_alpha,
    value_text,
)
from ._grid_lines import collapse, cone, lines, styled_slices
from ._grid_maps import heatmap
from ._style import BAND_OPACITY, literal, longest_axis, panels, title

_QUANTITIES = ("bias", "uncertainty", "rmse", "normalised_bias")
_FEWEST_MAP_ROWS = 4
_MOST_LINES = 10
_MOST_MAPS = 5
_LEGEND_COLUMNS = 3
_LEGEND_ROW = 0.19  # Inches
_TITLE_LETTERS, _TITLE_ROWS = 120, 5
_USUAL = PAPER.values() | {"theta": math.pi / 2, "alpha": SUM}


def overview(grid: xr.Dataset, view: str = "auto") -> Figure:
    """Draw bias, uncertainty, RMSE and normalised bias of a grid.

    Parameters
    ----------
    grid
        From `peac_bench.run` or `peac_bench.load`, whole or in part.
    view
        ``"lines"`` draws them against θ, with the cone and the amplitude's collapse or, without
        PEAC, the mean estimate. ``"maps"`` draws them over θ and the longest other axis, with a row
        for each estimator. ``"auto"`` takes maps if that axis has four values or more. An axis that
        does not fit in is held at its value nearest the paper's. The title names that value, and
        the imperfections that are on.
    """
    grid = check_grid(grid, "estimator", "sigma", "alpha")
    checks.choice("view", view, ("auto", "lines", "maps"))
    if view == "auto":
        second = max((grid.sizes[dim] for dim in other_axes(grid, "estimator", "theta")), default=0)
        view = "maps" if grid.sizes["theta"] > 1 and second >= _FEWEST_MAP_ROWS else "lines"
    along = ("theta", longest_axis(grid, "theta")) if view == "maps" else (longest_axis(grid),)
    shown = _narrow(grid, along, _MOST_MAPS if view == "maps" else _MOST_LINES)
    figure = _maps(shown, along[-1]) if view == "maps" else _lines(shown)
    figure.suptitle(literal(_heading(grid, shown), _TITLE_LETTERS, _TITLE_ROWS))
    return figure


def _heading(grid: xr.Dataset, shown: xr.Dataset) -> str:
    """What the panels have in common. Their axes, titles and legend name what varies."""
    axes = dict.fromkeys([*_USUAL, *other_axes(shown, "estimator")])
    held = [dim for dim in axes if dim in {*shown.coords, *shown.dims} and shown[dim].size == 1]
    held = [dim for dim in held if dim != "alpha" or uses_alpha(shown)]
    on = ", ".join(f"{k} = {value_text(k, v)}" for k, v in fixed_imperfections(grid).items())
    if on and is_joined(grid):
        on += " in the first of the joined grids"
    done = "" if grid.done.all() else "{} of {} cells done".format(*count_done(grid))
    return "; ".join(filter(None, [describe(shown, held), on, done]))


def _narrow(grid: xr.Dataset, along: tuple[str, ...], most: int) -> xr.Dataset:
    for dim in sorted(other_axes(grid, "estimator", *along), key=lambda dim: -grid.sizes[dim]):
        if next(itertools.islice(slices(grid, *along), most, None), None):
            values, usual = grid[dim].values, _USUAL.get(dim, 0.0)
            values = values if is_numeric(values) else np.arange(len(values))
            nearest = np.argmax(values) if usual == math.inf else np.argmin(abs(values - usual))
            grid = grid.isel({dim: [nearest]})
    return grid


def _lines(grid: xr.Dataset) -> Figure:
    figure, axes = panels(2, 3)
    *curves, plane, last = axes.flat
    for quantity, ax in zip(_QUANTITIES, curves, strict=True):
        lines(grid, quantity, ax)
    cone(grid, plane)
    if uses_alpha(grid):
        collapse(grid, last)
    else:
        lines(grid, "mean_estimate", last)
    # One legend below the panels hides nothing.
    entries = _entries(grid, plane, [*curves, last])
    for ax in axes.flat:
        if own := ax.get_legend():
            own.remove()
    rows = math.ceil(sum(label.count("\n") + 1 for label in entries) / _LEGEND_COLUMNS)
    figure.set_figheight(figure.get_figheight() + rows * _LEGEND_ROW)
    place: dict[str, Any] = {"loc": "outside lower center", "ncols": _LEGEND_COLUMNS}
    figure.legend(entries.values(), entries, fontsize="small", handlelength=4, **place)
    return figure


def _entries(grid: xr.Dataset, plane: Axes, others: list[Axes]) -> dict[str, Any]:
    """Each slice's line under its label in the cone's `plane`, and then the black guides."""
    styles = (style for *_, style in styled_slices(grid, longest_axis(grid)))
    entries: dict[str, Any] = {
        str(points.get_label()): Line2D([], [], **style)
        for points, style in zip(plane.lines, styles, strict=True)
    }
    for ax in others:
        drawn = zip(*ax.get_legend_handles_labels(), strict=True)
        entries |= {label: line for line, label in drawn if getp(line, "color") == "k"}
    return entries | {"± Monte-Carlo error": Patch(color="k", alpha=BAND_OPACITY, linewidth=0)}


def _maps(grid: xr.Dataset, y: str) -> Figure:
    parts = list(slices(grid, "theta", y))
    figure, axes = panels(len(parts), len(_QUANTITIES))
    for (name, part), row in zip(parts, axes, strict=True):
        for quantity, ax in zip(_QUANTITIES, row, strict=True):
            title(heatmap(part, quantity, ax, y=y, colours_from=grid), name)
    return figure
