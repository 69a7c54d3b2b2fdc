"""A variable as colour over θ and a second axis, and lines that mark a phase."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import QuadMesh
from matplotlib.lines import Line2D
from scipy.interpolate import make_interp_spline

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._experiment.settings import SETTINGS
from .._experiment.theory import fold
from .._slices import check_grid, is_numeric, other_axes, slices, uses_alpha
from ..analysis import merge_phase, working_point
from ._grid_quantities import with_quantity
from ._style import (
    axes_or_current,
    cell_edges,
    label_axis,
    lay_out,
    legend,
    longest_axis,
    plain_log_ticks,
    title,
)

_MISSING = "0.75"
_FEW_ROWS = 8
_SMALL_BIAS = 0.01  # Radians. A logarithmic scale of the bias is linear below this.
_WIDEST_RATIO = 300  # Of a logarithmic scale, since fits stuck on a limit have next to no spread
_TINY = 1e-30
_FINE_ROWS = 2000  # At which the model is asked where the peaks merge
_OUTLINED: dict[str, Any] = {
    "color": "white",
    "linewidth": 1.3,
    "path_effects": [patheffects.withStroke(linewidth=2.8, foreground="black")],
}

_DASHED: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def heatmap(
    grid: xr.Dataset,
    quantity: str = "bias",
    ax: Axes | None = None,
    *,
    y: str | None = None,
    colours_from: xr.Dataset | None = None,
    marks: bool = True,
) -> Axes:
    """Draw a variable of one estimator over θ and `y`. Unfinished cells are grey.

    Parameters
    ----------
    quantity
        As for `lines`.
    y
        By default the longest other axis. Up to eight values get rows of equal height.
    colours_from
        Another grid whose colour scale to use, so that several maps can be compared.
    marks
        Whether PEAC's maps show the working point and the phase where the peaks merge.
        `mark_phase` draws such lines in any style, on any map.
    """
    grid, _ = with_quantity(check_grid(grid, "estimator", "sigma", "alpha"), quantity)
    y = checks.choice(
        "axis", y or longest_axis(grid, "theta"), other_axes(grid, "estimator", "theta")
    )
    (name, part), *others = slices(grid, "theta", y)
    if others:
        extra = [dim for dim in other_axes(grid, "theta", y) if grid.sizes[dim] > 1]
        raise InputError(f"A map has two axes. Select one value of {' and of '.join(extra)} first.")
    ax, whole = axes_or_current(ax), grid if colours_from is None else check_grid(colours_from)
    draw_maps([part], quantity, [ax], y, whole, checks.flag("marks", marks))
    title(ax, name)
    legend(ax, loc="best")
    return ax


def draw_maps(
    parts: Sequence[xr.Dataset],
    quantity: str,
    axes: Sequence[Axes],
    y: str,
    colours_from: xr.Dataset,
    marks: bool = True,
) -> None:
    """Maps side by side with one colour bar, and without titles or legends."""
    whole, label = with_quantity(colours_from, quantity)
    cmap, norm = _colour_scale(whole[quantity])
    shown = [whole[quantity].values.ravel()]
    for given, ax in zip(parts, axes, strict=True):
        part, _ = with_quantity(given.sortby(["theta", y]), quantity)
        across, up = lay_out(ax.xaxis, part.theta), lay_out(ax.yaxis, part[y])
        values = part[quantity].transpose(y, "theta").values
        shown.append(values.ravel())
        # An uncertainty of 0, and the infinite ratio that it gives, must not pass for missing.
        values = values.clip(_TINY if isinstance(norm, colors.LogNorm) else None, 1 / _TINY)
        edges = cell_edges(across), cell_edges(up)
        mesh = ax.pcolormesh(*edges, values, cmap=cmap, norm=norm, rasterized=True)
        if 1 < len(up) <= _FEW_ROWS and not np.array_equal(up, range(len(up))):
            _even_rows(ax, up)
        if marks and uses_alpha(part):
            mark_phase(working_point(part), ax, linestyle="-", label="working point", **_OUTLINED)
            mark_phase(_merge_curve(part, y), ax, label="peaks merge", **_OUTLINED)
    _colour_bar(mesh, axes, np.concatenate(shown), label)


def _merge_curve(part: xr.Dataset, y: str) -> xr.DataArray:
    """Where the peaks merge. The model tells that between the rows too, up to the map's edges."""
    rows = part[y].values
    between = (y in SETTINGS or y == "alpha") and is_numeric(rows) and np.isfinite(rows).all()
    if between:
        low, *_, high = cell_edges(rows)
        part = part.isel(theta=[0]).reindex({y: np.linspace(low, high, _FINE_ROWS)})
    # Without baseline noise, other noise decides where the peaks merge.
    phase = merge_phase(part).where(part.sigma > 0).broadcast_like(part[y])
    if not between:
        return phase
    # The curve ends at 0 or π, so steeply that even the last of these rows falls short of its end.
    beside = phase.shift({y: 1}).fillna(phase.shift({y: -1}))
    return phase.fillna(np.pi * (beside / np.pi).round())


def _even_rows(ax: Axes, up: Array) -> None:
    """Stretch the axis between its values, so that what is drawn over the map still fits it."""
    rows = np.arange(len(up))
    stretch, undo = (make_interp_spline(*pair, k=1) for pair in ((up, rows), (rows, up)))
    ax.set_yscale("function", functions=(stretch, undo))
    ax.set_yticks(up, [f"{value:.4g}" for value in up])


def _colour_scale(variable: xr.DataArray) -> tuple[colors.Colormap, colors.Normalize]:
    """The scale is logarithmic where the worst cell would leave all others in one colour."""
    sizes = np.abs(variable.values[np.isfinite(variable.values) & (variable.values != 0)])
    least, top = (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)
    cmap = mpl.colormaps["RdBu_r" if variable.name == "bias" else "viridis"]
    norm = colors.Normalize(-top if variable.name == "bias" else 0, top)
    if variable.name == "normalised_bias":
        cmap, norm = _cone_colours(), colors.Normalize(0, 2)
    elif variable.name == "bias" and top > 10 * _SMALL_BIAS:
        norm = colors.SymLogNorm(_SMALL_BIAS, linscale=0.5, vmin=-top, vmax=top)
    elif variable.name in ("uncertainty", "rmse") and least < top / 4:
        norm = colors.LogNorm(max(least, top / _WIDEST_RATIO), top)
    return cmap.with_extremes(bad=_MISSING), norm


def _cone_colours() -> colors.Colormap:
    """Pale blues inside the cone and dark oranges outside, so that its edge shows in greyscale."""
    inside = mpl.colormaps["Blues"](np.linspace(0, 0.45, 128))
    outside = mpl.colormaps["Oranges"](np.linspace(0.7, 1, 128))
    return colors.ListedColormap(np.r_[inside, outside])


def _colour_bar(mesh: QuadMesh, axes: Sequence[Axes], shown: Array, label: str) -> None:
    """The bar has an arrow at each end that the values `shown` pass."""
    low, high = mesh.get_clim()
    under, over = bool((shown < low).any()), bool((shown > high).any())
    extend = ("neither", "min", "max", "both")[under + 2 * over]
    bar = axes[-1].figure.colorbar(mesh, ax=axes[-1], extend=extend)
    if isinstance(mesh.norm, colors.LogNorm):
        plain_log_ticks(bar.ax.yaxis)
    elif isinstance(mesh.norm, colors.SymLogNorm):
        bar.ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    label_axis(bar.ax.yaxis, label)


def mark_phase(phase: float | xr.DataArray, ax: Axes | None = None, **style: Any) -> Axes:
    """Mark a phase, in radians, on every branch in view: at ±phase plus any multiple of 2π.

    One value gives vertical lines. Values along the vertical axis of a `heatmap`, as from
    `analysis.merge_phase` or `analysis.working_point`, give curves. `style` is for matplotlib's
    lines, which are black and dashed by default.
    """
    ax, given = axes_or_current(ax), xr.DataArray(phase).squeeze()
    if given.ndim > 1:
        names = " or of ".join(map(str, given.dims))
        raise InputError(f"The phase may vary along one axis. Select one value of {names} first.")
    if given.ndim:
        given = given.sortby(dim := given.dims[0])
        up, transform = lay_out(ax.yaxis, given[dim]), ax.transData
    else:
        up, transform = np.array([0.0, 1.0]), ax.get_xaxis_transform()
    folded = np.broadcast_to(fold(given.values) / np.pi, up.shape)
    left, right = sorted(ax.set_xlim(ax.get_xlim()))  # Setting them ends autoscaling.
    style = _DASHED | normalize_kwargs(style, Line2D)
    for turn in range(2 * int(left // 2), int(right) + 3, 2):
        for branch in (turn - folded, turn + folded):
            if np.any((left <= branch) & (branch <= right)):
                ax.plot(branch, up, transform=transform, scaley=False, **style)
                style.pop("label", None)
    return ax
