"""The one check of pairs of shots: do they fit the model, and if not, what is wrong?

A misfit is judged by how far it could move θ. Only shots that fix no θ are left without an
experiment, and so without a quote.
"""

import enum
import math
from collections.abc import Iterable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peac_kernels.pair import places, robust
from peac_kernels.status import Status

from .._base.checks import Array
from .._estimators.compiling import SHOT_KERNELS, compile_kernels
from .._estimators.registry import BUILT_IN, Estimator, thetas_of
from .._experiment.theory import better_alpha
from ._fitted_experiment import Experiment
from ._residuals import (
    Residuals,
    excess_scatter,
    is_clustered,
    is_short,
    is_uneven,
    theta_varies,
    wobble,
)

ROBUST = "joint-robust"
ALLOWANCE = math.sqrt(8)  # For θ, over the unexplained distance from the ellipse in amplitudes

_NEED_EVEN_PHASE = ("joint-mle", "peac-mle")
_SENSITIVE = ("ellipse-algebraic", *_NEED_EVEN_PHASE)  # Outliers move these most.
_SIMULATED_SHOTS = 4000  # At least
_CHANCE = 1e-3  # That a clean data set has a shot which counts as far from the ellipse
_TOO_MANY_OUTLIERS = 0.45
_MOST_DISTORTION = 0.15  # Radians: shots that miss their ellipse by 5 % of the amplitude
_MOVED = 2.0  # Standard errors by which a fault must move some estimator
_PEAC_SCATTER = 0.5  # Radians over √shots, from the randomness of the phase

Shift = tuple[str, float]
"""The estimator that a fault moves most, and how far."""


class Verdict(enum.StrEnum):
    """From the least to the most serious."""

    OK = "ok"
    UNEVEN_PHASE = "uneven phase"
    OUTLIERS = "outliers"
    DISTORTED = "distorted"
    THETA_VARIES = "theta varies"
    SHORT_ARC = "short arc"
    NO_ELLIPSE = "no ellipse"


class Finding(NamedTuple):
    """`experiment` is None if the shots do not fix one, and `residuals` if nothing fits them."""

    faults: tuple[Verdict, ...]
    fit: robust.Fit
    outlying: NDArray[np.bool_]
    residuals: Residuals | None = None
    experiment: Experiment | None = None
    distortion: float = 0.0  # The allowance for θ
    shift: Shift = ("", 0.0)  # By outliers or an uneven phase

    @property
    def verdict(self) -> Verdict:
        return max(self.faults, key=list(Verdict).index, default=Verdict.OK)

    @property
    def theta(self) -> float:
        return self.experiment.model.theta if self.experiment else math.pi / 2


def compile_check(
    workers: int, estimators: Iterable[Estimator] = (), others: Iterable[Any] = ()
) -> None:
    """Compile what `examine` needs, side by side with these further estimators and kernels."""
    own = [BUILT_IN[name] for name in (ROBUST, *_SENSITIVE)]
    compile_kernels([*own, *estimators], [places.locate, *SHOT_KERNELS, *others], workers)


def examine(signals: Array) -> Finding:
    fit, shots = robust.fit(*signals), signals.shape[1]
    outlying = fit.outlier_probability > 0.5
    if fit.status != Status.OK:
        return Finding((Verdict.NO_ELLIPSE,), fit, outlying)
    residuals = Residuals.of(signals, fit)
    if residuals.is_noiseless():  # Then the kind of noise is that of rounding errors.
        fit = fit._replace(swing=np.zeros(2), correlation=0.0)
    experiment = Experiment.of(fit, shots)
    hopeless = Finding((Verdict.NO_ELLIPSE,), fit, outlying, residuals)
    if max(fit.outliers, outlying.mean()) > _TOO_MANY_OUTLIERS:
        return hopeless
    [sample] = experiment.with_settings(shots=max(shots, _SIMULATED_SHOTS)).simulate(1, seed=0)
    found, expected = residuals.only(~outlying), Residuals.of(np.concatenate(sample), fit)
    uneven = is_uneven(found, expected)
    if uneven and is_clustered(found):
        return hopeless
    if uneven and is_short(found, expected):
        return hopeless._replace(faults=(Verdict.SHORT_ARC,))

    per_sigma = _allowance_per_sigma(signals[:, ~outlying], found, fit)
    distortion = per_sigma * wobble(found, expected)
    varies = theta_varies(found, fit.influence[~outlying], distortion)
    if not varies:  # Or else that explains the scatter.
        distortion = max(distortion, per_sigma * excess_scatter(found, expected, fit.theta))
    if found.is_faint() or distortion > _MOST_DISTORTION:
        return hopeless

    if not _any_far(residuals.distance[outlying], fit):
        outlying = np.zeros(shots, bool)
    experiment = experiment.with_settings(outliers=fit.outliers if outlying.any() else 0.0)
    experiment = experiment.with_phases(found.angle + found.tip) if uneven else experiment
    by_outliers = by_phase = None
    if outlying.any() or uneven:
        thetas = _thetas(signals, fit)
        if outlying.any():
            by_outliers = _shift(thetas, _thetas(signals[:, ~outlying], fit), fit)
        if uneven and not by_outliers:
            by_phase = _shift(thetas, dict.fromkeys(_NEED_EVEN_PHASE, fit.theta), fit)
    present = {
        Verdict.THETA_VARIES: varies,
        Verdict.DISTORTED: distortion,
        Verdict.OUTLIERS: by_outliers,
        Verdict.UNEVEN_PHASE: by_phase,
    }
    faults, shift = tuple(filter(present.get, present)), by_outliers or by_phase or ("", 0.0)
    return Finding(faults, fit, outlying, residuals, experiment, distortion, shift)


def _allowance_per_sigma(signals: Array, found: Residuals, fit: robust.Fit) -> float:
    """How far θ can be off if the shots are off by one σ, whatever the ratio of the two σ."""
    in_amplitudes = Residuals.of(signals, fit._replace(sigma=fit.amplitude)).distance
    return ALLOWANCE * float(np.linalg.norm(in_amplitudes) / (np.linalg.norm(found.distance) or 1))


def _any_far(distances: Array, fit: robust.Fit) -> bool:
    """Whether one of the fit's outliers lies farther out than the tail of the noise would."""
    shots = len(fit.outlier_probability)
    z = -NormalDist().inv_cdf(_CHANCE / (2 * shots))
    student = z * (1 + z * z / shots)
    return bool(np.any(np.abs(distances) > student * math.sqrt(1 + fit.swing.max())))


def _thetas(signals: Array, fit: robust.Fit) -> dict[str, float]:
    alpha = better_alpha(fit.theta)
    plus, minus = signals[:, None]
    return {n: thetas_of(BUILT_IN[n], plus, minus, alpha)[0].item() for n in _SENSITIVE}


def _shift(found: dict[str, float], right: dict[str, float], fit: robust.Fit) -> Shift | None:
    """The largest that matters, between what estimators have `found` and what would be `right`."""
    # The bound for a circle, which is about that for any θ
    pairs = math.sqrt(8 * np.mean((fit.sigma / fit.amplitude) ** 2))
    shifts = {}
    for name, theta in found.items():
        scatter = math.hypot(pairs, _PEAC_SCATTER * BUILT_IN[name].uses_alpha)
        shift = abs(theta - right.get(name, theta))
        if shift > _MOVED * scatter / math.sqrt(len(fit.influence)):
            shifts[name] = shift
    return max(shifts.items(), key=lambda item: item[1], default=None)
