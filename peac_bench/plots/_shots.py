"""Shots as they are, with no fit."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._estimators.interface import SUM
from .._experiment.projection import project
from ..measured._groups import split
from ._style import COLOURS, axes_or_current, cell_edges

_FINER = 2  # Than the paper's bins, since one range serves wide and narrow signals
_HEADROOM = 1.3  # The darkest colour, over a typical column's peak
_MARGIN = 0.22  # The depth of a histogram, over the scatter's side


def density_map(setting: ArrayLike, signal: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the histogram of a signal at each value of a setting, as a column of colour.

    Give one `setting` and one `signal` for each shot. The amplitude's collapse shows as the two
    dark edges meeting.
    """
    ax, groups = axes_or_current(ax), split(checks.real_array("setting", setting), signal=signal)
    places = np.array([group.label for group in groups])
    if not np.isfinite(places).all():
        raise ValueError("A setting is infinite. Remove it, or mark it as missing with NaN.")
    columns = [group.signals[0] for group in groups]
    bins = np.histogram_bin_edges(np.concatenate(columns), _FINER * min(map(paper_bins, columns)))
    heights = np.transpose([np.histogram(shots, bins, density=True)[0] for shots in columns])
    # Collapsed columns may exceed the scale, or they would leave the others pale.
    top = _HEADROOM * np.median(heights.max(axis=0))
    mesh = ax.pcolormesh(
        cell_edges(places), bins, heights, cmap="Blues", vmin=0, vmax=top, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label="probability density", extend="max")
    ax.set(xlabel="setting", ylabel="signal")
    return ax


def rotated_scatter(plus: ArrayLike, minus: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the shots along their sum and their difference, with a histogram of each at the margin.

    These are the ellipse's principal axes, if the two amplitudes are equal.
    """
    ax, [group] = axes_or_current(ax), split(None, plus=plus, minus=minus)
    total, difference = pair = project(
        group.signals[0], group.signals[1], np.array([[SUM], [3 * SUM]])
    )
    ax.plot(total, difference, ".", color=COLOURS[0], markersize=3)
    reach = 0.53 * np.ptp(pair, axis=1).max() or 1.0
    x, y = ((each.min() + each.max()) / 2 + np.array([-reach, reach]) for each in pair)
    ax.set(xlabel="sum", ylabel="difference", xlim=x, ylim=y, aspect="equal")
    top = ax.inset_axes((0, 1.02, 1, _MARGIN), sharex=ax)
    side = ax.inset_axes((1.02, 0, _MARGIN, 1), sharey=ax)
    top.hist(total, paper_bins(total), color=COLOURS[1])
    side.hist(difference, paper_bins(difference), color=COLOURS[4], orientation="horizontal")
    top.set_axis_off()
    side.set_axis_off()
    return ax


def paper_bins(shots: Array) -> int:
    return math.ceil(math.sqrt(len(shots)))
