"""The one check of pairs of shots: do they fit the model, and if not, what is wrong?"""

import enum
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peac_kernels.pair import robust
from peac_kernels.status import Status

from .._base.checks import Array
from .._estimators.registry import BUILT_IN, thetas_of
from .._experiment.theory import better_alpha
from ._fitted_experiment import Experiment
from ._groups import Group, Note, listed
from ._residuals import Residuals, has_two_thetas, is_clustered, is_misshapen, is_short, is_uneven

ROBUST = "joint-robust"

_NEED_EVEN_PHASE = ("joint-mle", "peac-mle")
_SIMULATED_SHOTS = 4000  # At least
_CHANCE = 1e-3  # That a clean data set has a shot which counts as far from the ellipse
_MANY_OUTLIERS = 0.1
_TOO_MANY_OUTLIERS = 0.45
_MOVED = 2.0  # Standard errors by which a fault must move some estimator
_PEAC_SCATTER = 0.5  # Radians over √shots, from the randomness of the phase


class Verdict(enum.StrEnum):
    """The worst thing found, from the least to the most serious."""

    OK = "ok"
    UNEVEN_PHASE = "uneven phase"
    OUTLIERS = "outliers"
    SHORT_ARC = "short arc"
    NO_ELLIPSE = "no ellipse"


class Finding(NamedTuple):
    """`experiment` is None if the shots do not fix one, and `residuals` if nothing fits them."""

    verdict: Verdict
    outlying: NDArray[np.bool_]
    residuals: Residuals | None = None
    experiment: Experiment | None = None
    shift: tuple[str, float] = ("", 0.0)  # The estimator that the fault moves most, and how far

    @property
    def theta(self) -> float:
        return self.experiment.model.theta if self.experiment else math.pi / 2

    @property
    def needs_robust_for(self) -> str:
        """What the experiment has and `joint-mle`'s model lacks, even if too slight to warn of."""
        if self.experiment is None:
            return ""
        model = self.experiment.model
        lacking = {
            "the outliers": model.outliers > 0,
            "the uneven phase": self.verdict == Verdict.UNEVEN_PHASE
            or model.phase_noise < math.inf,
            "noise that varies along the fringe": model.atoms < math.inf,
        }
        return " and ".join(filter(lacking.get, lacking))


def examine(signals: Array) -> Finding:
    fit, shots = robust.fit(*signals), signals.shape[1]
    outlying = fit.outlier_probability > 0.5
    if fit.status != Status.OK:
        return Finding(Verdict.NO_ELLIPSE, outlying)
    residuals, experiment = Residuals.of(signals, fit), Experiment.of(fit, shots)
    if max(fit.outliers, outlying.mean()) > _TOO_MANY_OUTLIERS:
        return Finding(Verdict.NO_ELLIPSE, outlying, residuals)
    [sample] = experiment.with_settings(shots=max(shots, _SIMULATED_SHOTS)).simulate(1, seed=0)
    found, expected = residuals.only(~outlying), Residuals.of(np.concatenate(sample), fit)
    uneven = is_uneven(found, expected)
    if uneven and is_clustered(found):
        return Finding(Verdict.NO_ELLIPSE, outlying, residuals)
    if uneven and is_short(found, expected):
        return Finding(Verdict.SHORT_ARC, outlying, residuals)
    if is_misshapen(found, expected) or has_two_thetas(found, expected, fit.theta):
        return Finding(Verdict.NO_ELLIPSE, outlying, residuals)

    outlying &= _any_far(residuals.distance[outlying], fit)
    experiment = experiment.with_settings(outliers=fit.outliers if outlying.any() else 0.0)
    experiment = experiment.with_phases(found.angle + found.tip) if uneven else experiment
    finding = Finding(Verdict.OK, outlying, residuals, experiment)
    if outlying.any() and (shift := _shift(signals, _thetas(signals[:, ~outlying], fit), fit)):
        return finding._replace(verdict=Verdict.OUTLIERS, shift=shift)
    if uneven and (shift := _shift(signals, dict.fromkeys(_NEED_EVEN_PHASE, fit.theta), fit)):
        return finding._replace(verdict=Verdict.UNEVEN_PHASE, shift=shift)
    return finding


def _any_far(distances: Array, fit: robust.Fit) -> bool:
    """The fit may call the tail of a few shots outliers, and then finds too small a σ."""
    shots = len(fit.outlier_probability)
    z = -NormalDist().inv_cdf(_CHANCE / (2 * shots))
    student = z * (1 + z * z / shots)
    return bool(np.any(np.abs(distances) > student * math.sqrt(1 + fit.swing.max())))


def _thetas(signals: Array, fit: robust.Fit) -> dict[str, float]:
    """Those of the three estimators that outliers move most."""
    names = ("ellipse-algebraic", "joint-mle", "peac-mle")
    alpha = better_alpha(fit.theta)
    plus, minus = signals[:, None]
    return {n: thetas_of(BUILT_IN[n], plus, minus, alpha)[0].item() for n in names}


def _shift(signals: Array, right: dict[str, float], fit: robust.Fit) -> tuple[str, float] | None:
    """The estimator that is farthest from its `right` θ, and how far, unless none matters."""
    # The bound for a circle, which is about that for any θ
    pairs = math.sqrt(8 * np.mean((fit.sigma / fit.amplitude) ** 2))
    shifts = {}
    for name, theta in _thetas(signals, fit).items():
        scatter = math.hypot(pairs, _PEAC_SCATTER * BUILT_IN[name].uses_alpha)
        shift = abs(theta - right.get(name, theta))
        if shift > _MOVED * scatter / math.sqrt(signals.shape[1]):
            shifts[name] = shift
    return max(shifts.items(), key=lambda item: item[1], default=None)


def warn_of_verdict(finding: Finding, group: Group, note: Note) -> None:
    """Warn of the fault, and advise only what it leaves usable."""
    where, (moved, shift) = group.where, finding.shift
    match finding.verdict:
        case Verdict.NO_ELLIPSE:
            message = (
                f"The shots{where} form no single ellipse, so no estimator can be trusted. Check "
                "the columns, that θ stays fixed, and that the shared phase and the signals take "
                "many values."
            )
        case Verdict.SHORT_ARC:
            message = (
                f"The shots{where} cover too short an arc of their ellipse, so no estimator can be "
                "trusted. Let the shared phase run over a whole fringe."
            )
        case Verdict.OUTLIERS:
            rows = group.rows[finding.outlying] + 1
            many = finding.outlying.mean() > _MANY_OUTLIERS
            hint = " So many can mean that one signal's rows have slipped." if many else ""
            message = (
                f"Outliers{where}: {len(rows)} of the shots lie off the ellipse, in rows "
                f"{listed(rows)}. They move {moved} by {shift:.2g} rad.{hint} "
                f"Use {ROBUST} or remove them: no other estimator's interval can be trusted."
            )
        case Verdict.UNEVEN_PHASE:
            message = (
                f"The shots{where} do not have a uniformly random phase, which PEAC and joint-mle "
                f"assume: {moved} is off by {shift:.2g} rad. Use {ROBUST}."
            )
        case Verdict.OK:
            return
    note(finding.verdict, group, message)
