"""Pictures with one line, or one set of points, for each slice of a grid."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._experiment.theory import projected_amplitude
from .._slices import ANGLES, check_grid, of_both_signals, other_axes, uses_alpha
from ..analysis import cone_share
from ._colours import Style, as_points
from ._grid_quantities import band_edges, with_quantity
from ._grid_styles import Key, Slice, matching_styles, styled_slices
from ._legends import clear_legend, labelled
from ._style import (
    BAND_OPACITY,
    GUIDE,
    axes_or_current,
    grows_by_factors,
    label_axis,
    lay_out,
    literal,
    longest_axis,
    plain_log_ticks,
)

_FEW_POINTS = 25  # Up to this many get markers.
_SPACED_MARKERS = 7  # On a longer line
_MOST_BANDS = 10  # With more lines, the bands get paler, or they would bury the lines.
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

    Colour and marker show the estimator. If a setting such as σ has more values than there are
    estimators, they show that setting instead, from dark to light, and dashes show the estimator.
    The legend goes beside the panel if it would otherwise hide a line.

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
        One for each line, in the grid's order, in place of the usual ones. An estimator
        without the quantity keeps its place, so that one list serves every panel. Lines of one
        colour differ in their dashes and markers.
    """
    ax = axes_or_current(ax)
    earlier = labelled(ax)
    _legend(ax, *draw_lines(grid, quantity, ax, x, band, colours), earlier)
    return ax


def draw_lines(
    grid: xr.Dataset,
    quantity: str,
    ax: Axes,
    x: str | None = None,
    band: str = "error",
    colours: Sequence[str] = (),
) -> tuple[list[Slice], Key | None]:
    """`lines` without its legend. Returns the slices, and their key."""
    grid, label = with_quantity(check_grid(grid, "estimator"), quantity)
    x = checks.choice("axis", x or longest_axis(grid), other_axes(grid, "estimator"))
    grid = grid.sortby(x)
    places = lay_out(ax.xaxis, grid[x])
    styled, key = styled_slices(grid, x, colours)
    for index, (name, part, style) in enumerate(styled):
        edges = band_edges(part, quantity, band).values
        if not np.isnan(values := part[quantity].values).all():
            marked = _marked(values, index / len(styled))
            ax.plot(places, values, markevery=marked, label=literal(name), **style)
            _band(ax, places, values, edges, style["color"], min(1, _MOST_BANDS / len(styled)))
    ax.update_datalim(np.c_[places, places], updatey=False)  # Unfinished cells keep their room.
    if x not in ANGLES and grows_by_factors(places):
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
    ax.autoscale_view()
    _scale_and_guide(ax, grid, quantity, styled, x)
    label_axis(ax.yaxis, label)
    return styled, key


def _legend(ax: Axes, styled: list[Slice], key: Key | None, earlier: dict[str, Any]) -> None:
    """A key cannot explain lines that were drawn `earlier`, so then each line is listed."""
    entries = labelled(ax)
    if key is None or earlier:
        clear_legend(ax, entries | guide_entries(ax, styled, earlier))
    else:
        clear_legend(ax, key.entries | guide_entries(ax, styled), key.title)


def guide_entries(ax: Axes, styled: list[Slice], earlier: Collection[str] = ()) -> dict[str, Any]:
    """A black sample of each kind of guide on a panel, since one entry stands for all of a kind."""
    others = {*earlier, *(literal(each.name) for each in styled)}
    return {
        label: Line2D([], [], color="k", linestyle=line.get_linestyle(), lw=line.get_linewidth())
        for label, line in labelled(ax).items()
        if label not in others
    }


def _alone(values: Array) -> NDArray[np.bool_]:
    """The points without a neighbour, as in an unfinished grid. No line would show them."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~(known[:-2] | known[2:])


def _marked(values: Array, turn: float) -> NDArray[np.bool_]:
    """Which points get a marker. Long lines take turns, so that each shows where they coincide."""
    marked = _alone(values) | (len(values) <= _FEW_POINTS)
    step = math.ceil(len(values) / _SPACED_MARKERS)
    marked[int(turn * step) :: step] = True
    return marked


def _band(ax: Axes, places: Array, values: Array, edges: Array, colour: str, shade: float) -> None:
    if (banded := np.isfinite(edges).all(axis=0)).any():
        lower, upper = edges
        look: Style = {"color": colour, "alpha": BAND_OPACITY * shade}
        ax.fill_between(places, lower, upper, linewidth=0, **look)
        if (bars := _alone(values) & banded).any():
            ax.vlines(places[bars], lower[bars], upper[bars], linewidth=5, **look)


def _scale_and_guide(
    ax: Axes, grid: xr.Dataset, quantity: str, styled: list[Slice], x: str
) -> None:
    if quantity in _GUIDE_LEVELS:
        ax.axhline(_GUIDE_LEVELS[quantity], **GUIDE)
    if quantity == "mean_estimate":
        _guides(ax, styled, x, lambda part: part.theta / np.pi, "--", "true θ")
    if quantity == "normalised_bias" and (grid[quantity] > 3).any():
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(bottom=0)
        plain_log_ticks(ax.yaxis, linear=1)
    if quantity in _LOGARITHMIC and (grid[quantity] > 0).any():
        ax.set_yscale("log")
        top = ax.get_ylim()[1]
        _guides(ax, styled, x, lambda part: part.cramer_rao, ":", "Cramér–Rao bound")
        ax.set_ylim(top=top)  # The bound runs off to infinity at multiples of π.
        plain_log_ticks(ax.yaxis)


def collapse(
    grid: xr.Dataset, ax: Axes | None = None, *, x: str | None = None, colours: Sequence[str] = ()
) -> Axes:
    """Draw PEAC's fitted amplitude of S(α), with the true one, as it collapses and revives."""
    grid = check_grid(grid, "estimator", "alpha")
    if not uses_alpha(grid):
        raise InputError("Only peac-lsq and peac-mle fit an amplitude, and the grid has neither.")
    ax = axes_or_current(ax)
    earlier = labelled(ax)
    _legend(ax, *draw_collapse(grid, ax, x, colours), earlier)
    return ax


def draw_collapse(
    grid: xr.Dataset, ax: Axes, x: str | None = None, colours: Sequence[str] = ()
) -> tuple[list[Slice], Key | None]:
    """`collapse` without its legend."""
    x = x or longest_axis(grid)
    true = projected_amplitude(grid.theta, grid.alpha, *of_both_signals(grid, "amplitude"))
    grid = grid.assign(true_amplitude=true)
    styled, key = draw_lines(grid, "fitted_amplitude", ax, x, colours=colours)
    fitting = [each for each in styled if uses_alpha(each.part)]
    _guides(ax, fitting, x, lambda part: part.true_amplitude, "--", "true amplitude")
    return styled, key


def cone(grid: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw each cell in the plane of bias and uncertainty. In the cone, the bias is the smaller."""
    ax = axes_or_current(ax)
    draw_cone(check_grid(grid, "estimator"), ax)
    clear_legend(ax, labelled(ax))
    return ax


def draw_cone(grid: xr.Dataset, ax: Axes) -> None:
    """`cone` without its legend."""
    for name, part, style in styled_slices(grid, longest_axis(grid))[0]:
        share = float(cone_share(part, ...))
        label = literal(name if np.isnan(share) else f"{name}: {share:.1%} in cone")
        ax.plot(part.bias, part.uncertainty, label=label, alpha=0.7, **as_points(style))
    top = ax.get_ylim()[1]
    reach = max(*np.abs(ax.get_xlim()), top / 2)
    ax.fill([-top, 0, top], [top, 0, top], facecolor="0.92", edgecolor="0.35", zorder=0)
    ax.set(xlim=(-reach, reach), ylim=(0, top))
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel=with_quantity(grid, "bias")[1], ylabel=with_quantity(grid, "uncertainty")[1])


def _guides(
    ax: Axes,
    styled: list[Slice],
    x: str,
    values_of: Callable[[xr.Dataset], xr.DataArray],
    linestyle: str,
    label: str,
) -> None:
    """Draw what theory says of each slice, under one label. Slices that agree share a line."""
    curves: dict[bytes, tuple[Array, list[Style]]] = {}
    for _, part, style in styled:
        if np.isfinite(values := values_of(part).broadcast_like(part[x]).values).any():
            curves.setdefault(values.tobytes(), (values, []))[1].append(style)
    places = lay_out(ax.xaxis, styled[0].part[x])
    styles = matching_styles([owners for _, owners in curves.values()], linestyle)
    for index, ((values, _), style) in enumerate(zip(curves.values(), styles, strict=True)):
        marked = _marked(values, index / len(curves)) if "marker" in style else _alone(values)
        style = {"marker": "_" if marked.any() else "", "label": None if index else label} | style
        ax.plot(places, values, markevery=marked, **style)
