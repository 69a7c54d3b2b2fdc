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
from ._colours import colour, estimator_styles, line_styles
from ._legends import plain_legend
from ._preferences import Style, overridden, preferred
from ._scales import cell_edges, suit_scale
from ._style import axes_or_current, literal

SMOOTH = 600  # Points of a drawn curve
_SHOTS: dict[str, Any] = {"color": "0.6", "label": "shots"}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}  # For a legend
DARK = "0.25"  # Colour is kept for the estimators.
_SETTINGS = {"time": ("T (ms)", 1e3), "delay": ("δT (µs)", 1e6)}
_OBSERVABLES = {"amplitude": ("amplitude", 1.0), "theta": ("θ / π, folded", 1 / math.pi)}

_MARKER_GAP = 0.03  # Between the markers of ellipses that coincide, over the panel's diagonal
_FINER = 2  # Than the paper's bins, since one range serves wide and narrow signals
_HEADROOM = 1.3  # The darkest colour, over a typical column's peak
_MARGIN = 0.22  # The depth of a histogram, over the scatter's side


def dots(colour: str) -> Style:
    """The look of single shots."""
    look = {"color": colour, "marker": preferred("lines.marker", "."), "linestyle": "none"}
    return look | {"markersize": preferred("lines.markersize", 3)}


def points() -> Style:
    """The look of points with error bars."""
    return dots(DARK) | {"marker": preferred("lines.marker", "o")}


def histogram(
    signal: ArrayLike, ax: Axes | None = None, *, legend: bool = True, **keywords: Any
) -> Axes:
    """Draw the shots of one signal in the paper's bins, with the density from both fits.

    `keywords` are for Matplotlib's `hist`.
    """
    ax, [shots] = axes_or_current(ax), split(None, signal=signal)[0].signals
    compile_kernels([], HISTOGRAM_KERNELS, checks.workers(None))
    bars: Style = {"bins": paper_bins(shots), "density": True}
    ax.hist(shots, **bars | _SHOTS | keywords)
    top, s = ax.get_ylim()[1], np.linspace(*ax.get_xlim(), SMOOTH)
    styles = line_styles([colour("peac-lsq"), colour("peac-mle")], marked=False)
    for method, style in zip(("lsq", "mle"), styles, strict=True):
        if not (found := fit_signal(shots, method)).status:
            label = f"{method.upper()}: A = {found.amplitude:.3g}, σ = {found.sigma:.2g}"
            ax.plot(s, density(s, found.amplitude, found.sigma, found.mean), label=label, **style)
    ax.set(xlabel="signal", ylabel="probability density", ylim=(0, 1.5 * top))
    if checks.flag("legend", legend):
        plain_legend(ax)
    return ax


def ellipse(
    plus: ArrayLike,
    minus: ArrayLike,
    thetas: Mapping[str, float],
    ax: Axes | None = None,
    *,
    legend: bool = True,
    **keywords: Any,
) -> Axes:
    """Draw the pairs of shots, with an ellipse for each labelled θ.

    The ellipses take their centre and size from each signal's own fit, so they differ only in θ.
    Their markers take turns, so that each shows where they coincide. As in the paper, `minus` is on
    the horizontal axis. `keywords` are for Matplotlib's `plot` of the ellipses.
    """
    ax, signals = axes_or_current(ax), split(None, plus=plus, minus=minus)[0].signals
    ax.plot(*signals[::-1], **dots(DARK) | _SHOTS)
    found, phi = fit_signal(signals, "mle"), np.linspace(0, 2 * np.pi, SMOOTH)[:, None]
    styles = estimator_styles(map(str, thetas))
    for index, (name, theta) in enumerate(thetas.items()):
        pairs = found.mean + found.amplitude * np.cos(phi + np.array([theta, -theta]) / 2)
        style = styles[index] | {
            "label": literal(f"{name}: {theta / np.pi:.3f}π"),
            "linewidth": preferred("lines.linewidth", 0.7),
            "markeredgewidth": preferred("lines.markeredgewidth", 0),
            "markersize": preferred("lines.markersize", 6),
            "markevery": (index * _MARKER_GAP, len(thetas) * _MARKER_GAP),
        }
        ax.plot(*pairs.T[::-1], **overridden(style, keywords))
    ax.set(xlabel="minus", ylabel="plus")
    if checks.flag("legend", legend):
        plain_legend(ax, **_BESIDE)
    return ax


def fitted_curve(
    curve: Curve, ax: Axes | None = None, *, legend: bool = True, **keywords: Any
) -> Axes:
    """Draw one result of `magnetometry` or `velocimetry`: its points and its envelope or phase.

    `keywords` are for Matplotlib's `errorbar`. The fit takes their colour and their line width.
    """
    ax = axes_or_current(ax)
    (x_label, x_scale), (y_label, y_scale) = scales_of(curve)
    x, given = np.linspace(curve.x.min(), curve.x.max(), SMOOTH), overridden({}, keywords)
    line: Style = {
        "color": given.get("color", _SHOTS["color"]),
        "linewidth": given.get("linewidth"),
    }
    ax.plot(x * x_scale, curve.model(x) * y_scale, label="fit", **line)
    data = curve.x * x_scale, curve.y * y_scale, np.nan_to_num(curve.y_uncertainty) * y_scale
    ours: Style = {"color": DARK} if "fmt" in given else points()  # A format has its own marker.
    ours["label"] = "data"
    ax.errorbar(*data, **ours | given)
    ax.set(xlabel=x_label, ylabel=y_label)
    if checks.flag("legend", legend):
        plain_legend(ax)
    return ax


def scales_of(curve: Curve) -> tuple[tuple[str, float], tuple[str, float]]:
    """For each axis: its label, and the factor from SI units and radians."""
    return _SETTINGS[curve.setting], _OBSERVABLES[curve.observable]


def density_map(
    setting: ArrayLike, signal: ArrayLike, ax: Axes | None = None, **keywords: Any
) -> Axes:
    """Draw the histogram of a signal at each value of a setting, as a column of colour.

    Give one `setting` and one `signal` for each shot. The amplitude's collapse shows as the two
    dark edges meeting. `keywords` are for Matplotlib's `pcolormesh`.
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
    look: Style = {"cmap": preferred("image.cmap", "Blues"), "rasterized": True}
    look |= {} if "norm" in keywords else {"vmin": 0, "vmax": top}
    suit_scale(ax.xaxis, places)
    mesh = ax.pcolormesh(cell_edges(places, ax.xaxis), bins, heights, **look | keywords)
    ax.figure.colorbar(mesh, ax=ax, label="probability density", extend="max")
    ax.set(xlabel="setting", ylabel="signal")
    return ax


def rotated_scatter(
    plus: ArrayLike, minus: ArrayLike, ax: Axes | None = None, **keywords: Any
) -> Axes:
    """Draw the shots along their sum and their difference, with a histogram of each at the margin.

    These are the ellipse's principal axes, if the two amplitudes are equal. `keywords` are for
    Matplotlib's `plot` of the shots.
    """
    ax, [group] = axes_or_current(ax), split(None, plus=plus, minus=minus)
    total, difference = pair = project(
        group.signals[0], group.signals[1], np.array([[SUM], [3 * SUM]])
    )
    ax.plot(total, difference, **overridden(dots(DARK), keywords))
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
