"""How the lines of a grid are told apart, in colour and in greyscale.

Colour and marker show the estimator. If a setting has more values than there are estimators, they
show that setting instead, from dark to light. Dashes show whatever else varies.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.lines import Line2D

from .._slices import describe, other_axes, slices, uses_alpha
from ._colours import DASHES, Style, line_styles, ramp
from ._style import literal

_MOST_LISTED = 24  # Values of a setting in a legend. The ramp's order tells those in between.
_NEUTRAL = "0.3"
# In greyscale the markers tell the lines apart, so they must stand out from the lines.
_MARKED: Style = {"markersize": 4.5, "markeredgecolor": "0.15", "markeredgewidth": 0.5}


class Slice(NamedTuple):
    """What one line shows, and how it looks in every panel."""

    name: str
    part: xr.Dataset
    style: Style


class Key(NamedTuple):
    """A legend that explains the colours and the dashes once each, and not line by line."""

    entries: dict[str, Line2D]
    title: str | None


def styled_slices(
    grid: xr.Dataset, x: str, colours: Sequence[str] = ()
) -> tuple[list[Slice], Key | None]:
    """The slices along `x`, and their key if colour shows a setting."""
    parts = list(slices(grid, x))
    names = (str(part.estimator.item()) for _, part in parts)
    styles = [each | _MARKED for each in line_styles(names, colours)]
    varied = [dim for dim in other_axes(grid, x, "estimator") if grid.sizes[dim] > 1]
    settings = [dim for dim in varied if dim != "alpha" or uses_alpha(grid)]
    setting = max(settings, key=grid.sizes.__getitem__, default=None)
    if len(colours) or setting is None or grid.sizes[setting] <= grid.estimator.size:
        styles = styles if len(colours) else _with_shared_dashes(parts, styles, varied)
        return [Slice(*each, style) for each, style in zip(parts, styles, strict=True)], None

    values = sorted(grid[setting].values.tolist())
    ramped = line_styles([""] * len(values), ramp(len(values)))
    shades = {value: each | _MARKED for value, each in zip(values, ramped, strict=True)}
    dashes: dict[str, Style] = {}
    styled = []
    for (name, part), own in zip(parts, styles, strict=True):
        dims = _axes_that_count(part, varied)
        group = describe(part, ["estimator", *(dim for dim in dims if dim != setting)])
        shade = shades[part[setting].item()] if setting in dims else own
        sample = {"color": _NEUTRAL, "linewidth": shade["linewidth"]} if setting in dims else own
        dashed: Style = {"linestyle": DASHES[len(dashes) % len(DASHES)]}
        linestyle = dashes.setdefault(group, sample | dashed)["linestyle"]
        styled.append(Slice(name, part, shade | {"linestyle": linestyle}))
    listed = values[:: math.ceil(len(values) / _MOST_LISTED)]
    entries = {describe(xr.Dataset({setting: each}), [setting]): shades[each] for each in listed}
    if len(dashes) > 1:
        entries |= dashes
    handles = {literal(label): Line2D([], [], **style) for label, style in entries.items()}
    return styled, Key(handles, literal(next(iter(dashes))) if len(dashes) == 1 else None)


def _axes_that_count(part: xr.Dataset, varied: list[str]) -> list[str]:
    return [dim for dim in varied if dim != "alpha" or uses_alpha(part)]


def _with_shared_dashes(
    parts: list[tuple[str, xr.Dataset]], styles: list[Style], varied: list[str]
) -> list[Style]:
    """Give lines with the same settings the same dashes, so that one bound can match them all."""
    if not varied:
        return styles
    settings = [describe(part, varied) for _, part in parts]
    order = list(dict.fromkeys(settings))
    return [
        style | {"linestyle": DASHES[order.index(each) % len(DASHES)]}
        for each, style in zip(settings, styles, strict=True)
    ]


def matching_styles(owners: list[list[Style]], linestyle: str) -> list[Style]:
    """A style for each guide, such as a bound, from those of the lines that it belongs to.

    Guides are black, unless the colours of their lines differ from guide to guide. Then each takes
    that colour and marker. If colour does not tell all guides apart, each has its lines' dashes.
    """
    thin: Style = {"color": "black", "linestyle": linestyle, "linewidth": 1}
    if len(owners) == 1:
        return [thin]

    def shared(lines: list[Style], *keys: str) -> dict[str, Any]:
        return {k: lines[0][k] for k in keys if all(each[k] == lines[0][k] for each in lines)}

    hollow: Style = {"markerfacecolor": "white", "markersize": 3.5, "markeredgewidth": 0.7}
    styles = [thin | hollow | shared(lines, "color", "marker") for lines in owners]
    colours = {each["color"] for each in styles}
    if len(colours) == len(styles):
        return styles
    return [
        (style if len(colours) > 1 else thin) | {"linewidth": 0.6} | shared(lines, "linestyle")
        for style, lines in zip(styles, owners, strict=True)
    ]
