"""The figure that suits a grid."""

import itertools
import math

import numpy as np
import xarray as xr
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
from ._grid_lines import draw_collapse, draw_cone, draw_lines, guide_entries
from ._grid_maps import draw_maps
from ._legends import labelled, legend_below
from ._style import BAND_OPACITY, literal, longest_axis, panels, title

_QUANTITIES = ("bias", "uncertainty", "rmse", "normalised_bias")
_FEWEST_MAP_ROWS = 4
_MOST_LINES = 10
_MOST_MAPS = 5
_PANEL = (3.6, 2.6)  # Inches. Two of these fill the width of a page.
_MAP_IN_COLUMN = (3.6, 2.1)  # Four of these fill its height.
_COLUMN_LETTERS = 22  # That fit above such a map
_TITLE_LETTERS, _TITLE_ROWS = 80, 7
_USUAL = PAPER.values() | {"theta": math.pi / 2, "alpha": SUM}


def overview(grid: xr.Dataset, view: str = "auto") -> Figure:
    """Draw bias, uncertainty, RMSE and normalised bias of a grid.

    Parameters
    ----------
    grid
        From `peac_bench.run` or `peac_bench.load`, whole or in part.
    view
        ``"lines"`` draws them against θ, with the cone and the amplitude's collapse or, without
        PEAC, the mean estimate. ``"maps"`` draws them over θ and the longest other axis, with a
        column for each estimator. ``"auto"`` takes maps if that axis has four values or more. An
        axis that does not fit in is held at its value nearest the paper's. The title names that
        value, and the imperfections that are on.
    """
    grid = check_grid(grid, "estimator", "sigma", "alpha")
    checks.choice("view", view, ("auto", "lines", "maps"))
    if view == "auto":
        second = max((grid.sizes[dim] for dim in other_axes(grid, "estimator", "theta")), default=0)
        view = "maps" if grid.sizes["theta"] > 1 and second >= _FEWEST_MAP_ROWS else "lines"
    along = ("theta", longest_axis(grid, "theta")) if view == "maps" else (longest_axis(grid),)
    shown = _narrow(grid, along, _MOST_MAPS if view == "maps" else _MOST_LINES)
    figure = _maps(shown, along[-1]) if view == "maps" else _lines(shown)
    figure.suptitle(literal(_heading(grid, shown), _TITLE_LETTERS, _TITLE_ROWS), fontsize="medium")
    return figure


def _heading(grid: xr.Dataset, shown: xr.Dataset) -> str:
    """What the panels have in common. Their axes, titles and legend name what varies."""
    axes = dict.fromkeys(["estimator", *_USUAL, *other_axes(shown)])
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
    figure, axes = panels(3, 2, _PANEL)
    *curves, plane, last = axes.flat
    for quantity, ax in zip(_QUANTITIES, curves, strict=True):
        styled, _ = draw_lines(grid, quantity, ax)
    draw_cone(grid, plane)
    if uses_alpha(grid):
        draw_collapse(grid, last)
    else:
        draw_lines(grid, "mean_estimate", last)
    # The cone's labels also give the share of each line's cells that lie inside it.
    entries = {
        str(points.get_label()): Line2D([], [], **each.style)
        for points, each in zip(plane.lines, styled, strict=True)
    }
    for ax in (*curves, last):
        entries |= guide_entries(ax, styled)
    band = Patch(color="k", alpha=BAND_OPACITY, linewidth=0)
    legend_below(figure, entries | {"± Monte-Carlo error": band})
    return figure


def _maps(grid: xr.Dataset, y: str) -> Figure:
    """Two by two for a single slice. Several get a column each, and share the colour bars."""
    names, parts = zip(*slices(grid, "theta", y), strict=True)
    if len(parts) == 1:
        figure, axes = panels(2, 2, _PANEL)
    else:
        figure, axes = panels(len(_QUANTITIES), len(parts), _MAP_IN_COLUMN)
    for quantity, row in zip(_QUANTITIES, axes.reshape(len(_QUANTITIES), -1), strict=True):
        draw_maps(parts, quantity, row, y, grid)
    if len(parts) > 1:
        for name, ax in zip(names, axes[0], strict=True):
            title(ax, name, _COLUMN_LETTERS)
    for ax in axes.flat:
        ax.label_outer()
    legend_below(figure, {label: line for ax in axes.flat for label, line in labelled(ax).items()})
    return figure
