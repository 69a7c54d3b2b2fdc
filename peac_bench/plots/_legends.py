"""Legends, and how they are kept from hiding a line."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

from ._preferences import Style, is_set, preferred

Entries = dict[str, Any]  # What a legend shows, by its label

_CLEARANCE = 5  # Pixels between a legend and the nearest line
_LOWEST = 0.4  # The share of its height that a panel keeps above a legend
_MOST_COLUMNS = 5


def _look() -> Style:
    size = preferred("legend.fontsize", "small")
    return {
        "fontsize": size,
        "title_fontsize": preferred("legend.title_fontsize", size),
        "handlelength": preferred("legend.handlelength", 3),  # Long enough to show the dashes
    }


def plain_legend(ax: Axes, **place: Any) -> None:
    if labelled(ax):
        ax.legend(**_look(), **({} if is_set("legend.loc") else place))


def clear_legend(ax: Axes, entries: Entries, title: str | None = None) -> None:
    """Put the legend on a free part of the panel, or below the panel if there is none."""
    if not entries:
        return
    inside = ax.legend(entries.values(), entries, title=title, **_look())
    inside.set_in_layout(False)
    if not is_set("legend.loc") and _hides_something(inside, ax):
        _legend_under(ax, entries, title)


def _hides_something(legend: Legend, ax: Axes) -> bool:
    box = legend.get_window_extent().padded(_CLEARANCE)
    if box.width > ax.bbox.width or box.height > ax.bbox.height:
        return True
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        joined = line.get_linestyle() != "None" and np.isfinite(path.vertices).any()
        if box.count_contains(path.vertices) or (joined and path.intersects_bbox(box, False)):
            return True
    filled = (each for each in ax.collections if isinstance(each, PolyCollection))
    bands = [(each.get_transform(), path) for each in filled for path in each.get_paths()]
    return any(place.transform_path(path).intersects_bbox(box) for place, path in bands)


def _legend_under(ax: Axes, entries: Entries, title: str | None = None) -> None:
    """Put the legend under the label of the horizontal axis, where it takes none of the width."""
    figure = ax.figure.figure  # The whole figure, also of a subfigure
    labels = ax.xaxis.get_tightbbox() or ax.bbox
    drop = ScaledTranslation(0, (labels.y0 - ax.bbox.y0) / figure.dpi, figure.dpi_scale_trans)
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + drop, "title": title}
    legend = _in_columns(ax.legend, entries, ax.bbox.width, loc="upper center", **place)
    # Shorten the panel as a colour bar would, unless a layout engine sees to it.
    if (cell := ax.get_subplotspec()) is not None and figure.get_layout_engine() is None:
        whole = cell.get_position(figure)
        needed = legend.get_window_extent().padded(_CLEARANCE).height / figure.bbox.height
        height = max(whole.height - needed, _LOWEST * whole.height)
        ax.set_position((whole.x0, whole.y1 - height, whole.width, height))
        ax.set_in_layout(True)  # Setting a position has turned this off.


def legend_below(figure: Figure, entries: Entries, may_grow: bool) -> None:
    """One legend under all panels."""
    if not entries:
        return
    legend = _in_columns(figure.legend, entries, figure.bbox.width, loc="outside lower center")
    if may_grow:
        figure.set_figheight(
            figure.get_figheight() + legend.get_window_extent().height / figure.dpi
        )


def _in_columns(
    make: Callable[..., Legend], entries: Entries, width: float, **place: Any
) -> Legend:
    """A legend without a frame, in as many columns as fit into this many pixels."""
    look = _look() | {"frameon": False, "columnspacing": preferred("legend.columnspacing", 1.2)}
    for columns in range(min(len(entries), _MOST_COLUMNS), 0, -1):
        legend = make(entries.values(), entries, ncols=columns, **look, **place)
        if legend.get_window_extent().width < width or columns == 1:
            break
        legend.remove()
    return legend


def labelled(*axes: Axes) -> Entries:
    """What is drawn on these panels, by its label."""
    found = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in axes)
    return {label: handle for pairs in found for handle, label in pairs}
