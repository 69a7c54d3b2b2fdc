"""Warnings for shots that break PEAC's assumptions: outliers in one signal, and merged peaks."""

import numpy as np

from .._estimators.estimate import fit_signal
from .._experiment.settings import Model
from .._experiment.theory import MERGE_RATIO, projected_amplitude, projected_sigma
from .._groups import Group, Note, listed

_OUTLYING = 3.5  # Half widths of the central 90 % of the shots; 5.8 σ for pure noise


def check_outliers(group: Group, note: Note) -> bool:
    """Warn of outliers in a single signal, and return whether it is free of them."""
    [signal] = group.signals
    low, middle, high = np.quantile(signal, [0.05, 0.5, 0.95])
    outlying = (np.abs(signal - middle) > _OUTLYING * (high - low) / 2) & (high > low)
    if outlying.any():
        message = (
            f"Outliers{group.where}: {outlying.sum()} of the shots, in rows "
            f"{listed(group.numbers[outlying])}. A single one can ruin every fit, so remove them."
        )
        note("outliers", group, message)
    return not outlying.any()


def check_peaks(group: Group, note: Note) -> None:
    """Warn if the two peaks of a single signal have merged."""
    found = fit_signal(group.signals[0], "mle")
    _check_ratio(float(found.amplitude / found.sigma), group, note)


def check_projection(model: Model, alpha: float, group: Group, note: Note) -> None:
    """Warn if the two peaks of S(α) have merged in the fitted experiment."""
    amplitudes = model.amplitude * np.array([1, model.amplitude_ratio])
    amplitude = projected_amplitude(model.theta, alpha, *amplitudes)
    _check_ratio(amplitude / projected_sigma(alpha, *model.noise()), group, note)


def _check_ratio(ratio: float, group: Group, note: Note) -> None:
    if ratio < MERGE_RATIO:
        message = (
            f"The peaks have merged{group.where}: amplitude/σ is {ratio:.2f}, below "
            f"{MERGE_RATIO:.2f}. PEAC's θ is then biased, and its uncertainty unreliable. "
            "Other estimators are not affected."
        )
        note("merged", group, message)
