"""The colour scale of a map, and its bar."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from .._base.checks import Array
from ._preferences import Style, preferred
from ._scales import label_axis, plain_log_ticks

_MISSING = "0.75"
_SMALL_BIAS = 0.01  # Radians. A logarithmic scale of the bias is linear below this.
_WIDEST_RATIO = 300  # Of a logarithmic scale, since fits stuck on a limit have next to no spread


def colour_scale(variable: xr.DataArray, keywords: Mapping[str, Any]) -> Style:
    """The keywords for `pcolormesh`: the user's, and a colour map and a norm to go with them."""
    given = {key: value for key, value in keywords.items() if value is not None}
    if "norm" not in given:
        given["norm"] = _norm(variable, given.pop("vmin", None), given.pop("vmax", None))
    ours: Any = "RdBu_r" if variable.name == "bias" else "viridis"
    if variable.name == "normalised_bias" and isinstance(given["norm"], colors.TwoSlopeNorm):
        ours = _cone_colours()
    cmap = mpl.colormaps.get_cmap(given.get("cmap", preferred("image.cmap", ours)))
    has_own_grey = cmap.get_bad()[-1] > 0
    return given | {"cmap": cmap if has_own_grey else cmap.with_extremes(bad=_MISSING)}


def _norm(variable: xr.DataArray, low: float | None, top: float | None) -> colors.Normalize:
    """The scale is logarithmic where the worst cell would leave all others in one colour."""
    if variable.name == "normalised_bias":
        low, top = low or 0, 2 if top is None else top
        return colors.TwoSlopeNorm(1, low, top) if low < 1 < top else colors.Normalize(low, top)
    sizes = np.abs(variable.values[np.isfinite(variable.values) & (variable.values != 0)])
    least, most = (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)
    top = most if top is None else top
    if variable.name == "bias":
        low = -top if low is None else low
        if top > 10 * _SMALL_BIAS:
            return colors.SymLogNorm(_SMALL_BIAS, linscale=0.5, vmin=low, vmax=top)
    elif variable.name in ("uncertainty", "rmse"):
        least = max(least, top / _WIDEST_RATIO) if low is None else low
        if 0 < least < top / 4:
            return colors.LogNorm(least, top)
    return colors.Normalize(low or 0, top)


def _cone_colours() -> colors.Colormap:
    """Pale blues inside the cone and dark oranges outside, so that its edge shows in greyscale."""
    inside = mpl.colormaps["Blues"](np.linspace(0, 0.45, 128))
    outside = mpl.colormaps["Oranges"](np.linspace(0.7, 1, 128))
    return colors.ListedColormap(np.r_[inside, outside])


def colour_bar(mesh: QuadMesh, axes: Sequence[Axes], shown: Array, label: str) -> None:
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
