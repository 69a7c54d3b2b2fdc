"""Warnings for shots that break an assumption, and so would give a precise but wrong result."""

import math
import warnings

import numpy as np

from .._base.checks import Array
from .._estimators.apply import fit_signal
from .._experiment.projection import MERGE_RATIO, cos_theta, projected_amplitude

_OUTLYING = 3.5  # Half widths of the central 90 % of the shots; 5.8 σ for pure noise
_QUANTILES = np.linspace(0.01, 0.99, 99)
_COSINES = np.cos((np.arange(400) + 0.5) * np.pi / 400)
_CHANCE_GAP = 2.2  # √n times a Kolmogorov distance that chance exceeds once in 8000 times
_HARMLESS_GAP = 0.05
_UNEQUAL = 1.15  # A ratio of amplitudes that is worth a warning at any θ
_UNEQUAL_IN_A_SCAN = 1.05  # A curve averages the noise away, so less of a shift shows.
_MISFIT_ERRORS = 3.0
_HARMLESS_MISS = 0.1  # Of the points' spread. The ellipse's own bias leaves about half of that.
_PLAIN_MISS = 0.25  # The same, where no bootstrap tells how much of a miss is noise


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def check_outliers(signals: Array, where: str) -> bool:
    """Return whether the signals are free of them."""
    low, middle, high = np.quantile(signals, [0.05, 0.5, 0.95], axis=1, keepdims=True)
    outlying = (np.abs(signals - middle) > _OUTLYING * (high - low) / 2) & (high > low)
    if outlying.any():
        warn(
            f"Outliers{where}: {outlying.any(axis=0).sum()} of the shots, such as the value "
            f"{signals[outlying][0]:.4g}. A single one can ruin every fit, so remove them."
        )
    return not outlying.any()


def check_distribution(signals: Array, where: str) -> None:
    """Compare each signal with its fitted density."""
    from scipy.special import ndtr

    allowed = max(_CHANCE_GAP / math.sqrt(signals.shape[1]), _HARMLESS_GAP)
    for signal in signals:
        found = fit_signal(signal, "mle")
        offsets = np.quantile(signal, _QUANTILES)[:, None] - found.mean - found.amplitude * _COSINES
        if np.abs(ndtr(offsets / found.sigma).mean(axis=1) - _QUANTILES).max() > allowed:
            warn(
                f"The shots{where} do not look like a uniformly random phase with normal noise. "
                "PEAC and joint-mle assume that; the ellipse fits do not."
            )
            return


def check_peaks(signal: Array, where: str) -> None:
    found = fit_signal(signal, "mle")
    if (ratio := found.amplitude / found.sigma) < MERGE_RATIO:
        warn(
            f"The peaks have merged{where}: amplitude/σ is {ratio:.2f}, below "
            f"{MERGE_RATIO:.2f}. PEAC is biased there, and its uncertainty unreliable."
        )


def check_amplitudes(ratio: float, alpha: float, theta: float, error: float, where: str) -> None:
    """PEAC takes both amplitudes to be their mean. Work out what that does to θ."""
    if 1 / _UNEQUAL < ratio < _UNEQUAL:
        mean = (1 + ratio) / 2
        cos = cos_theta(projected_amplitude(theta, alpha, mean, mean), alpha, 1, ratio)
        if abs(np.arccos(np.clip(cos, -1, 1)) - theta) > error:
            _warn_unequal(ratio, where)
    elif not math.isnan(ratio):
        _warn_unequal(ratio, where)


def check_amplitudes_of_scan(ratios: Array) -> None:
    known = ratios[np.isfinite(ratios)]
    if len(known) and not 1 / _UNEQUAL_IN_A_SCAN < np.median(known) < _UNEQUAL_IN_A_SCAN:
        _warn_unequal(float(np.median(known)), "")


def check_curve(method: str, y: Array, errors: Array, fitted: Array, limit: float) -> None:
    known = np.isfinite(y)
    miss, error = (np.sqrt(np.mean(each[known] ** 2)) for each in (y - fitted, errors))
    allowed = max(_HARMLESS_MISS * y[known].std(), _MISFIT_ERRORS * error)
    if miss > (_PLAIN_MISS * y[known].std() if np.isnan(error) else allowed):
        hint = f" The acceleration may exceed {limit:.2g} m/s²." if limit < math.inf else ""
        warn(f"The curve of {method} misses its points, so do not trust its values.{hint}")


def _warn_unequal(ratio: float, where: str) -> None:
    warn(
        f"The amplitudes differ too much for PEAC{where}: minus/plus is {ratio:.3g}. "
        "Scale one signal to match the other, or use joint-mle."
    )
