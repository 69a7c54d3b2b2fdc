"""The figure of ``peac-bench fit``."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from numpy.typing import ArrayLike

from .._base.console import decimals_for
from .._base.errors import InputError
from .._experiment.theory import project
from .._groups import label_text, split
from ..measured import Phase, Report
from ._colours import as_points, estimator_styles
from ._legends import plain_legend
from ._preferences import Style, ink, marker_size, preferred
from ._scales import label_axis, name_ticks
from ._shots import DARK, SMOOTH, dots, histogram
from ._style import guide, literal, panels, title

_OUTLIERS: Style = {"marker": "x", "ls": "none"}
_FLAGGED: Style = {"color": DARK, "marker": "o", "ls": "none", "fillstyle": "none", "mew": 0.6}
_LINEAR = 5  # Distances beyond this many σ are drawn on a logarithmic scale.
_MANY_SHOTS = 3000  # More are drawn as smaller dots, and as pixels also in a PDF.


def report(
    reports: Report | Sequence[Report],
    *,
    by: str = "group",
    details: bool = False,
    **keywords: Any,
) -> Figure:
    """Draw the figure of ``peac-bench fit --plot``.

    The top row shows the shots with the ellipse of the quoted θ, and the results with their
    intervals. Below are each shot's distance from the fitted ellipse, and the histogram of S(α)
    with PEAC's two fits.

    Parameters
    ----------
    reports
        One result of `measured.analyse`, or a list of them. Of several, the results are the quoted
        θ of every group. The other panels then show the first group that fixes no θ, or else the
        first with another fault, or else the first of all.
    by
        What the labels of the groups are, for the axis.
    details
        Whether to show every estimator's θ for each of several groups.
    **keywords
        For Matplotlib's `figure`, such as `figsize`.
    """
    reports = list(reports) if isinstance(reports, Iterable) else [reports]
    if not (reports and all(isinstance(each, Report) for each in reports)):
        raise InputError("Give a Report from measured.analyse, or a list of them.")
    shown = max(reports, key=lambda each: (np.isnan(each.offsets).any(), each.verdict != "ok"))
    figure, ((pairs, results), (residuals, projection)) = panels(2, 2, **keywords)
    shots = shown.shots
    _pairs(shown, shots, pairs)
    if len(reports) > 1:
        title(pairs, f"{by} = {label_text(shown.group)}: {shown.verdict}")
        _of_groups(reports, by, details, results)
    else:
        title(pairs, f"Verdict: {shown.verdict}")
        _of_estimators(shown, results)
    _residuals(shots, residuals)
    histogram(project(shots.plus.values, shots.minus.values, shown.alpha), projection)
    projection.set_xlabel(f"S(α = {shown.alpha / np.pi:.3g}π)")
    return figure


def mixture_figure(
    signal: ArrayLike, phases: Sequence[Phase], by: ArrayLike | None = None, name: str = "group"
) -> Figure:
    """The shots of the first group, and θ of every group if there are several."""
    first, *others = split(by, signal=signal)
    figure, [axes] = panels(1, 2 if others else 1)
    histogram(first.signals[0], axes[0])
    if others:
        title(axes[0], f"{name} = {first.name}")
        _by_group(phases, _lay_out_groups(phases, name, axes[1]), axes[1])
        plain_legend(axes[1])
    return figure


def _pairs(shown: Report, shots: xr.Dataset, ax: Axes) -> None:
    """Without a quote, each estimator gets an ellipse. As in the paper, `minus` is horizontal."""
    _scatter(shots.minus, shots.plus, shots.outlier, ax)
    best, phi = shown.quote, np.linspace(0, 2 * np.pi, SMOOTH)[:, None]
    # Beneath the shots, unless there are so many that they would hide it
    layer = 3 if shots.sizes["row"] > _MANY_SHOTS else 1
    phases = [best] if best else shown.phases
    for each, style in zip(phases, estimator_styles(p.estimator for p in phases), strict=True):
        theta, label = (each.corrected, "quoted θ") if best else (each.theta, each.estimator)
        points = shown.offsets + shown.amplitudes * np.cos(phi + np.array([theta, -theta]) / 2)
        if np.isfinite(points).all():
            look: Style = {"color": style["color"], "linewidth": preferred("lines.linewidth", 1)}
            ax.plot(*points.T[::-1], zorder=layer, label=literal(label), **look)
    ax.set(xlabel="minus", ylabel="plus")
    ax.locator_params(nbins=5)
    plain_legend(ax)


def _scatter(x: xr.DataArray, y: xr.DataArray, outlier: xr.DataArray, ax: Axes) -> None:
    many = len(x) > _MANY_SHOTS
    size = preferred("lines.markersize", 1.5 if many else 4)
    look: Style = dots(DARK) | {"markersize": size, "markeredgewidth": 0}
    ax.plot(x[~outlier], y[~outlier], rasterized=many, **look)
    if outlier.any():
        crosses: Style = _OUTLIERS | {
            "color": ink(),
            "markersize": marker_size(1.1),
            "rasterized": many,
        }
        ax.plot(x[outlier], y[outlier], label="outliers", **crosses)


def _residuals(shots: xr.Dataset, ax: Axes) -> None:
    ax.set(xlabel="shared phase φ / π", ylabel="distance from the fitted ellipse / σ", xlim=(0, 2))
    if shots.residual.isnull().all():
        ax.text(0.5, 0.5, "No ellipse fits.", ha="center", transform=ax.transAxes)
        return
    ax.axhline(0, **guide())
    _scatter(shots.phase / math.pi, shots.residual, shots.outlier, ax)
    if (farthest := float(abs(shots.residual).max())) > 3 * _LINEAR:
        ax.set_yscale("symlog", linthresh=_LINEAR, linscale=2)
        ticks = np.r_[3, 10 ** np.arange(1, math.log10(farthest))]
        ax.yaxis.set_major_locator(FixedLocator([*-ticks, 0, *ticks]))
        ax.yaxis.set_major_formatter("{x:g}")
        label_axis(ax.yaxis, ax.get_ylabel())


def _of_estimators(shown: Report, ax: Axes) -> None:
    """The quoted interval as a band, and each estimator's beside it."""
    best = shown.quote
    phases = {each.estimator: each for each in [best, *shown.phases] if each}
    theta, errors = _with_errors(list(phases.values()), ax.xaxis)
    for place, style in enumerate(styles := estimator_styles(phases)):
        ax.errorbar(theta[place], place, xerr=errors[:, [place]], **as_points(style))
    ax.set_yticks(range(len(phases)), [literal(name, 18, rows=1) for name in phases])
    ax.set_ylim(len(phases) - 0.5, -0.5)
    ax.locator_params(axis="x", nbins=4)
    if best is None:
        title(ax, "Nothing to quote")
        return
    ax.axvspan(best.lower, best.upper, color=styles[0]["color"], alpha=0.15, linewidth=0)
    form = f".{decimals_for((best.upper - best.lower) / 2)}f"
    quote = f"Quote θ = {best.corrected:{form}} rad ({best.lower:{form}} to {best.upper:{form}})"
    title(ax, quote, letters=len(quote))


def _of_groups(reports: Sequence[Report], name: str, details: bool, ax: Axes) -> None:
    quotes = [each.quote for each in reports if each.quote]
    everything = [phase for each in reports for phase in each.phases]
    places = _lay_out_groups(everything, name, ax)
    if details or not quotes:
        _by_group(everything + [each for each in quotes if each not in everything], places, ax)
        title(ax, "Each estimator's θ")
    else:
        _by_group(quotes, places, ax)
        title(ax, "The quoted θ")
    if faulty := [each.quote for each in reports if each.quote and each.verdict != "ok"]:
        points = [places[each.group] for each in faulty], [each.corrected for each in faulty]
        ax.plot(*points, markersize=marker_size(2), label="verdict is not ok", **_FLAGGED)
    plain_legend(ax)


def _lay_out_groups(phases: Sequence[Phase], name: str, ax: Axes) -> dict[Any, Any]:
    """Label the horizontal axis, and return each group's place on it."""
    labels = list(dict.fromkeys(each.group for each in phases))
    ax.set_xlabel(literal(name))
    if isinstance(labels[0], str | timedelta):
        return dict(zip(labels, name_ticks(ax.xaxis, list(map(label_text, labels))), strict=True))
    if isinstance(labels[0], date):
        ax.xaxis_date()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    return dict(zip(labels, labels, strict=True))


def _by_group(phases: Sequence[Phase], places: dict[Any, Any], ax: Axes) -> None:
    theta, errors = _with_errors(phases, ax.yaxis)
    names = dict.fromkeys(each.estimator for each in phases)
    for name, style in zip(names, estimator_styles(names), strict=True):
        own = [index for index, each in enumerate(phases) if each.estimator == name]
        groups = [places[phases[index].group] for index in own]
        ax.errorbar(groups, theta[own], errors[:, own], label=literal(name), **as_points(style))


def _with_errors(phases: Sequence[Phase], axis: Any) -> tuple[Any, Any]:
    """θ and its two error bars: the intervals, or else the uncertainties. The `axis` says which."""
    if any(not math.isnan(each.lower) for each in phases):
        values = [(p.corrected, p.corrected - p.lower, p.upper - p.corrected) for p in phases]
        axis.set_label_text("corrected θ and its interval (rad)")
    else:
        values = [(p.theta, p.uncertainty, p.uncertainty) for p in phases]
        axis.set_label_text("θ (rad)")
    theta, *errors = np.transpose(values)
    return theta, np.nan_to_num(errors)
