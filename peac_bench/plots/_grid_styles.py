"""How the lines of a grid are told apart, in colour and in greyscale.

Colour shows the estimator. If a setting has more values than there are estimators, it shows that
setting instead, from dark to light, and dashes show the estimator. Markers go with the colour. A
dense curve has none, since they would pass for its points, and so it gets dashes of its own.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from .._base.errors import InputError
from .._estimators.registry import SUM
from .._experiment.theory import is_multiple
from .._slices import describe, other_axes, slices, uses_alpha
from ._colours import colour, dashes, line_styles, ramp
from ._preferences import Style, ink, marker_size, overridden
from ._style import literal

FEW_POINTS = 25  # A line with more is dense.
_MOST_LISTED = 24  # Values of a setting in a legend. The ramp's order tells those in between.
_NEUTRAL = "0.3"


class Slice(NamedTuple):
    """What one line shows, and how it looks in every panel."""

    label: str
    part: xr.Dataset
    style: Style


class Key(NamedTuple):
    """A legend that explains the colours and the dashes once each, and not line by line."""

    entries: dict[str, Line2D]
    title: str | None


def styled_slices(
    grid: xr.Dataset,
    along: Sequence[str],
    marked: bool,
    colours: Sequence[str] = (),
    keywords: Mapping[str, Any] = {},
) -> tuple[list[Slice], Key | None]:
    """The slices with the axes `along`, and their key if colour shows a setting.

    The user's `keywords` have the last word, also on whether the lines are `marked`.
    """
    parts = [part for _, part in slices(grid, *along)]
    varied = [dim for dim in other_axes(grid, *along, "estimator") if grid.sizes[dim] > 1]
    given = {key: value for key, value in overridden({}, keywords).items() if value is not None}
    labels = _given_labels(given.pop("label", None), len(parts))
    colours = [given.pop("color")] * len(parts) if "color" in given else colours
    marked = marked and "marker" not in given  # One marker for all would tell no lines apart.
    styles = line_styles(map(_usual_colour, parts), colours, marked=marked)
    setting = None if labels or len(colours) else _setting_in_colour(grid, varied)
    key = None
    if setting is not None:
        styles, key = _by_setting(grid, parts, styles, varied, setting, marked, given)
    elif marked and varied and not len(colours):
        styles = _with_shared_dashes(parts, styles, varied)
    labels = labels or [literal(_name(grid, part, varied)) for part in parts]
    styles = [style | given for style in styles]
    return list(map(Slice, labels, parts, styles)), key


def _given_labels(label: Any, count: int) -> list[str]:
    """As in Matplotlib, there is one label for all lines, or one for each."""
    if isinstance(label, str) or not np.iterable(label):
        return [] if label is None else [str(label)] * count
    if len(labels := list(map(str, label))) != count:
        raise InputError(f"label has {len(labels)} entries for {count} lines. Give one for each.")
    return labels


def _usual_colour(part: xr.Dataset) -> str:
    at_one_alpha = "alpha" in part.coords and part.alpha.ndim == 0
    return colour(str(part.estimator.item()), at_one_alpha and _is_difference(part))


def _is_difference(part: xr.Dataset) -> bool:
    return bool(is_multiple(part.alpha.item() + SUM, np.pi))


def is_sum_and_difference(grid: xr.Dataset) -> bool:
    """Whether these two are the grid's only projections. They then go by their names."""
    if "alpha" not in grid.coords or grid.alpha.shape != (2,):
        return False
    return bool(is_multiple(np.sort(grid.alpha.values % np.pi) - [SUM, 3 * SUM], np.pi).all())


def _name(grid: xr.Dataset, part: xr.Dataset, dims: Sequence[str]) -> str:
    def word(dim: str) -> str:
        if dim == "alpha" and is_sum_and_difference(grid):
            return "difference" if _is_difference(part) else "sum"
        return describe(part, [dim])

    return ", ".join(map(word, ["estimator", *_axes_that_count(part, dims)]))


def _axes_that_count(part: xr.Dataset, dims: Sequence[str]) -> list[str]:
    return [dim for dim in dims if dim != "alpha" or uses_alpha(part)]


def _setting_in_colour(grid: xr.Dataset, varied: list[str]) -> str | None:
    settings = _axes_that_count(grid, varied)
    settings = [dim for dim in settings if dim != "alpha" or not is_sum_and_difference(grid)]
    setting = max(settings, key=grid.sizes.__getitem__, default=None)
    return setting if setting and grid.sizes[setting] > grid.estimator.size else None


def _by_setting(
    grid: xr.Dataset,
    parts: list[xr.Dataset],
    usual: list[Style],
    varied: list[str],
    setting: str,
    marked: bool,
    given: Style,
) -> tuple[list[Style], Key]:
    """Colour shows the setting, and dashes show the group of lines that differ only in that."""
    values = sorted(grid[setting].values.tolist())
    shades = dict(zip(values, line_styles(ramp(len(values)), marked=marked), strict=True))
    names = [_name(grid, part, [dim for dim in varied if dim != setting]) for part in parts]
    order = list(dict.fromkeys(names))
    styles, groups = [], {}
    for name, part, own in zip(names, parts, usual, strict=True):
        dashed = {"linestyle": dashes(order.index(name))} if len(order) > 1 else {}
        if _axes_that_count(part, [setting]):
            styles.append(shades[part[setting].item()] | dashed)
            groups[name] = {"color": _NEUTRAL} | dashed
        else:
            styles.append(groups.setdefault(name, own | dashed))
    listed = values[:: math.ceil(len(values) / _MOST_LISTED)]
    entries = {describe(xr.Dataset({setting: each}), [setting]): shades[each] for each in listed}
    if len(order) > 1:
        entries = {name: each | {"linestyle": "-"} for name, each in entries.items()} | groups
    handles = {literal(name): sample(style | given) for name, style in entries.items()}
    return styles, Key(handles, literal(order[0]) if len(order) == 1 else None)


def sample(style: Style) -> Line2D:
    """A line for a legend. It has no points to choose markers from."""
    return Line2D([], [], **{key: value for key, value in style.items() if key != "markevery"})


def _with_shared_dashes(
    parts: list[xr.Dataset], styles: list[Style], varied: list[str]
) -> list[Style]:
    """Give lines with the same settings the same dashes, so that one bound can match them all."""
    settings = [describe(part, varied) for part in parts]
    order = list(dict.fromkeys(settings))
    return [
        style | {"linestyle": dashes(order.index(each))}
        for each, style in zip(settings, styles, strict=True)
    ]


def guide_style(owners: list[Style], linestyle: str) -> Style:
    """For what theory says of some lines: black, and thinner than they are."""
    return {"color": ink(), "linestyle": linestyle, "linewidth": 0.7 * owners[0]["linewidth"]}


def bound_styles(owners: list[list[Style]]) -> list[Style]:
    """A style for each bound, from those of the lines that it belongs to.

    Bounds are black, unless the colours of their lines differ from bound to bound. Then each takes
    that colour and marker. If colour does not tell all bounds apart, each has the dashes of its
    first line.
    """

    def shared(lines: list[Style], key: str) -> Style:
        same = all(np.array_equal(each.get(key, ""), lines[0].get(key, "")) for each in lines)
        return {key: lines[0][key]} if same and key in lines[0] else {}

    if len(owners) < 2:
        return [guide_style(each, ":") for each in owners]
    thin = guide_style(owners[0], ":")
    hollow: Style = {
        "markerfacecolor": "white",
        "markersize": marker_size(0.8),
        "markeredgewidth": 0.7,
    }
    styles = [thin | hollow | shared(each, "color") | shared(each, "marker") for each in owners]
    colours = {to_hex(each["color"]) for each in styles}
    if len(colours) == len(styles):
        return styles
    thinner = {"linewidth": 0.6 * thin["linewidth"]}
    return [
        (style if len(colours) > 1 else thin) | thinner | {"linestyle": lines[0]["linestyle"]}
        for style, lines in zip(styles, owners, strict=True)
    ]
