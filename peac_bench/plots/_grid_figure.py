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
from .._slices import check_grid, count_done, describe, is_numeric, other_axes, slices, uses_alpha
from ._grid_lines import collapse, cone, lines
from ._grid_maps import heatmap
from ._style import BAND_OPACITY, line_style, literal, longest_axis, panels, title

_QUANTITIES = ("bias", "uncertainty", "normalised_bias")
_FEWEST_MAP_ROWS = 4
_MOST_LINES = 10
_MOST_MAPS = 5
_LEGEND_FONT = 9  # Points
_LEGEND_HEIGHT = 130  # The font size times the rows that fit on a panel
_TITLE_LETTERS = 120
_USUAL = PAPER.values() | {"theta": math.pi / 2, "alpha": SUM}


def overview(grid: xr.Dataset, view: str = "auto") -> Figure:
    """Draw bias, uncertainty and normalised bias of a grid.

    Parameters
    ----------
    grid
        From `peac_bench.run` or `peac_bench.load`, whole or in part.
    view
        ``"lines"`` draws them against θ, with the amplitude's collapse and the cone. ``"maps"``
        draws them over θ and the longest other axis, with a row for each estimator. ``"auto"``
        takes maps if that axis has four values or more. An axis that does not fit in is held at its
        value nearest the paper's, which the title names.
    """
    grid = check_grid(grid, "estimator", "sigma", "alpha")
    checks.choice("view", view, ("auto", "lines", "maps"))
    if view == "auto":
        second = max((grid.sizes[dim] for dim in other_axes(grid, "estimator", "theta")), default=0)
        view = "maps" if grid.sizes["theta"] > 1 and second >= _FEWEST_MAP_ROWS else "lines"
    along = ("theta", longest_axis(grid, "theta")) if view == "maps" else (longest_axis(grid),)
    shown = _narrow(grid, along, _MOST_MAPS if view == "maps" else _MOST_LINES)
    figure = _maps(shown, along[-1]) if view == "maps" else _lines(shown)

    axes = dict.fromkeys([*_USUAL, *other_axes(shown, "estimator")])
    held = [dim for dim in axes if dim in {*shown.coords, *shown.dims} and shown[dim].size == 1]
    held = [dim for dim in held if dim != "alpha" or uses_alpha(shown)]
    done = "" if grid.done.all() else "{} of {} cells done".format(*count_done(grid))
    figure.suptitle(literal("; ".join(filter(None, [describe(shown, held), done])), _TITLE_LETTERS))
    return figure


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
    for quantity, ax in zip(_QUANTITIES, axes[0], strict=True):
        lines(grid, quantity, ax)
    plane, amplitude, key = axes[1]
    cone(grid, plane)
    if uses_alpha(grid):
        collapse(grid, amplitude)
    else:
        lines(grid, "rmse", amplitude)
    # The last panel holds the one legend, where it hides nothing.
    entries = _entries(plane, [*axes[0], amplitude])
    for ax in axes.flat:
        if own := ax.get_legend():
            own.remove()
    rows = sum(label.count("\n") + 1 for label in entries)
    size = min(_LEGEND_FONT, _LEGEND_HEIGHT / rows)
    key.legend(entries.values(), entries, loc="center", fontsize=size).set_in_layout(False)
    key.set_axis_off()
    return figure


def _entries(plane: Axes, others: list[Axes]) -> dict[str, Any]:
    """Each slice's points in the cone's `plane` with its line, and then the black guides."""
    entries: dict[str, Any] = {
        str(points.get_label()): (Line2D([], [], **line_style(index)), points)
        for index, points in enumerate(plane.lines)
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
