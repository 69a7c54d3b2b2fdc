"""A variable as colour over two axes, and lines that mark a phase."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from scipy.interpolate import make_interp_spline

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._experiment.settings import SETTINGS
from .._experiment.theory import fold
from .._slices import check_grid, other_axes, uses_alpha
from ..analysis import merge_phase, optimum
from ._grid_quantities import longest_axis, with_quantity
from ._grid_titles import short_heading
from ._legends import plain_legend
from ._map_colours import colour_bar, colour_scale
from ._preferences import Style, ink, line_width, marker_size, overridden
from ._scales import cell_edges, has_scale, is_horizontal, lay_out, name_ticks, places_of, set_scale
from ._series import draw_curve
from ._style import axes_or_current, letters_across, title

_FEW_ROWS = 8
_TINY = 1e-30
_FINE_ROWS = 2000  # At which the model is asked where the peaks merge


def heatmap(
    grid: xr.Dataset,
    quantity: str = "bias",
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    colours_from: xr.Dataset | None = None,
    marks: bool = True,
    legend: bool = True,
    **keywords: Any,
) -> Axes:
    """Draw a variable as colour over two axes of the grid. Unfinished cells are grey.

    Parameters
    ----------
    quantity
        As for `lines`.
    x, y
        By default θ and the longest other axis, or the two longest if θ does not vary. On any axis
        but θ, up to eight values get cells of equal size.
    colours_from
        Another grid whose colour scale to use, so that several maps can be compared.
    marks
        Whether PEAC's maps over θ show the working point and the phase where the peaks merge.
        The working point is left out where it is flagged. `mark_phase` draws such lines in any
        style, on any map.
    legend
        Whether to name those lines.
    **keywords
        For Matplotlib's `pcolormesh`, such as `cmap`, `vmin`, `vmax` and `norm`.
    """
    grid = check_grid(grid, "estimator", "sigma", "alpha")
    along = map_axes(grid, x, y)
    others = other_axes(grid, *along)
    varied = (dim for dim in others if grid.sizes[dim] > 1)
    if extra := [dim for dim in varied if dim != "alpha" or uses_alpha(grid)]:
        raise InputError(f"A map has two axes. Select one value of {' and of '.join(extra)} first.")
    part = grid.isel(dict.fromkeys(others, 0))
    ax, whole = axes_or_current(ax), grid if colours_from is None else check_grid(colours_from)
    draw_maps([part], quantity, [ax], along, whole, checks.flag("marks", marks), keywords)
    title(ax, short_heading(part), letters_across(ax.bbox.width, ax))
    if checks.flag("legend", legend):
        plain_legend(ax)
    return ax


def map_axes(grid: xr.Dataset, x: str | None = None, y: str | None = None) -> tuple[str, str]:
    """The horizontal and the vertical axis, where the user has not chosen them."""
    chosen = [checks.choice("axis", dim, other_axes(grid)) for dim in (x, y) if dim]
    if x and x == y:
        raise InputError(f"x and y are both {x}. A map needs two different axes.")
    if not x:
        free = [dim for dim in other_axes(grid, "estimator", *chosen) if grid.sizes[dim] > 1]
        is_full = len(chosen) + len(free) >= 2
        x = longest_axis(grid, *chosen) if is_full or y == "theta" else "theta"
    return x, y or longest_axis(grid, x)


def draw_maps(
    parts: Sequence[xr.Dataset],
    quantity: str,
    axes: Sequence[Axes],
    along: tuple[str, str],
    colours_from: xr.Dataset,
    marks: bool = True,
    keywords: Mapping[str, Any] = {},
) -> None:
    """Maps side by side with one colour bar, and without titles or legends."""
    whole, label = with_quantity(colours_from, quantity)
    look: Style = {"rasterized": True} | colour_scale(whole[quantity], keywords)
    shown = [whole[quantity].values.ravel()]
    for given, ax in zip(parts, axes, strict=True):
        part, _ = with_quantity(given.sortby(list(along)), quantity)
        sides = dict(zip(along, (ax.xaxis, ax.yaxis), strict=True))
        edges = {dim: _lay_out_cells(axis, part[dim]) for dim, axis in sides.items()}
        values = part[quantity].transpose(*along).values.T
        shown.append(values.ravel())
        # An uncertainty of 0, and the infinite ratio that it gives, must not pass for missing.
        is_logarithmic = isinstance(look["norm"], colors.LogNorm)
        values = values.clip(_TINY if is_logarithmic else None, 1 / _TINY)
        mesh = ax.pcolormesh(*edges.values(), values, **look)
        if marks and "theta" in along and "estimator" not in along and uses_alpha(part):
            [other] = {*along} - {"theta"}
            _mark_peacs_phases(part, ax, other, sides[other], edges[other])
    colour_bar(mesh, axes, np.concatenate(shown), label)


def _lay_out_cells(axis: Axis, coordinate: xr.DataArray) -> Array:
    """Return the cells' edges. A few cells get equal sizes, and each has its value as a tick."""
    places, is_named = lay_out(axis, coordinate), not has_scale(coordinate.values)
    if 1 < len(places) <= _FEW_ROWS and coordinate.name != "theta" and not is_named:
        # The axis is stretched between its values, so that what is drawn over the map still fits.
        pair = places, np.arange(len(places))
        stretch, undo = (make_interp_spline(*each, k=1) for each in (pair, pair[::-1]))
        set_scale(axis, "function", functions=(stretch, undo))
        name_ticks(axis, [f"{value:.4g}" for value in places], places)
    return cell_edges(places, axis)


def _mark_peacs_phases(part: xr.Dataset, ax: Axes, dim: str, axis: Axis, edges: Array) -> None:
    look: Style = {
        "color": "white",
        "linewidth": line_width(0.85),
        "axis": "y" if is_horizontal(axis) else "x",
    }
    look["path_effects"] = [patheffects.withStroke(linewidth=line_width(1.8), foreground="black")]
    point = optimum(part, of="uncertainty")
    sound = point.theta.where(~(point.edge | point.merged))
    mark_phase(sound, ax, linestyle="-", label="working point", **look)
    mark_phase(_merge_curve(part, dim, axis, edges), ax, label="peaks merge", **look)


def _merge_curve(part: xr.Dataset, dim: str, axis: Axis, edges: Array) -> xr.DataArray:
    """Where the peaks merge. The model tells that between the rows too, up to the map's edges."""
    between = (dim in SETTINGS or dim == "alpha") and has_scale(part[dim].values)
    if between:
        scale = axis.get_transform()
        low, high = scale.transform(edges[[0, -1]])
        rows = scale.inverted().transform(np.linspace(low, high, _FINE_ROWS))
        part = part.isel(theta=[0]).reindex({dim: rows * (np.pi if dim == "alpha" else 1)})
    # Without baseline noise, other noise decides where the peaks merge.
    phase = merge_phase(part).where(part.sigma > 0).broadcast_like(part[dim])
    if not between:
        return phase
    # The curve ends at 0 or π, so steeply that even the last of these rows falls short of its end.
    beside = phase.shift({dim: 1}).fillna(phase.shift({dim: -1}))
    return phase.fillna(np.pi * (beside / np.pi).round())


def mark_phase(
    phase: float | xr.DataArray, ax: Axes | None = None, *, axis: str = "x", **style: Any
) -> Axes:
    """Mark a phase, in radians, on every branch in view: at ±phase plus any multiple of 2π.

    One value gives straight lines. Values along the other axis of a `heatmap`, as from
    `analysis.merge_phase` or `analysis.working_point`, give curves. `axis` is the one that shows θ,
    ``"x"`` or ``"y"``. `style` is for Matplotlib's lines, which are black and dashed by default.
    """
    ax, given = axes_or_current(ax), xr.DataArray(phase).squeeze()
    if given.ndim > 1:
        names = " or of ".join(map(str, given.dims))
        raise InputError(f"The phase may vary along one axis. Select one value of {names} first.")
    is_across = checks.choice("axis", axis, ("x", "y")) == "x"
    if given.ndim:
        given, other = given.sortby(dim := given.dims[0]), ax.yaxis if is_across else ax.xaxis
        rows = places_of(given[dim]) if other.get_label_text() else lay_out(other, given[dim])
        transform = ax.transData
    else:
        rows = np.array([0.0, 1.0])
        transform = ax.get_xaxis_transform() if is_across else ax.get_yaxis_transform()
    folded = np.broadcast_to(fold(given.values) / np.pi, rows.shape)
    # Setting the limits ends autoscaling.
    low, high = sorted(ax.set_xlim(ax.get_xlim()) if is_across else ax.set_ylim(ax.get_ylim()))
    ours: Style = {"color": ink(), "linestyle": "--", "linewidth": line_width(0.7)}
    ours |= {"markersize": marker_size(1.3), "scalex": False, "scaley": False}
    style = overridden(ours | {"transform": transform}, style)
    for turn in range(2 * int(low // 2), int(high) + 3, 2):
        for branch in (turn - folded, turn + folded):
            if np.any((low <= branch) & (branch <= high)):
                x, y = (branch, rows) if is_across else (rows, branch)
                draw_curve(ax, x, y, style)
                style.pop("label", None)
    return ax
