"""Pictures with one line, or one set of points, for each slice of a grid."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base import checks
from .._base.checks import Array
from .._experiment.theory import projected_amplitude
from .._slices import ANGLES, check_grid, of_both_signals, other_axes, slices, uses_alpha
from ..analysis import cone_share
from ._colours import Style, as_points, line_styles
from ._grid_quantities import band_edges, with_quantity
from ._style import (
    BAND_OPACITY,
    GUIDE,
    axes_or_current,
    grows_by_factors,
    label_axis,
    lay_out,
    legend,
    literal,
    longest_axis,
    plain_log_ticks,
)

_FEW_POINTS = 25  # Up to this many get markers.
_SPACED_MARKERS = 16  # On a longer line that has the colour of another
_GUIDE_LEVELS = {"bias": 0, "normalised_bias": 1}
_LOGARITHMIC = ("uncertainty", "rmse")


def lines(
    grid: xr.Dataset,
    quantity: str = "bias",
    ax: Axes | None = None,
    *,
    x: str | None = None,
    band: str = "error",
    colours: Sequence[str] = (),
) -> Axes:
    """Draw a variable of the grid against `x`, which is θ if that varies.

    Parameters
    ----------
    quantity
        A variable, ``"absolute_bias"`` or ``"mean_estimate"``. `uncertainty` and `rmse` come with
        the Cramér–Rao bound, `normalised_bias` with a line at 1, and `mean_estimate` with the
        true θ.
    band
        ``"error"`` shades ± one Monte-Carlo standard error, which more replications shrink.
        ``"spread"`` shades ± one standard deviation of the single estimates or amplitudes.
        ``"none"`` shades nothing.
    colours
        One for each line, in the grid's order, in place of the estimators' own. An estimator
        without the quantity keeps its place, so that one list serves every panel. Lines of one
        colour differ in their dashes and markers.
    """
    grid, label = with_quantity(check_grid(grid, "estimator"), quantity)
    x = checks.choice("axis", x or longest_axis(grid), other_axes(grid, "estimator"))
    grid, ax = grid.sortby(x), axes_or_current(ax)
    places = lay_out(ax.xaxis, grid[x])
    for name, part, style in styled_slices(grid, x, colours):
        edges = band_edges(part, quantity, band).values
        if part[quantity].notnull().any():
            _line(ax, places, part[quantity].values, edges, style | {"label": literal(name)})
    ax.update_datalim(np.c_[places, places], updatey=False)  # Unfinished cells keep their room.
    if x not in ANGLES and grows_by_factors(places):
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
        lay_out(ax.xaxis, grid[x])  # Its label now names the scale.
    ax.autoscale_view()
    _scale_and_guide(ax, grid, quantity, grid[x])
    label_axis(ax.yaxis, label)
    legend(ax)
    return ax


def styled_slices(
    grid: xr.Dataset, x: str, colours: Sequence[str] = ()
) -> list[tuple[str, xr.Dataset, Style]]:
    """Each slice along `x` with its name, and with the style that it has in every panel."""
    parts = list(slices(grid, x))
    styles = line_styles((str(part.estimator.item()) for _, part in parts), colours)
    return [(name, part, style) for (name, part), style in zip(parts, styles, strict=True)]


def _line(ax: Axes, places: Array, values: Array, edges: Array, style: Style) -> None:
    """A point without a neighbour, as in an unfinished grid, gets a marker and a bar."""
    known = np.pad(np.isfinite(values), 1)
    alone = ~(known[:-2] | known[2:])
    marked = alone | (len(values) <= _FEW_POINTS)
    if style["linestyle"] != "-":  # Dashes alone are hard to follow on a noisy line.
        marked[:: -math.ceil(len(values) / _SPACED_MARKERS)] = True
    ax.plot(places, values, markevery=marked, **(style if marked.any() else style | {"marker": ""}))
    if (banded := np.isfinite(edges).all(axis=0)).any():
        lower, upper = edges
        shade = {"color": style["color"], "alpha": BAND_OPACITY}
        ax.fill_between(places, lower, upper, linewidth=0, **shade)
        if (bars := alone & banded).any():
            ax.vlines(places[bars], lower[bars], upper[bars], linewidth=5, **shade)


def _scale_and_guide(ax: Axes, grid: xr.Dataset, quantity: str, along: xr.DataArray) -> None:
    if quantity in _GUIDE_LEVELS:
        ax.axhline(_GUIDE_LEVELS[quantity], **GUIDE)
    if quantity == "mean_estimate":
        _guide(ax, grid.theta / np.pi, along, "k--", "true θ")
    if quantity == "normalised_bias" and (grid[quantity] > 3).any():
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(bottom=0)
        plain_log_ticks(ax.yaxis, linear=1)
    if quantity in _LOGARITHMIC and (grid[quantity] > 0).any():
        ax.set_yscale("log")
        top = ax.get_ylim()[1]
        _guide(ax, grid.cramer_rao, along, "k:", "Cramér–Rao bound")
        ax.set_ylim(top=top)  # The bound runs off to infinity at multiples of π.
        plain_log_ticks(ax.yaxis)


def collapse(
    grid: xr.Dataset, ax: Axes | None = None, *, x: str | None = None, colours: Sequence[str] = ()
) -> Axes:
    """Draw PEAC's fitted amplitude of S(α), with the true one, as it collapses and revives."""
    grid = check_grid(grid, "estimator", "alpha")
    if not uses_alpha(grid):
        raise ValueError("Only peac-lsq and peac-mle fit an amplitude, and the grid has neither.")
    x = x or longest_axis(grid)
    ax = lines(grid, "fitted_amplitude", ax, x=x, colours=colours)
    grid = grid.sortby(x)
    true = projected_amplitude(grid.theta, grid.alpha, *of_both_signals(grid, "amplitude"))
    _guide(ax, true, grid[x], "k--", "true amplitude")
    legend(ax)
    return ax


def cone(grid: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw each cell in the plane of bias and uncertainty, with the cone where bias is less."""
    grid = check_grid(grid, "estimator")
    ax, x = axes_or_current(ax), longest_axis(grid)
    for name, part, style in styled_slices(grid, x):
        share = float(cone_share(part, ...))
        label = literal(name if np.isnan(share) else f"{name}: {share:.1%} inside")
        ax.plot(part.bias, part.uncertainty, label=label, alpha=0.7, **as_points(style))
    top = ax.get_ylim()[1]
    reach = max(*np.abs(ax.get_xlim()), top / 2)
    ax.fill([-top, 0, top], [top, 0, top], facecolor="0.92", edgecolor="0.35", zorder=0)
    ax.set(xlim=(-reach, reach), ylim=(0, top))
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel=with_quantity(grid, "bias")[1], ylabel=with_quantity(grid, "uncertainty")[1])
    legend(ax)
    return ax


def _guide(ax: Axes, values: xr.DataArray, along: xr.DataArray, form: str, label: str) -> None:
    """Lines under one label, one for each slice of the values."""
    places = lay_out(ax.xaxis, along)
    columns = values.broadcast_like(along).transpose(along.name, ...).values.reshape(len(along), -1)
    if np.isfinite(columns).any():
        marker = "_" if np.isfinite(columns).sum(axis=0).max() == 1 else ""
        drawn = ax.plot(places, columns, form + marker, linewidth=1)
        drawn[0].set_label(label)
