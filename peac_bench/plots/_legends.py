"""Legends that hide no line."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

_LOOK: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "handlelength": 3}
_CLEARANCE = 5  # Pixels between a legend and the nearest line
_NARROWEST = 0.4  # The share of its width that a panel keeps beside a legend


def clear_legend(ax: Axes, entries: dict[str, Any], title: str | None = None) -> None:
    """Put the legend on a free part of the panel, or beside the panel if there is none."""
    if not entries:
        return
    inside = ax.legend(entries.values(), entries, title=title, loc="best", **_LOOK)
    inside.set_in_layout(False)
    if not _hides_something(inside, ax):
        return
    beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    beside |= {"labelspacing": 0.25, "columnspacing": 1, "title": title} | _LOOK
    legend = ax.legend(entries.values(), entries, **beside)
    if (columns := math.ceil(legend.get_window_extent().height / ax.bbox.height)) > 1:
        legend = ax.legend(entries.values(), entries, ncols=columns, **beside)
    _make_room(legend, ax)


def _hides_something(legend: Legend, ax: Axes) -> bool:
    box = legend.get_window_extent().padded(_CLEARANCE)
    if box.width > ax.bbox.width or box.height > ax.bbox.height:
        return True
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        joined = line.get_linestyle() != "None" and np.isfinite(path.vertices).any()
        if box.count_contains(path.vertices) or (joined and path.intersects_bbox(box, False)):
            return True
    return False


def _make_room(legend: Legend, ax: Axes) -> None:
    """Narrow the panel as a colour bar does, unless a layout engine sees to it."""
    figure, cell = ax.figure.figure, ax.get_subplotspec()  # The whole figure, also of a subfigure
    if cell is None or figure.get_layout_engine() is not None:
        return
    whole = cell.get_position(figure)
    width = whole.width - legend.get_window_extent().width / figure.bbox.width
    ax.set_position((whole.x0, whole.y0, max(width, _NARROWEST * whole.width), whole.height))
    ax.set_in_layout(True)  # Setting a position has turned this off.


def legend_below(figure: Figure, entries: dict[str, Any]) -> None:
    """One legend under all panels, in as many columns as fit. The figure grows to hold it."""
    if not entries:
        return
    for columns in range(min(len(entries), 4), 0, -1):
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": columns}
        legend = figure.legend(entries.values(), entries, frameon=False, **place, **_LOOK)
        box = legend.get_window_extent()
        if box.width < figure.bbox.width or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def labelled(ax: Axes) -> dict[str, Any]:
    """What is drawn on a panel, by its label."""
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))
