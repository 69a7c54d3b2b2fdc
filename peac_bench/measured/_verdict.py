"""The one check of pairs of shots: do they fit the model, and if not, what is wrong?

A misfit is judged by how far it could move θ. Only shots that fix no θ are left without an
experiment, and so without a quote.
"""

import enum
import math
from collections.abc import Iterable
from functools import cached_property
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
    without_place,
    wobble,
)
from ._shared_fringe import share_a_fringe
from ._variation import Variation, autocorrelation_time, find_variation, is_ordered

ROBUST = "joint-robust"
# The systematic error of θ, over the unexplained distance from the ellipse in amplitudes
ALLOWANCE = math.sqrt(8)

_NEED_EVEN_PHASE = ("joint-mle", "peac-mle")
_SENSITIVE = ("ellipse-algebraic", *_NEED_EVEN_PHASE)  # Outliers move these most.
_SIMULATED_SHOTS = 4000  # The fewest that the measured shots are compared with
_CHANCE = 1e-3  # That a clean data set has a shot which counts as far from the ellipse
_TOO_MANY_OUTLIERS = 0.45
_MOST_DISTORTION = 0.15  # Radians: shots that miss their ellipse by 5 % of the amplitude
_ONE_SWEEP = 3 * math.pi  # Of the shared phase, with a margin
_MOVED = 2.0  # Standard errors by which a fault must move some estimator
_PEAC_SCATTER = 0.5  # Radians over √shots, from the randomness of the phase

Shift = tuple[str, float]
"""The estimator that a fault moves most, and how far."""


class Verdict(enum.StrEnum):
    """From the least to the most serious."""

    OK = "ok"
    UNEVEN_PHASE = "uneven phase"
    OUTLIERS = "outliers"
    CORRELATED = "correlated"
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
    shift: Shift = ("", 0.0)  # That outliers or an uneven phase cause
    widening: float = 1.0  # The factor by which correlated shots raise the error of θ
    lacks_fringe: bool = False  # Whether the signals show no sign of a fringe that they share

    @property
    def verdict(self) -> Verdict:
        return max(self.faults, key=list(Verdict).index, default=Verdict.OK)

    @property
    def mimics_noise(self) -> bool:
        """Whether a fault adds scatter that the fit can take for projection or common noise."""
        return bool({Verdict.THETA_VARIES, Verdict.DISTORTED, Verdict.CORRELATED} & {*self.faults})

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
    """Fit `joint-robust`, and look for each fault in what that fit leaves."""
    fit = robust.fit(*signals)
    if fit.status != Status.OK:
        outlying, is_constant = fit.outlier_probability > 0.5, not np.ptp(signals, axis=1).all()
        return Finding((Verdict.NO_ELLIPSE,), fit, outlying, lacks_fringe=is_constant)
    check = _Check(signals, fit)
    fatal, lacks_fringe = check.fatal_fault(), not share_a_fringe(signals, fit)
    if fatal or lacks_fringe:
        faults = (fatal or Verdict.NO_ELLIPSE,)
        return Finding(faults, check.fit, ~check.kept, check.residuals, lacks_fringe=lacks_fringe)
    variation = check.variation_beyond_distortion
    by_outliers = check.shift_by_outliers()
    by_phase = None if by_outliers else check.shift_by_phase()
    present = {
        Verdict.THETA_VARIES: variation and variation.of_theta,
        Verdict.DISTORTED: check.distortion,
        Verdict.CORRELATED: variation and not variation.of_theta,
        Verdict.OUTLIERS: by_outliers,
        Verdict.UNEVEN_PHASE: by_phase,
    }
    return Finding(
        faults=tuple(filter(present.get, present)),
        fit=check.fit,
        outlying=check.outlying,
        residuals=check.residuals,
        experiment=check.experiment(),
        distortion=check.distortion,
        shift=by_outliers or by_phase or ("", 0.0),
        widening=check.widening,
    )


class _Check:
    """The steps of the check. Each is computed once, when it is first needed."""

    def __init__(self, signals: Array, fit: robust.Fit) -> None:
        self.signals, self.residuals = signals, Residuals.of(signals, fit)
        if self.residuals.is_noiseless():  # Then the kind of noise is that of rounding errors.
            fit = fit._replace(swing=np.zeros(2), correlation=0.0)
        self.fit, self.kept = fit, fit.outlier_probability <= 0.5
        self.found = self.residuals.only(self.kept)
        self._ideal = Experiment.of(fit, len(self.kept))

    def fatal_fault(self) -> Verdict | None:
        """The reason why the shots fix no θ, if there is one."""
        if max(self.fit.outliers, 1 - self.kept.mean()) > _TOO_MANY_OUTLIERS:
            return Verdict.NO_ELLIPSE
        if self.is_uneven and is_clustered(self.found):
            return Verdict.NO_ELLIPSE
        if self.is_uneven and is_short(self.found, self.expected):
            return Verdict.SHORT_ARC
        is_blurred = self.found.is_faint() or self.distortion > _MOST_DISTORTION
        return Verdict.NO_ELLIPSE if is_blurred else None

    def experiment(self) -> Experiment:
        """The fitted one, with the outliers and the uneven phase that show."""
        fitted = self._ideal.with_settings(outliers=self.fit.outliers * float(self.outlying.any()))
        return fitted.with_phases(self.found.angle + self.found.tip) if self.is_uneven else fitted

    @cached_property
    def expected(self) -> Residuals:
        """The residuals of shots that are simulated from the fit."""
        shots = max(len(self.kept), _SIMULATED_SHOTS)
        [sample] = self._ideal.with_settings(shots=shots).simulate(1, seed=0)
        return Residuals.of(np.concatenate(sample), self.fit)

    @cached_property
    def is_uneven(self) -> bool:
        return is_uneven(self.found, self.expected)

    @cached_property
    def variation(self) -> Variation | None:
        return find_variation(self.found, self.fit, self.kept)

    @cached_property
    def wobble(self) -> float:
        """The allowance for the part of the residuals that follows the place on the ellipse."""
        time = 1.0
        if self.variation:
            time = autocorrelation_time(without_place(self.found, self.found.distance)[0])
        return self._as_allowance(wobble(self.found, self.expected, time))

    @cached_property
    def variation_beyond_distortion(self) -> Variation | None:
        """Unless the phase is random, distortion also makes a pattern in the order of the shots."""
        if self.variation and self.wobble and is_ordered(self.found):
            is_one_sweep = np.ptp(np.unwrap(self.found.angle)) < _ONE_SWEEP
            if is_one_sweep or self.variation.size <= self.wobble:
                return None
        return self.variation

    @cached_property
    def distortion(self) -> float:
        """The allowance for θ, in radians."""
        if self.variation_beyond_distortion:  # The variation would explain any extra scatter.
            return self.wobble
        scatter = excess_scatter(self.found, self.expected, self.fit.theta)
        return max(self.wobble, self._as_allowance(scatter))

    @cached_property
    def widening(self) -> float:
        """1 if θ itself varies, since its autocorrelation then overstates the mean's error."""
        variation = self.variation_beyond_distortion
        if not variation or variation.of_theta:
            return 1.0
        return math.sqrt(autocorrelation_time(variation.thetas))

    @cached_property
    def outlying(self) -> NDArray[np.bool_]:
        """The fit's outliers, if one of them lies farther out than the tail of the noise would."""
        shots = len(self.kept)
        z = -NormalDist().inv_cdf(_CHANCE / (2 * shots))
        tail = z * (1 + z * z / shots) * math.sqrt(1 + self.fit.swing.max())  # As Student's t
        return ~self.kept & np.any(np.abs(self.residuals.distance[~self.kept]) > tail)

    def shift_by_outliers(self) -> Shift | None:
        if not self.outlying.any():
            return None
        return self._largest_shift(self._thetas(self.signals[:, self.kept]))

    def shift_by_phase(self) -> Shift | None:
        if not self.is_uneven:
            return None
        return self._largest_shift(dict.fromkeys(_NEED_EVEN_PHASE, self.fit.theta))

    def _largest_shift(self, right: dict[str, float]) -> Shift | None:
        """The largest that matters, between what estimators give and what would be `right`."""
        # The bound for a circle, which is about that for any θ
        pairs = math.sqrt(8 * np.mean((self.fit.sigma / self.fit.amplitude) ** 2))
        shifts = {}
        for name, theta in self._thetas(self.signals).items():
            scatter = math.hypot(pairs, _PEAC_SCATTER * BUILT_IN[name].uses_alpha) * self.widening
            shift = abs(theta - right.get(name, theta))
            if shift > _MOVED * scatter / math.sqrt(len(self.kept)):
                shifts[name] = shift
        return max(shifts.items(), key=lambda item: item[1], default=None)

    def _thetas(self, signals: Array) -> dict[str, float]:
        alpha, (plus, minus) = better_alpha(self.fit.theta), signals[:, None]
        return {n: thetas_of(BUILT_IN[n], plus, minus, alpha)[0].item() for n in _SENSITIVE}

    def _as_allowance(self, distance: float) -> float:
        """How far θ can be off if the shots are off by so many σ, whatever the ratio of the σ."""
        if not distance:
            return 0.0
        in_amplitudes = self.fit._replace(sigma=self.fit.amplitude)
        relative = Residuals.of(self.signals[:, self.kept], in_amplitudes).distance
        per_sigma = np.linalg.norm(relative) / np.linalg.norm(self.found.distance)
        return ALLOWANCE * distance * float(per_sigma)
