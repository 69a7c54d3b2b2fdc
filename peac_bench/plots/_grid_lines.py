"""Pictures with one line, or one set of points, for each slice of a grid."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._experiment.theory import projected_amplitude
from .._slices import check_grid, of_both_signals, other_axes, uses_alpha
from ..analysis import cone_share
from ._colours import as_points
from ._grid_quantities import band_edges, longest_axis, with_quantity
from ._grid_styles import FEW_POINTS, Key, Slice, bound_styles, guide_style, sample, styled_slices
from ._legends import Entries, clear_legend, labelled
from ._optimum_lines import draw_optimum, is_optimum
from ._preferences import Style, ink, overridden
from ._scales import label_axis, lay_out, places_of, plain_log_ticks
from ._series import draw_band, draw_curve
from ._style import axes_or_current, guide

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
    legend: bool = True,
    **keywords: Any,
) -> Axes:
    """Draw a variable of the grid against `x`, which is θ if that varies.

    Colour shows the estimator. If a setting such as σ has more values than there are estimators, it
    shows that setting instead, from dark to light, and dashes show the estimator. Curves of up to
    25 points have markers, and denser ones differ in their dashes.

    Parameters
    ----------
    grid
        From `run` or `load`. A result of `analysis.optimum` is drawn against a remaining axis, with
        the range that is as good as a band, and with its flagged points marked.
    quantity
        A variable, ``"absolute_bias"`` or ``"mean_estimate"``. `uncertainty` and `rmse` come with
        the Cramér–Rao bound, `normalised_bias` with a line at 1, and `mean_estimate` with the
        true θ. Of an optimum, it is ``"rmse"`` or an axis that was chosen from, and by default
        θ and α.
    band
        ``"error"`` shades ± one Monte-Carlo standard error, which more replications shrink.
        ``"spread"`` shades ± one standard deviation of the single estimates or amplitudes.
        ``"none"`` shades nothing.
    colours
        One for each line, in the grid's order, in place of the usual ones. An estimator
        without the quantity keeps its place, so that one list serves every panel. Lines of one
        colour differ in their dashes.
    legend
        Whether to draw one. It goes below the panel if it would otherwise hide a line.
    **keywords
        For Matplotlib's `plot`, such as ``linewidth=0.8``. `label` may have an entry for each line.
    """
    ax = axes_or_current(ax)
    earlier = labelled(ax)
    more = None
    if is_optimum(grid):
        styled, key, more = draw_optimum(grid, quantity, ax, x, band, colours, keywords)
    else:
        styled, key = draw_lines(grid, quantity, ax, x, band, colours, keywords)
    if checks.flag("legend", legend):
        _legend(ax, styled, key, earlier, more)
    return ax


def draw_lines(
    grid: xr.Dataset,
    quantity: str,
    ax: Axes,
    x: str | None = None,
    band: str = "error",
    colours: Sequence[str] = (),
    keywords: Mapping[str, Any] = {},
) -> tuple[list[Slice], Key | None]:
    """`lines` without its legend. Returns the slices, and their key."""
    grid, label = with_quantity(check_grid(grid, "estimator"), quantity)
    x = checks.choice("axis", x or longest_axis(grid), other_axes(grid, "estimator"))
    grid = grid.sortby(x)
    places = lay_out(ax.xaxis, grid[x])
    styled, key = styled_slices(grid, [x], len(places) <= FEW_POINTS, colours, keywords)
    for name, part, style in styled:
        edges = band_edges(part, quantity, band).values
        if not np.isnan(values := part[quantity].values).all():
            draw_curve(ax, places, values, style | {"label": name})
            draw_band(ax, places, edges, style, len(styled))
    ax.update_datalim(np.c_[places, places], updatey=False)  # Unfinished cells keep their room.
    ax.autoscale_view()
    _scale_and_guide(ax, grid, quantity, styled, x)
    label_axis(ax.yaxis, label)
    return styled, key


def _legend(
    ax: Axes, styled: list[Slice], key: Key | None, earlier: Entries, more: Entries | None = None
) -> None:
    """A key cannot explain lines that were drawn `earlier`, so then each line is listed."""
    last = guide_entries(ax, styled, earlier) if more is None else more
    if key is None or earlier:
        listed = {label: line for label, line in labelled(ax).items() if label not in last}
        clear_legend(ax, listed | last)
    else:
        clear_legend(ax, key.entries | last, key.title)


def guide_entries(ax: Axes, styled: list[Slice], earlier: Collection[str] = ()) -> Entries:
    """A black sample of each kind of guide on a panel, since one entry stands for all of a kind."""
    others = {*earlier, *(each.label for each in styled)}
    return {
        label: sample({"color": ink(), "ls": line.get_linestyle(), "lw": line.get_linewidth()})
        for label, line in labelled(ax).items()
        if label not in others
    }


def _scale_and_guide(
    ax: Axes, grid: xr.Dataset, quantity: str, styled: list[Slice], x: str
) -> None:
    if quantity in _GUIDE_LEVELS:
        ax.axhline(_GUIDE_LEVELS[quantity], **guide())
    if quantity == "mean_estimate":
        _guides(ax, styled, x, lambda part: part.theta / np.pi, "true θ")
    if quantity == "normalised_bias" and (grid[quantity] > 3).any():
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(bottom=0)
        plain_log_ticks(ax.yaxis, below=[0, 0.5])
    if quantity in _LOGARITHMIC and (grid[quantity] > 0).any():
        ax.set_yscale("log")
        top = ax.dataLim.y1
        _guides(ax, styled, x, lambda part: part.cramer_rao, "Cramér–Rao bound", is_bound=True)
        ax.dataLim.y1 = top  # The bound runs off to infinity at multiples of π.
        ax.autoscale_view()
        plain_log_ticks(ax.yaxis)


def collapse(
    grid: xr.Dataset,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    colours: Sequence[str] = (),
    legend: bool = True,
    **keywords: Any,
) -> Axes:
    """Draw PEAC's fitted amplitude of S(α), with the true one, as it collapses and revives.

    The arguments are those of `lines`.
    """
    grid = check_grid(grid, "estimator", "alpha")
    if not uses_alpha(grid):
        raise InputError("Only peac-lsq and peac-mle fit an amplitude, and the grid has neither.")
    ax = axes_or_current(ax)
    earlier = labelled(ax)
    drawn = draw_collapse(grid, ax, x, colours, keywords)
    if checks.flag("legend", legend):
        _legend(ax, *drawn, earlier)
    return ax


def draw_collapse(
    grid: xr.Dataset,
    ax: Axes,
    x: str | None = None,
    colours: Sequence[str] = (),
    keywords: Mapping[str, Any] = {},
) -> tuple[list[Slice], Key | None]:
    """`collapse` without its legend."""
    x = x or longest_axis(grid)
    true = projected_amplitude(grid.theta, grid.alpha, *of_both_signals(grid, "amplitude"))
    grid = grid.assign(true_amplitude=true)
    styled, key = draw_lines(grid, "fitted_amplitude", ax, x, colours=colours, keywords=keywords)
    fitting = [each for each in styled if uses_alpha(each.part)]
    _guides(ax, fitting, x, lambda part: part.true_amplitude, "true amplitude")
    return styled, key


def cone(grid: xr.Dataset, ax: Axes | None = None, *, legend: bool = True, **keywords: Any) -> Axes:
    """Draw each cell in the plane of bias and uncertainty. In the cone, the bias is the smaller.

    `keywords` are for Matplotlib's `plot`.
    """
    ax = axes_or_current(ax)
    draw_cone(check_grid(grid, "estimator"), ax, keywords)
    if checks.flag("legend", legend):
        clear_legend(ax, labelled(ax))
    return ax


def draw_cone(grid: xr.Dataset, ax: Axes, keywords: Mapping[str, Any] = {}) -> None:
    """`cone` without its legend."""
    along = longest_axis(grid)
    # The outlines of many markers would hide their colour.
    look = {"alpha": 0.7} | ({"markeredgewidth": 0} if grid.sizes[along] > FEW_POINTS else {})
    look = overridden(as_points(look), keywords)
    for name, part, style in styled_slices(grid, [along], True, keywords=look)[0]:
        share = float(cone_share(part, ...))
        label = name if np.isnan(share) else f"{name}: {share:.1%} in cone"
        ax.plot(part.bias, part.uncertainty, label=label, **style)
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
    label: str,
    is_bound: bool = False,
) -> None:
    """Draw what theory says of each slice, under one label. Slices that agree share a line.

    A bound is dotted, and matches its lines in style. A true value lies on its lines, where it must
    stand out, and so is black and dashed.
    """
    curves: dict[bytes, tuple[Array, list[Style]]] = {}
    for _, part, style in styled:
        if np.isfinite(values := values_of(part).broadcast_like(part[x]).values).any():
            curves.setdefault(values.tobytes(), (values, []))[1].append(style)
    places = places_of(styled[0].part[x])
    owners = [each for _, each in curves.values()]
    styles = bound_styles(owners) if is_bound else [guide_style(each, "--") for each in owners]
    for index, ((values, _), style) in enumerate(zip(curves.values(), styles, strict=True)):
        draw_curve(ax, places, values, style | {"label": None if index else label}, lone="_")
