"""The figure of ``peac-bench fit``."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from numpy.typing import ArrayLike

from .._experiment.theory import project
from .._groups import split
from ..measured import Phase, Report
from ..measured._verdict import Finding, Verdict
from ._colours import as_points, line_styles
from ._shots import BESIDE, FOLDED_THETA, SHOTS, draw_ellipses, histogram
from ._style import GUIDE, label_axis, legend, literal, name_ticks, panels, title

_OUTLIERS: dict[str, Any] = {"color": "black", "marker": "x", "ls": "none", "markersize": 5}
_LINEAR = 5  # Distances beyond this many σ are drawn on a logarithmic scale.


def report(reports: Report | Sequence[Report]) -> Figure:
    """Draw the figure of ``peac-bench fit --plot``.

    It shows the histogram of S(α) with PEAC's two fits, the pairs of shots with each estimator's
    ellipse, and each shot's distance from the fitted ellipse.

    Parameters
    ----------
    reports
        One result of `measured.analyse`, or a list of them. Of several, those panels show the group
        with the most serious verdict, and a fourth shows θ of every group.
    """
    reports = list(reports) if isinstance(reports, Iterable) else [reports]
    if not (reports and all(isinstance(each, Report) for each in reports)):
        raise ValueError("Give a Report from measured.analyse, or a list of them.")
    shown = max(reports, key=lambda each: list(Verdict).index(each._finding.verdict))
    figure, grid = panels(2, 2) if len(reports) > 1 else panels(1, 3)
    (plus, minus), axes = shown._shots.signals, grid.ravel()
    histogram(project(plus, minus, shown.alpha), axes[0])
    axes[0].set_xlabel(f"S(α = {shown.alpha / np.pi:.3g}π)")
    _pairs(shown, axes[1])
    _residuals(shown._finding, axes[2])
    if len(reports) > 1:
        title(axes[0], f"Shots{shown._shots.where}")
        _by_group([phase for each in reports for phase in each.phases], axes[-1])
    return figure


def mixture_figure(
    signal: ArrayLike, phases: Sequence[Phase], by: ArrayLike | None = None
) -> Figure:
    """The shots of the first group, and θ of every group if there are several."""
    first, *others = split(by, signal=signal)
    figure, [axes] = panels(1, 2 if others else 1)
    histogram(first.signals[0], axes[0])
    if others:
        title(axes[0], f"Shots{first.where}")
        _by_group(phases, axes[1])
    return figure


def _pairs(shown: Report, ax: Axes) -> None:
    signals, outlying = shown._shots.signals, shown._finding.outlying
    if outlying.any():
        ax.plot(*signals[::-1, outlying], label="outliers", **_OUTLIERS)
    thetas = {each.estimator: each.theta for each in [*shown.phases, shown.quote] if each}
    draw_ellipses(signals[:, ~outlying], thetas, ax)


def _residuals(finding: Finding, ax: Axes) -> None:
    ax.set(xlabel="shared phase φ / π", ylabel="distance from the fitted ellipse / σ", xlim=(0, 2))
    if (places := finding.residuals) is None:
        ax.text(0.5, 0.5, "No ellipse fits.", ha="center", transform=ax.transAxes)
        return
    points = np.array([(places.angle + places.tip) / math.pi % 2, places.distance])
    outlying = finding.outlying
    ax.axhline(0, **GUIDE)
    ax.plot(*points[:, ~outlying], ".", markersize=3, **SHOTS)
    ax.plot(*points[:, outlying], **_OUTLIERS)
    if (farthest := np.abs(places.distance).max()) > 3 * _LINEAR:
        ax.set_yscale("symlog", linthresh=_LINEAR, linscale=2)
        ticks = np.r_[3, 10 ** np.arange(1, math.log10(farthest))]
        ax.yaxis.set_major_locator(FixedLocator([*-ticks, 0, *ticks]))
        ax.yaxis.set_major_formatter("{x:g}")
        label_axis(ax.yaxis, ax.get_ylabel())


def _by_group(phases: Sequence[Phase], ax: Axes) -> None:
    """Corrected, with the intervals, if there are any."""
    corrected = any(not math.isnan(each.lower) for each in phases)
    labels = list(dict.fromkeys(each.group for each in phases))
    named = isinstance(labels[0], str)
    places = dict(zip(labels, name_ticks(ax.xaxis, labels) if named else labels, strict=True))
    names = dict.fromkeys(each.estimator for each in phases)
    for name, style in zip(names, line_styles(names), strict=True):
        own = [each for each in phases if each.estimator == name]
        groups = [places[each.group] for each in own]
        values = [
            (p.corrected, p.corrected - p.lower, p.upper - p.corrected)
            if corrected
            else (p.theta, p.uncertainty, p.uncertainty)
            for p in own
        ]
        theta, *errors = np.transpose(values) / np.pi
        ax.errorbar(groups, theta, np.nan_to_num(errors), label=literal(name), **as_points(style))
    ax.set(xlabel="group", ylabel=FOLDED_THETA + (", corrected" if corrected else ""))
    legend(ax, **BESIDE)
