"""Pictures of measured shots and of the fits to them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._estimators.compiling import HISTOGRAM_KERNELS, compile_kernels
from .._estimators.estimate import fit_signal
from .._estimators.registry import SUM
from .._experiment.theory import density, project
from .._groups import split
from ..measured import Curve
from ._colours import Style, colour, line_styles
from ._style import axes_or_current, cell_edges, legend, literal

SMOOTH = 600  # Points of a drawn curve
_SHOTS: dict[str, Any] = {"color": "0.6", "label": "shots"}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}  # For a legend
DARK = "0.25"  # Colour is kept for the estimators.
POINTS: dict[str, Any] = {"fmt": "o", "markersize": 3, "color": DARK}  # With error bars
_SETTINGS = {"time": ("T (ms)", 1e3), "delay": ("δT (µs)", 1e6)}
_OBSERVABLES = {"amplitude": ("amplitude", 1.0), "theta": ("θ / π, folded", 1 / math.pi)}

_MARKER_GAP = 0.03  # Between the markers of ellipses that coincide, over the panel's diagonal
_FINER = 2  # Than the paper's bins, since one range serves wide and narrow signals
_HEADROOM = 1.3  # The darkest colour, over a typical column's peak
_MARGIN = 0.22  # The depth of a histogram, over the scatter's side


def histogram(signal: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the shots of one signal in the paper's bins, with the density from both fits."""
    ax, [shots] = axes_or_current(ax), split(None, signal=signal)[0].signals
    compile_kernels([], HISTOGRAM_KERNELS, checks.workers(None))
    ax.hist(shots, paper_bins(shots), density=True, **_SHOTS)
    top, s = ax.get_ylim()[1], np.linspace(*ax.get_xlim(), SMOOTH)
    for method in ("lsq", "mle"):
        if not (found := fit_signal(shots, method)).status:
            label = f"{method.upper()}: A = {found.amplitude:.3g}, σ = {found.sigma:.2g}"
            values = density(s, found.amplitude, found.sigma, found.mean)
            ax.plot(s, values, label=label, color=colour(f"peac-{method}"))
    ax.set(xlabel="signal", ylabel="probability density", ylim=(0, 1.5 * top))
    legend(ax)
    return ax


def ellipse(
    plus: ArrayLike, minus: ArrayLike, thetas: Mapping[str, float], ax: Axes | None = None
) -> Axes:
    """Draw the pairs of shots, with an ellipse for each labelled θ.

    The ellipses take their centre and size from each signal's own fit, so they differ only in θ.
    Their markers take turns, so that each shows where they coincide. As in the paper, `minus` is on
    the horizontal axis.
    """
    ax, signals = axes_or_current(ax), split(None, plus=plus, minus=minus)[0].signals
    ax.plot(*signals[::-1], ".", markersize=3, **_SHOTS)
    found, phi = fit_signal(signals, "mle"), np.linspace(0, 2 * np.pi, SMOOTH)[:, None]
    styles = line_styles(map(str, thetas))
    for index, (name, theta) in enumerate(thetas.items()):
        points = found.mean + found.amplitude * np.cos(phi + np.array([theta, -theta]) / 2)
        turns = index * _MARKER_GAP, len(thetas) * _MARKER_GAP
        style: Style = {"linewidth": 0.7, "markersize": 5, "markevery": turns}
        ax.plot(
            *points.T[::-1], label=literal(f"{name}: {theta / np.pi:.3f}π"), **styles[index] | style
        )
    ax.set(xlabel="minus", ylabel="plus")
    legend(ax, **_BESIDE)
    return ax


def fitted_curve(curve: Curve, ax: Axes | None = None) -> Axes:
    """Draw one result of `magnetometry` or `velocimetry`: its points and its envelope or phase."""
    ax = axes_or_current(ax)
    (x_label, x_scale), (y_label, y_scale) = scales_of(curve)
    x = np.linspace(curve.x.min(), curve.x.max(), SMOOTH)
    ax.plot(x * x_scale, curve.model(x) * y_scale, color=_SHOTS["color"], label="fit")
    points = curve.x * x_scale, curve.y * y_scale, np.nan_to_num(curve.y_uncertainty) * y_scale
    ax.errorbar(*points, label="data", **POINTS)
    ax.set(xlabel=x_label, ylabel=y_label)
    legend(ax)
    return ax


def scales_of(curve: Curve) -> tuple[tuple[str, float], tuple[str, float]]:
    """For each axis: its label, and the factor from SI units and radians."""
    return _SETTINGS[curve.setting], _OBSERVABLES[curve.observable]


def density_map(setting: ArrayLike, signal: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the histogram of a signal at each value of a setting, as a column of colour.

    Give one `setting` and one `signal` for each shot. The amplitude's collapse shows as the two
    dark edges meeting.
    """
    ax, groups = axes_or_current(ax), split(checks.real_array("setting", setting), signal=signal)
    places = np.array([group.label for group in groups])
    if not np.isfinite(places).all():
        raise InputError("A setting is infinite. Remove it, or mark it as missing with NaN.")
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
    ax.plot(total, difference, ".", color=DARK, markersize=3)
    reach = 0.53 * np.ptp(pair, axis=1).max() or 1.0
    x, y = ((each.min() + each.max()) / 2 + np.array([-reach, reach]) for each in pair)
    ax.set(xlabel="sum", ylabel="difference", xlim=x, ylim=y, aspect="equal")
    top = ax.inset_axes((0, 1.02, 1, _MARGIN), sharex=ax)
    side = ax.inset_axes((1.02, 0, _MARGIN, 1), sharey=ax)
    top.hist(total, paper_bins(total), color=_SHOTS["color"])
    side.hist(difference, paper_bins(difference), color=_SHOTS["color"], orientation="horizontal")
    top.set_axis_off()
    side.set_axis_off()
    return ax


def paper_bins(shots: Array) -> int:
    return math.ceil(math.sqrt(len(shots)))
