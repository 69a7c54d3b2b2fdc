"""Pictures with one line, or one set of points, for each slice of a grid."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base import checks
from .._base.checks import Array
from .._experiment.projection import projected_amplitude
from .._slices import check_grid, of_both_signals, other_axes, slices, uses_alpha
from ..analysis import cone_share
from ._style import (
    GUIDE,
    axes_or_current,
    lay_out,
    legend,
    line_style,
    literal,
    longest_axis,
    plain_log_ticks,
    point_style,
    quantity_label,
)

_FEW_POINTS = 25  # Up to this many get markers.
_GUIDE_LEVELS = {"bias": 0, "normalised_bias": 1}
_LOGARITHMIC = ("uncertainty", "rmse")


def lines(
    grid: xr.Dataset, quantity: str = "bias", ax: Axes | None = None, *, x: str | None = None
) -> Axes:
    """Draw a variable of the grid against `x`, which is θ if that varies.

    `uncertainty` and `rmse` come with the Cramér–Rao bound, and `normalised_bias` with a line at 1.
    """
    grid = check_grid(grid, "estimator")
    ax, label = axes_or_current(ax), quantity_label(grid, quantity)
    x = checks.choice("axis", x or longest_axis(grid), other_axes(grid, "estimator"))
    grid = grid.sortby(x)
    places = lay_out(ax.xaxis, grid[x])
    for index, (name, part) in enumerate(slices(grid, x)):
        values = part[quantity].where(part.done == 1).values
        if not np.isnan(values).all():
            # A point without a neighbour, as in an unfinished grid, would not show in a line.
            known = np.pad(np.isfinite(values), 1)
            marked = ~(known[:-2] | known[2:]) | (len(values) <= _FEW_POINTS)
            style = line_style(index)
            ax.plot(places, values, marker=".", markevery=marked, label=literal(name), **style)
    ax.update_datalim(np.c_[places, places], updatey=False)  # Unfinished cells keep their room.
    ax.autoscale_view()
    if quantity in _GUIDE_LEVELS:
        ax.axhline(_GUIDE_LEVELS[quantity], **GUIDE)
    if quantity == "normalised_bias" and (grid[quantity] > 3).any():
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter("{x:g}")
    if quantity in _LOGARITHMIC and (grid[quantity] > 0).any():
        ax.set_yscale("log")
        top = ax.get_ylim()[1]
        bounds = grid.cramer_rao.broadcast_like(grid[x]).transpose(x, ...).values
        _guide(ax, places, bounds, "k:", "Cramér–Rao bound")
        ax.set_ylim(top=top)  # The bound runs off to infinity at multiples of π.
        plain_log_ticks(ax)
    ax.set_ylabel(label)
    legend(ax)
    return ax


def collapse(grid: xr.Dataset, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Draw PEAC's fitted amplitude of S(α), with the true one, as it collapses and revives."""
    grid = check_grid(grid, "estimator", "alpha")
    if not uses_alpha(grid):
        raise ValueError("Only peac-lsq and peac-mle fit an amplitude, and the grid has neither.")
    x = x or longest_axis(grid)
    ax = lines(grid, "fitted_amplitude", ax, x=x)
    grid = grid.sortby(x)
    amplitudes = of_both_signals(grid, "amplitude")
    true = projected_amplitude(grid.theta, grid.alpha, *amplitudes).broadcast_like(grid[x])
    _guide(ax, lay_out(ax.xaxis, grid[x]), true.transpose(x, ...).values, "k--", "true amplitude")
    legend(ax)
    return ax


def cone(grid: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw each cell in the plane of bias and uncertainty, with the cone |bias| ≤ uncertainty."""
    grid = check_grid(grid, "estimator")
    ax, x = axes_or_current(ax), longest_axis(grid)
    for index, (name, part) in enumerate(slices(grid, x)):
        share = float(cone_share(part, ...))
        label = literal(name if np.isnan(share) else f"{name}: {share:.1%} inside")
        ax.plot(part.bias, part.uncertainty, label=label, alpha=0.7, **point_style(index))
    top = ax.get_ylim()[1]
    reach = max(*np.abs(ax.get_xlim()), top / 2)
    ax.fill([-top, 0, top], [top, 0, top], facecolor="0.92", edgecolor="0.35", zorder=0)
    ax.set(xlim=(-reach, reach), ylim=(0, top))
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel=quantity_label(grid, "bias"), ylabel=quantity_label(grid, "uncertainty"))
    legend(ax)
    return ax


def _guide(ax: Axes, places: Array, values: Array, form: str, label: str) -> None:
    """Lines under one label. The first axis of the values runs along the lines."""
    if np.isfinite(values).any():
        values = values.reshape(len(places), -1)
        marker = "_" if np.isfinite(values).sum(axis=0).max() == 1 else ""
        drawn = ax.plot(places, values, form + marker, linewidth=1)
        drawn[0].set_label(label)
