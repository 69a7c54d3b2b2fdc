"""The figure of ``peac-bench stability``."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base.errors import InputError
from ._legends import plain_legend
from ._preferences import Style, ink, line_width, preferred
from ._scales import label_axis, plain_log_ticks
from ._style import panels, title

_BLOCKS = 100
_FEWEST_SHOTS = 10  # In a typical block
_MOST_POINTS = 40_000  # Of the spectrum


def stability(series: xr.Dataset, **keywords: Any) -> Figure:
    """Draw the result of `measured.stability`: θ in blocks, its Allan deviation, its spectrum.

    `keywords` are for Matplotlib's `figure`.
    """
    if "allan_deviation" not in getattr(series, "data_vars", ()):
        raise InputError("Give the dataset from measured.stability.")
    figure, ((blocks, allan, spectrum),) = panels(1, 3, **keywords)
    _blocks(series, blocks)
    _allan(series, allan)
    _spectrum(series, spectrum)
    return figure


def _data() -> Style:
    return {"color": ink(), "linewidth": preferred("lines.linewidth", 0.8)}


def _blocks(series: xr.Dataset, ax: Axes) -> None:
    """Blocks are equally long in time, so that a gap stays empty."""
    known = series.theta.notnull().values
    time, theta = series.time.values[known], series.theta.values[known]
    time, bins = time - time.min(), int(np.clip(len(theta) // _FEWEST_SHOTS, 1, _BLOCKS))
    counts, times, thetas = (np.histogram(time, bins, weights=w)[0] for w in (None, time, theta))
    counts = np.where(counts > 0, counts, np.nan)
    errors = series.allan_deviation.values[0] / np.sqrt(counts)
    ax.errorbar(times / counts, thetas / counts, errors, fmt=".-", ecolor="0.65", **_data())
    ends = np.array([0, time.max()])
    slope, label = (0, "mean") if series.drift.isnull() else (series.drift.item(), "linear drift")
    line = theta.mean() + slope * (ends - time.mean())
    ax.plot(ends, line, color="0.35", linestyle="--", linewidth=line_width(0.5), label=label)
    ax.set(xlabel=f"time from the first shot ({series.time.units})", ylabel="θ (rad)")
    ax.locator_params(axis="x", nbins=5)
    ax.margins(y=0.15)
    title(ax, f"Blocks of about {np.nanmedian(counts):,.0f} shots")
    plain_legend(ax)


def _allan(series: xr.Dataset, ax: Axes) -> None:
    deviation, error = 1e3 * series.allan_deviation, 1e3 * series.allan_error
    ax.errorbar(series.tau, deviation, error, fmt=".-", label="measured", **_data())
    ax.plot(
        series.tau,
        1e3 * series.white_noise,
        ":",
        color=ink(),
        linewidth=line_width(0.7),
        label="white noise",
    )
    ax.set(xscale="log", yscale="log")
    label_axis(ax.xaxis, f"τ ({series.tau.units})")
    label_axis(ax.yaxis, "deviation (mrad)")
    plain_log_ticks(ax.xaxis)
    plain_log_ticks(ax.yaxis)
    title(ax, "Overlapping Allan deviation")
    plain_legend(ax)


def _spectrum(series: xr.Dataset, ax: Axes) -> None:
    """A long spectrum is thinned to the highest amplitude in each stretch, so no peak is lost."""
    starts = np.unique(np.geomspace(1, series.frequency.size, _MOST_POINTS).astype(int)) - 1
    highest = np.maximum.reduceat(series.amplitude.values, starts)
    ax.plot(series.frequency[starts], 1e3 * highest, **_data())
    chance = f"{series.false_alarm:.2g}" if series.false_alarm > 1e-6 else "< 1e-6"
    peak = series.peak_frequency, 1e3 * series.peak_amplitude
    ax.plot(*peak, "o", color="0.35", fillstyle="none", label=f"fitted sine, false alarm {chance}")
    ax.set(xscale="log", ylabel="amplitude (mrad)", ylim=(0, 1.25 * ax.get_ylim()[1]))
    label_axis(ax.xaxis, f"frequency ({series.frequency.units})")
    plain_log_ticks(ax.xaxis)
    title(ax, "Spectrum")
    plain_legend(ax, loc="upper right")
