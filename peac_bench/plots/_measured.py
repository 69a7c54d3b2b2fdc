"""Pictures of measured shots and of the fits to them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._base.checks import Array
from .._estimators.apply import fit_signal
from .._experiment.density import density
from ..measured import Curve
from ..measured._groups import split
from ._shots import paper_bins
from ._style import (
    COLOURS,
    axes_or_current,
    legend,
    line_style,
    literal,
    panels,
    point_style,
    title,
)

_SMOOTH = 600  # Points of a drawn curve
SHOTS: dict[str, Any] = {"color": "0.6", "label": "shots"}
FOLDED_THETA = "θ / π, folded"
_SETTINGS = {"time": ("T (ms)", 1e3), "delay": ("δT (µs)", 1e6)}
_OBSERVABLES = {"amplitude": ("amplitude", 1.0), "theta": (FOLDED_THETA, 1 / math.pi)}


def histogram(signal: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the shots of one signal in the paper's bins, with the density from both fits."""
    ax, [shots] = axes_or_current(ax), split(None, signal=signal)[0].signals
    ax.hist(shots, paper_bins(shots), density=True, **SHOTS)
    top, s = ax.get_ylim()[1], np.linspace(*ax.get_xlim(), _SMOOTH)
    for index, method in enumerate(("lsq", "mle")):
        if not (found := fit_signal(shots, method)).status:
            label = f"{method.upper()}: A = {found.amplitude:.3g}, σ = {found.sigma:.2g}"
            values = density(s, found.amplitude, found.sigma, found.mean)
            ax.plot(s, values, label=label, **line_style(index))
    ax.set(xlabel="signal", ylabel="probability density", ylim=(0, 1.5 * top))
    legend(ax)
    return ax


def ellipse(
    plus: ArrayLike, minus: ArrayLike, thetas: Mapping[str, float], ax: Axes | None = None
) -> Axes:
    """Draw the pairs of shots, with an ellipse for each labelled θ.

    The ellipses take their centre and size from each signal's own fit, so they differ only in θ.
    """
    [group] = split(None, plus=plus, minus=minus)
    return draw_ellipses(group.signals, thetas, axes_or_current(ax))


def draw_ellipses(signals: Array, thetas: Mapping[str, float], ax: Axes) -> Axes:
    ax.plot(*signals, ".", markersize=3, **SHOTS)
    found, phi = fit_signal(signals, "mle"), np.linspace(0, 2 * np.pi, _SMOOTH)[:, None]
    for index, (name, theta) in enumerate(thetas.items()):
        points = found.mean + found.amplitude * np.cos(phi + np.array([theta, -theta]) / 2)
        ax.plot(*points.T, label=literal(f"{name}: {theta / np.pi:.3f}π"), **line_style(index))
    ax.set(xlabel="plus", ylabel="minus")
    legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def fitted_curve(curve: Curve, ax: Axes | None = None) -> Axes:
    """Draw one result of `magnetometry` or `velocimetry`: its points and its envelope or phase."""
    ax = axes_or_current(ax)
    (x_label, x_scale), (y_label, y_scale) = (
        _SETTINGS[curve.setting],
        _OBSERVABLES[curve.observable],
    )
    x = np.linspace(curve.x.min(), curve.x.max(), _SMOOTH)
    ax.plot(x * x_scale, curve.model(x) * y_scale, color=COLOURS[1], label="fit")
    points = curve.x * x_scale, curve.y * y_scale, np.nan_to_num(curve.y_uncertainty) * y_scale
    ax.errorbar(*points, label="data", **point_style(0))
    ax.set(xlabel=x_label, ylabel=y_label)
    legend(ax)
    return ax


def curves_figure(curves: Mapping[str, Curve]) -> Figure:
    columns = min(len(curves), 2)
    figure, axes = panels(math.ceil(len(curves) / columns), columns)
    for (method, curve), ax in zip(curves.items(), axes.flat, strict=False):
        title(fitted_curve(curve, ax), method)
    for ax in axes.flat[len(curves) :]:
        ax.set_axis_off()
    return figure
