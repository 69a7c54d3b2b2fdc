"""θ from two signals at a fixed setting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array
from .._estimators.apply import estimate, fit_signal
from .._estimators.interface import SUM, check_alpha
from .._estimators.table import BUILT_IN, as_list, resolve_all
from .._estimators.user import UserFunction
from .._experiment.projection import project
from . import _diagnosis as diagnosis
from ._bootstrap import RESAMPLES, count_failures, resample, spread
from ._groups import Group, split

Estimators = str | UserFunction | Sequence[str | UserFunction]

_UNRESOLVED = 1e-5  # σ/A of a likelihood fit that has run into the singularity at σ = 0


@dataclass(frozen=True)
class Phase:
    """An estimate of θ from the data, with the standard deviation of its resamples, in radians.

    `group` is None without groups. `failed` counts the resamples that gave no estimate.
    """

    group: Any
    estimator: str
    theta: float
    uncertainty: float
    failed: int


@dataclass(frozen=True)
class Calibration:
    """What the two signals' densities say of the experiment, under the names that `Scan` uses."""

    group: Any
    shots: int
    amplitude: float
    sigma: float
    amplitude_ratio: float
    sigma_ratio: float


def fit(
    plus: ArrayLike,
    minus: ArrayLike,
    estimators: Estimators = tuple(BUILT_IN)[:5],
    *,
    by: ArrayLike | None = None,
    alpha: float = SUM,
    bootstrap: int = RESAMPLES,
    seed: int = 0,
) -> list[Phase]:
    """Estimate θ, folded into [0, π], with each estimator.

    Parameters
    ----------
    plus, minus
        The two signals.
    estimators, alpha
        As for `peac_bench.estimate`.
    by
        A label for each shot. Each group of shots is fitted apart.
    bootstrap
        How many data sets give the uncertainty: the data itself, and resamples of whole shots.
    seed
        Decides the resamples.

    Warns
    -----
    UserWarning
        If a fit fails, if there are outliers, if the phase does not look uniform, if PEAC's peaks
        have merged, or if the two amplitudes differ too much for it.
    """
    resolved = resolve_all(estimators)
    alpha = check_alpha(alpha, resolved)
    groups = split(by, plus=plus, minus=minus)

    def thetas(plus: Array, minus: Array) -> list[Array]:
        return [estimate(plus, minus, each, alpha).theta for each in as_list(estimators)]

    phases = []
    for group, rows in zip(groups, resample(groups, thetas, bootstrap, seed), strict=True):
        found = [summarise(group, e.name, row) for e, row in zip(resolved, rows, strict=True)]
        phases += found
        if not diagnosis.check_outliers(group.signals, group.where):
            continue
        diagnosis.check_distribution(group.signals, group.where)
        if peac := [p for p, each in zip(found, resolved, strict=True) if each.uses_alpha]:
            diagnosis.check_peaks(project(group.signals[0], group.signals[1], alpha), group.where)
            ratio = calibrate_group(group).amplitude_ratio
            diagnosis.check_amplitudes(
                ratio, alpha, peac[0].theta, peac[0].uncertainty, group.where
            )
    return phases


def calibrate(
    plus: ArrayLike, minus: ArrayLike | None = None, *, by: ArrayLike | None = None
) -> list[Calibration]:
    """Fit each signal by maximum likelihood, and return the values to put into a `Scan`.

    With a single signal, both ratios are 1.
    """
    signals = {"plus": plus} if minus is None else {"plus": plus, "minus": minus}
    groups = split(by, **signals)
    calibrations = list(map(calibrate_group, groups))
    for group, found in zip(groups, calibrations, strict=True):
        if found.sigma * min(found.sigma_ratio, 1) < _UNRESOLVED * found.amplitude:
            diagnosis.warn(
                f"Too few shots lie at a signal's edges{group.where} to tell its sigma from 0."
            )
    return calibrations


def summarise(group: Group, estimator: str, thetas: Array) -> Phase:
    failed = count_failures(thetas, f"{estimator}{group.where}")
    uncertainty = math.nan if math.isnan(thetas[0]) else spread(thetas)
    return Phase(group.label, estimator, float(thetas[0]), uncertainty, failed)


def calibrate_group(group: Group) -> Calibration:
    found = fit_signal(group.signals, "mle")
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = found.amplitude[-1] / found.amplitude[0], found.sigma[-1] / found.sigma[0]
    values = map(float, (found.amplitude[0], found.sigma[0], *ratios))
    return Calibration(group.label, group.signals.shape[1], *values)
