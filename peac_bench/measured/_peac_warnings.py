"""Warnings for shots that break PEAC's assumptions, or a curve's."""

import math

import numpy as np

from .._base.checks import Array
from .._estimators.estimate import fit_signal
from .._estimators.unequal_amplitudes import UNEQUAL, unequal_message
from .._experiment.settings import Model
from .._experiment.theory import MERGE_RATIO, cos_theta, projected_amplitude, projected_sigma
from ._groups import Group, Note, listed, warn

_OUTLYING = 3.5  # Half widths of the central 90 % of the shots; 5.8 σ for pure noise
_UNEQUAL_IN_A_SCAN = 1.05  # A curve averages the noise away, so less of a shift shows.
_MISFIT_ERRORS = 3.0
_HARMLESS_MISS = 0.1  # Of the points' spread. The ellipse's own bias leaves about half of that.
_PLAIN_MISS = 0.25  # The same, where no bootstrap tells how much of a miss is noise


def check_outliers(group: Group, note: Note) -> bool:
    """Return whether a signal that has no partner is free of them."""
    [signal] = group.signals
    low, middle, high = np.quantile(signal, [0.05, 0.5, 0.95])
    outlying = (np.abs(signal - middle) > _OUTLYING * (high - low) / 2) & (high > low)
    if outlying.any():
        message = (
            f"Outliers{group.where}: {outlying.sum()} of the shots, in rows "
            f"{listed(group.rows[outlying] + 1)}. A single one can ruin every fit, so remove them."
        )
        note("outliers", group, message)
    return not outlying.any()


def check_peaks(group: Group, note: Note) -> None:
    """Those of a signal that has no partner."""
    found = fit_signal(group.signals[0], "mle")
    _check_ratio(float(found.amplitude / found.sigma), group, note)


def check_projection(model: Model, alpha: float, group: Group, note: Note) -> None:
    """The peaks of S(α) in the fitted experiment."""
    amplitudes = model.amplitude * np.array([1, model.amplitude_ratio])
    amplitude = projected_amplitude(model.theta, alpha, *amplitudes)
    _check_ratio(amplitude / projected_sigma(alpha, *_noise(model)), group, note)


def check_amplitudes(model: Model, alpha: float, error: float, group: Group, note: Note) -> None:
    """PEAC takes both amplitudes to be their mean. Work out what that does to θ."""
    ratio = model.amplitude_ratio
    if 1 / UNEQUAL < ratio < UNEQUAL:
        mean = (1 + ratio) / 2
        cos = cos_theta(projected_amplitude(model.theta, alpha, 1, ratio), alpha, mean, mean)
        if not abs(np.arccos(np.clip(cos, -1, 1)) - model.theta) > error:
            return
    # The standard error of the ratio, to within a fifth at any θ
    chance = 2 * math.hypot(*_noise(model) / [1, ratio]) / (model.amplitude * model.shots**0.5)
    if abs(math.log(ratio)) > _MISFIT_ERRORS * chance:
        note("unequal", group, unequal_message(ratio, group.where))


def check_amplitudes_of_scan(ratios: list[float]) -> None:
    if ratios and not 1 / _UNEQUAL_IN_A_SCAN < np.median(ratios) < _UNEQUAL_IN_A_SCAN:
        warn(unequal_message(float(np.median(ratios))))


def check_curve(method: str, y: Array, errors: Array, fitted: Array, limit: float) -> None:
    known = np.isfinite(y)
    miss, error = (np.sqrt(np.mean(each[known] ** 2)) for each in (y - fitted, errors))
    allowed = max(_HARMLESS_MISS * y[known].std(), _MISFIT_ERRORS * error)
    if miss > (_PLAIN_MISS * y[known].std() if np.isnan(error) else allowed):
        hint = f" The acceleration may exceed {limit:.2g} m/s²." if limit < math.inf else ""
        warn(f"The curve of {method} misses its points, so do not trust its values.{hint}")


def _noise(model: Model) -> Array:
    """Of each signal, at mid-fringe."""
    baseline = model.sigma * np.array([1, model.sigma_ratio])
    return np.sqrt(baseline**2 + 1 / (model.atoms * np.array([1, model.atoms_ratio])))


def _check_ratio(ratio: float, group: Group, note: Note) -> None:
    if ratio < MERGE_RATIO:
        message = (
            f"The peaks have merged{group.where}: amplitude/σ is {ratio:.2f}, below "
            f"{MERGE_RATIO:.2f}. PEAC is biased there, and its uncertainty unreliable."
        )
        note("merged", group, message)
