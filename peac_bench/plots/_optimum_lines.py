"""The result of `analysis.optimum` against one of its remaining axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._estimators.registry import as_list
from .._slices import ANGLES, SYMBOLS, is_numeric, other_axes, value_text
from ._grid_quantities import longest_axis
from ._grid_styles import FEW_POINTS, Key, Slice, sample, styled_slices
from ._legends import Entries
from ._preferences import Style, ink, marker_size
from ._scales import label_axis, lay_out, name_ticks, plain_log_ticks, symbol
from ._series import band_sample, draw_band, draw_curve

_ERRORS = {"rmse": "RMSE at the optimum (rad)", "uncertainty": "uncertainty at the optimum (rad)"}
_FLAGS = {"edge": "o", "merged": "x", "stuck": "s", "lucky": "+"}  # These can show on one point.
_DECADE = 10  # Ranges that span this ratio get a logarithmic axis.
_NEUTRAL: Style = {"color": "0.3", "marker": ""}


def is_optimum(given: Any) -> bool:
    return {"edge", "rmse", "rmse_error"} <= {*getattr(given, "data_vars", ())}


def draw_optimum(
    best: xr.Dataset,
    quantity: str,
    ax: Axes,
    x: str | None,
    band: str,
    colours: Sequence[str],
    keywords: Mapping[str, Any],
) -> tuple[list[Slice], Key | None, Entries]:
    """Returns the slices, their key, and what else the legend should explain."""
    names = _quantities(best, quantity)
    has_band = checks.choice("band", band, ("error", "none")) == "error"
    curves = _as_grid(best)
    x = checks.choice("axis", x or longest_axis(curves), other_axes(curves, "estimator"))
    curves, label = curves.sortby(x), _label(names)
    places = lay_out(ax.xaxis, curves[x])
    heights = {name: _heights(best.sortby(x), name, ax) for name in names}
    curves = curves.assign({f"{name} heights": each for name, each in heights.items()})
    styled, key = styled_slices(curves, [x], len(places) <= FEW_POINTS, colours, keywords)
    entries: Entries = {}
    flagged: dict[str, list[Array]] = {flag: [] for flag in _FLAGS if flag in best}
    for name in names:
        look = {} if name == names[0] else {"linestyle": ":", "label": None}
        if len(names) > 1:
            entries[f"best {SYMBOLS[name]}"] = sample(_NEUTRAL | look)
        for text, part, style in styled:
            values, *edges = part[f"{name} heights"].transpose("level", x).values
            if np.isfinite(values).any():
                draw_curve(ax, places, values, style | {"label": text} | look)
            if has_band:
                draw_band(ax, places, np.array(edges), style, len(styled))
            for flag, points in flagged.items():
                points += list(np.c_[places, values][(part[flag] == 1) & np.isfinite(values)])
    if ax.collections:
        entries["± Monte-Carlo error" if names[0] in _ERRORS else "equally good"] = band_sample()
    label_axis(ax.yaxis, label)
    return styled, key, entries | _mark(ax, flagged)


def _quantities(best: xr.Dataset, quantity: str) -> list[str]:
    """An optimum has no bias, so that default stands for its best angles, or its first axis."""
    axes = [str(name) for name in best if f"{name}_lower" in best or f"{name}_ties" in best]
    if quantity == "bias" and axes:
        return [name for name in axes if name in ANGLES] or axes[:1]
    options = [*axes, *(name for name in _ERRORS if name in best)]
    names = [checks.choice("quantity", each, options) for each in as_list(quantity)]
    if len(names) != 1 and sorted(names) != sorted(ANGLES):
        raise InputError("Only theta and alpha can share a panel. Draw the others one by one.")
    return names


def _label(names: list[str]) -> str:
    if len(names) > 1:
        return "best angle / π"
    return _ERRORS.get(names[0], f"best {symbol(names[0])}")


def _as_grid(best: xr.Dataset) -> xr.Dataset:
    """Slices take their axes from a grid's bias, and their names from its estimator."""
    curves = best[[flag for flag in _FLAGS if flag in best]].assign(bias=best.rmse)
    return curves if "estimator" in curves.coords else curves.assign_coords(estimator="the best")


def _heights(best: xr.Dataset, name: str, ax: Axes) -> xr.DataArray:
    """Scale the vertical axis. Returns the places on it of each value and of its band's ends."""
    values = best[name]
    if name in _ERRORS:
        levels = [values + sign * best[f"{name}_error"] for sign in (0, -1, 1)]
        if (values > 0).any():
            ax.set_yscale("log")
            plain_log_ticks(ax.yaxis)
    elif is_numeric(values) and not np.isinf(values).any():
        unit = np.pi if name in ANGLES else 1
        levels = [best[name + end] / unit for end in ("", "_lower", "_upper")]
        if name not in ANGLES and 0 < _DECADE * levels[1].min() <= levels[2].max():
            ax.set_yscale("log")
            plain_log_ticks(ax.yaxis)
    else:  # Names fit on no scale, and nor does infinity.
        exists = best.rmse.notnull() & values.notnull()
        known = np.unique(values.values[exists])
        name_ticks(ax.yaxis, [value_text(name, each) for each in known.tolist()] or [""])
        rank = values.copy(data=np.searchsorted(known, values.values)).where(exists)
        levels = [rank, rank * np.nan, rank * np.nan]
    return xr.concat(levels, "level")


def _mark(ax: Axes, flagged: Mapping[str, list[Array]]) -> Entries:
    look: Style = {"color": ink(), "linestyle": "none", "fillstyle": "none"}
    look |= {"markersize": marker_size(2.2), "markeredgewidth": 0.8, "zorder": 3}
    return {
        label: ax.plot(*np.transpose(points), marker=_FLAGS[flag], label=label, **look)[0]
        for flag, points in flagged.items()
        for label in [f"flag: {flag}"]
        if points
    }
