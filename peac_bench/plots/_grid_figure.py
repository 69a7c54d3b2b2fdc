"""The figure that suits a grid."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from .._base import checks
from .._base.errors import InputError
from .._base.warn import warn
from .._estimators.registry import as_list
from .._slices import check_grid, is_numeric, other_axes, slices, uses_alpha
from ._distribution import draw_distribution, with_estimates
from ._grid_lines import draw_collapse, draw_cone, draw_lines, guide_entries
from ._grid_maps import draw_maps, map_axes
from ._grid_quantities import longest_axis
from ._grid_styles import is_sum_and_difference, sample
from ._grid_titles import USUAL, heading
from ._legends import Entries, labelled, legend_below
from ._series import band_sample
from ._style import (
    NARROW,
    figure_title,
    has_free_size,
    letters_across,
    new_figure,
    panels,
    size_of,
    title,
)

_QUANTITIES = ("bias", "uncertainty", "rmse", "normalised_bias")
_FEWEST_MAP_ROWS = 4
_MOST_LINES = 10
_MOST_MAPS = 5
_PANEL = (3.6, 2.6)  # Inches. Two of these fill the width of a page.
_ONE_PANEL = (5.6, 3.6)
_MAP_IN_COLUMN = (3.6, 2.1)  # Four of these fill its height.
_TITLE_SHARE = 0.6  # Of such a map's width, the rest of which goes to its labels and colour bar


def overview(
    grid: xr.Dataset,
    view: str = "auto",
    *,
    quantity: str | Sequence[str] | None = None,
    **keywords: Any,
) -> Figure:
    """Draw bias, uncertainty, RMSE and normalised bias of a grid.

    Parameters
    ----------
    grid
        From `peac_bench.run` or `peac_bench.load`, whole or in part.
    view
        ``"lines"`` draws them against θ, with the cone and the amplitude's collapse or, without
        PEAC, the mean estimate. ``"maps"`` draws them over the axes of `heatmap`, with a column for
        each estimator. An axis that does not fit in is held at its value nearest the paper's.
        ``"distribution"`` draws the single estimates instead, as `distribution` does. ``"auto"``
        takes that for a single cell, and maps if their vertical axis has four values or more. The
        title names the values that are held, and each setting that is not the paper's.
    quantity
        Draw only this, or these. The names are those that `lines` takes.
    **keywords
        For Matplotlib's `figure`, such as `figsize`.
    """
    grid = check_grid(grid, "estimator", "sigma", "alpha")
    quantities = [] if quantity is None else as_list(quantity)
    if checks.choice("view", view, ("auto", "lines", "maps", "distribution")) == "auto":
        grid, view = _suitable_view(grid, quantities)
    if view == "distribution":
        if quantities:
            raise InputError("The distribution is that of θ. Leave quantity out, or draw lines.")
        shown, (figure, [[ax]]) = with_estimates(grid), panels(1, 1, _ONE_PANEL, **keywords)
        draw_distribution(shown, ax)
        entries = labelled(ax)
    elif view == "maps":
        shown = _narrow(grid, along := map_axes(grid), _MOST_MAPS)
        figure, entries = _maps(shown, along, quantities or _QUANTITIES, keywords)
    else:
        shown = _narrow(grid, (longest_axis(grid),), _MOST_LINES)
        figure, entries = _lines(shown, quantities, keywords)
    legend_below(figure, entries, has_free_size(keywords))
    if text := heading(grid, shown):
        figure_title(figure, text)
    return figure


def is_one_cell(grid: xr.Dataset) -> bool:
    """Whether no axis is left to draw along. The sum and the difference count as estimators."""
    varied = {dim for dim in other_axes(grid, "estimator") if grid.sizes[dim] > 1}
    return not varied or (varied == {"alpha"} and is_sum_and_difference(grid))


def _suitable_view(grid: xr.Dataset, quantities: Sequence[str]) -> tuple[xr.Dataset, str]:
    """Also returns the grid, with its estimates if that view needs them."""
    if is_one_cell(grid) and not quantities and grid.done.any():
        try:
            return with_estimates(grid), "distribution"
        except InputError as error:
            warn(f"{error} The picture shows the cell's statistics in place of its estimates.")
    has_two_axes = sum(grid.sizes[dim] > 1 for dim in other_axes(grid, "estimator")) >= 2
    is_map = has_two_axes and grid.sizes[map_axes(grid)[1]] >= _FEWEST_MAP_ROWS
    return grid, "maps" if is_map else "lines"


def _narrow(grid: xr.Dataset, along: tuple[str, ...], most: int) -> xr.Dataset:
    for dim in sorted(other_axes(grid, "estimator", *along), key=lambda dim: -grid.sizes[dim]):
        if next(itertools.islice(slices(grid, *along), most, None), None):
            values, usual = grid[dim].values, USUAL.get(dim, 0.0)
            values = values if is_numeric(values) else np.arange(len(values))
            nearest = np.argmax(values) if usual == math.inf else np.argmin(abs(values - usual))
            grid = grid.isel({dim: [nearest]})
    return grid


def _in_pairs(count: int, keywords: Mapping[str, Any]) -> tuple[Figure, Any]:
    """So many panels: two in a row, unless their number is odd or the figure is too narrow."""
    columns, each = 2 - count % 2, _PANEL if count > 1 else _ONE_PANEL
    figure = new_figure(size_of(count // columns, columns, each), keywords)
    columns = columns if figure.get_figwidth() >= NARROW else 1
    return figure, figure.subplots(count // columns, columns, squeeze=False)


def _lines(
    grid: xr.Dataset, quantities: Sequence[str], keywords: Mapping[str, Any]
) -> tuple[Figure, Entries]:
    """Without a choice of `quantities`, the cone and one more panel follow the usual four."""
    figure, axes = _in_pairs(len(quantities) or len(_QUANTITIES) + 2, keywords)
    for quantity, ax in zip(quantities or _QUANTITIES, axes.flat, strict=False):
        styled, _ = draw_lines(grid, quantity, ax)
    curves, drawn = list(axes.flat), labelled(*axes.flat)
    looks = {each.label: each.style for each in styled if each.label in drawn}
    if not quantities:
        draw_cone(grid, plane := curves.pop(-2))
        # The cone always has markers, and its labels give the share of the cells inside it.
        looks = {
            str(points.get_label()): each.style | {"marker": points.get_marker()}
            for points, each in zip(plane.lines, styled, strict=True)
        }
        if uses_alpha(grid):
            draw_collapse(grid, curves[-1])
        else:
            draw_lines(grid, "mean_estimate", curves[-1])
    entries: Entries = {label: sample(look) for label, look in looks.items()}
    for ax in curves:
        entries |= guide_entries(ax, styled)
    if any(ax.collections for ax in curves):
        entries["± Monte-Carlo error"] = band_sample()
    return figure, entries


def _maps(
    grid: xr.Dataset, along: tuple[str, str], quantities: Sequence[str], keywords: Mapping[str, Any]
) -> tuple[Figure, Entries]:
    """Several slices get a column each, and share the colour bars."""
    names, parts = zip(*slices(grid, *along), strict=True)
    if len(parts) == 1:
        figure, axes = _in_pairs(len(quantities), keywords)
    else:
        each = _MAP_IN_COLUMN if len(quantities) > 1 else _PANEL
        figure, axes = panels(len(quantities), len(parts), each, **keywords)
        letters = letters_across(_TITLE_SHARE * figure.bbox.width / len(parts), figure)
        for name, ax in zip(names, axes[0], strict=True):
            title(ax, name, letters)
    for quantity, row in zip(quantities, axes.reshape(len(quantities), -1), strict=True):
        draw_maps(parts, quantity, row, along, grid)
    for ax in axes.flat:
        ax.label_outer()
    return figure, labelled(*axes.flat)
