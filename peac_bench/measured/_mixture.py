"""One signal in which several internal states are not resolved."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peac_kernels.signal import density

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._estimators.compiling import compile_kernels
from .._estimators.estimate import fit_signal, signal_kernel
from .._groups import Group, Note, gathered_warnings, split
from ._bootstrap import RESAMPLES, Bootstrap, Scatter, Tick, Work, spread
from ._excess_scatter import is_confirmed, is_suspect, warn_of_excess
from ._interval import CONFIDENCE, Construction, Interval
from ._mixture_interval import FitErrors, intervals
from ._peac_warnings import check_outliers, check_peaks
from ._phase import ALL_EXACT, MixturePhase, summarise
from ._quote import NO_INTERVAL
from ._states import Branch, States


def mixture(weights: ArrayLike, phases: ArrayLike) -> tuple[Array, Array]:
    """Return the amplitude and the offset phase of Σ λⱼ cos(φ + θⱼ).

    The states lie on the last axis of the weights λⱼ and the phases θⱼ; other axes broadcast.

    Examples
    --------
    >>> amplitude, offset = mixture([0.5, 0.5], [0, np.pi / 2])
    >>> print(amplitude.round(3), offset.round(3))
    0.707 0.785
    """
    weights, phases = checks.real_array("weights", weights), checks.real_array("phases", phases)
    if not weights.ndim or weights.shape[-1:] != phases.shape[-1:]:
        raise InputError(
            f"weights has the shape {weights.shape} and phases {phases.shape}. "
            "Give both one value per state, on the last axis."
        )
    total = np.sum(weights * np.exp(1j * phases), axis=-1)
    return np.abs(total), np.angle(total)


def three_state_amplitude(theta: Array, zero: ArrayLike, imbalance: ArrayLike) -> Array:
    """That of `mixture` for the phases θ/2, 0 and −θ/2, given λ₀ and λ₊ − λ₋."""
    half = theta / 2
    return np.hypot(imbalance * np.sin(half), zero + np.subtract(1, zero) * np.cos(half))


def fit_mixture(
    signal: ArrayLike,
    amplitude: float,
    weights: ArrayLike,
    method: str = "lsq",
    *,
    amplitude_error: float = 0.0,
    weights_error: ArrayLike = 0.0,
    by: ArrayLike | None = None,
    bootstrap: int = RESAMPLES,
    seed: int = 0,
    confidence: float = CONFIDENCE,
    workers: int | None = None,
    progress: bool = False,
) -> list[MixturePhase]:
    """Estimate θ from the amplitude of one unresolved mixture, and give an interval for it.

    Parameters
    ----------
    signal
        The mixture Σ λⱼ Sⱼ.
    amplitude
        The known amplitude of a single state's signal.
    weights
        (λ₊, λ₋) or (λ₊, λ₀, λ₋), of the states with the phases θ/2, 0 and −θ/2.
    method
        As for `peac_bench.fit_signal`.
    amplitude_error, weights_error
        Their standard errors, which enter the interval. Give one for each weight, or one for all.
        Unless a weight is negative, the weights keep their sum as they vary.
    by, bootstrap, seed, confidence, workers, progress
        As for `fit`.

    Returns
    -------
    list of MixturePhase
        θ lies in [0, π] for two states and in [0, 2π] for three. Where two values of θ give the
        fitted amplitude, or do so within its errors, the group has an entry for each. If their
        intervals join, both entries have the joint one. `describe` says what to quote.

    Examples
    --------
    >>> from peac_bench import simulate
    >>> (plus,), (minus,) = simulate(theta=2.5, replications=1)
    >>> [found] = fit_mixture((plus + minus) / 2, 0.824, [0.5, 0.5], amplitude_error=0.02)
    >>> round(found.corrected, 1), found.remark
    (2.5, 'the weights were taken as exact')
    """
    resampling = Bootstrap(bootstrap, seed, workers, progress)
    groups = split(by, signal=signal)
    states = States.checked(amplitude, weights, amplitude_error, weights_error)
    construction = Construction(confidence, resampling.count).for_quote()
    kernels = [*map(signal_kernel, (method, "mle")), density.log_density]
    compile_kernels([], kernels, resampling.threads.workers)
    fitted = resampling.resample(groups, lambda shots: fit_signal(shots, method).amplitude)
    with gathered_warnings(len(groups)) as note:
        fits = [
            _MixtureFit(group, method, amplitudes, states, construction)
            for group, amplitudes in zip(groups, fitted, strict=True)
        ]
        works = [
            Work(
                partial(each.solve, resampling.seed_of_simulations(number)),
                each.solutions.update,
                construction.typical_fits,
            )
            for number, each in enumerate(fits)
            if each.check(note)
        ]
        resampling.threads.run(works, sum(each.fits for each in works))
        phases = [phase for each in fits for phase in each.phases(note)]
    if works:
        construction.warn_if_extrapolating()
    return phases


class _Solution(NamedTuple):
    interval: Interval = Interval()
    calibration_share: float = math.nan


@dataclass
class _MixtureFit:
    """The fits of one group. `amplitudes` are those of its data, and then of its resamples."""

    group: Group
    method: str
    amplitudes: Array
    states: States
    construction: Construction
    # What has been found so far
    solutions: dict[Branch, _Solution] = field(default_factory=dict)
    excess: float = 0.0  # Of the resamples' scatter over the simulations', if it is far more
    obstacle: str = "no θ gives the fitted amplitude, even within its errors"

    def check(self, note: Note) -> bool:
        """Warn of faults in the shots, and return whether they can get an interval."""
        if not check_outliers(self.group, note):
            self.obstacle = "the shots have outliers"
            return False
        check_peaks(self.group, note)
        if len(self.amplitudes) == 1 or np.isnan(self.amplitudes[0]):
            self.obstacle = NO_INTERVAL
            return False
        return True

    def solve(self, seed: int, tick: Tick) -> dict[Branch, _Solution]:
        def estimator(shots: Array) -> Array:
            tick(len(shots))
            return fit_signal(shots, self.method).amplitude

        measured, construction = float(self.amplitudes[0]), self.construction
        [signal] = self.group.signals
        errors = FitErrors.near(measured, signal, estimator, construction.replications, seed)
        if errors is None:
            self.obstacle = "the fit failed on most simulations"
            return {}
        resampled, simulate = spread(self.amplitudes), partial(errors.data_sets, seed=seed)
        if is_suspect(resampled, errors.spread) and is_confirmed(resampled, simulate, estimator):
            self.excess = resampled / errors.spread
            errors = errors.widened(self.excess)
        whole = intervals(measured, errors, self.states, construction, seed)
        if self.states.is_exact():
            return _solutions(whole, whole)
        of_shots = intervals(measured, errors, self.states.without_errors(), construction, seed)
        return _solutions(whole, of_shots)

    def phases(self, note: Note) -> Iterator[MixturePhase]:
        name, confidence = f"peac-{self.method}", self.construction.confidence
        if self.excess:
            warn_of_excess(name, self.excess, self.group, note)
        for branch in self._listed_branches(note):
            thetas = self.states.thetas(self.amplitudes, branch)
            interval, share = self.solutions.get(branch, _Solution())
            found = summarise(
                self.group, name, float(thetas[0]), Scatter.of(thetas), interval, note
            )
            remark = _taken_as_exact(self.states) if self.solutions else self.obstacle
            yield MixturePhase(
                **vars(found),
                calibration_share=share,
                confidence=confidence,
                remark=remark,
                _chance_asymmetry=self.construction.chance_asymmetry,
            )

    def _listed_branches(self, note: Note) -> list[Branch]:
        """Those that give the amplitude, or else the nearest, and any with a further interval."""
        branches, measured = self.states.branches(), float(self.amplitudes[0])
        if math.isnan(measured):
            return branches[:1]
        misses = {each: self.states.miss(measured, each) for each in branches}
        if not (listed := [each for each in branches if not misses[each]]):
            message = (
                f"No θ gives the fitted amplitude{self.group.where}, "
                f"{measured / self.states.amplitude:.3g} times the known one, so the nearest is "
                "reported. Check the known amplitude and the weights."
            )
            note("no root", self.group, message)
            listed = [min(branches, key=misses.__getitem__)]
        shown = list(map(self.solutions.get, listed))
        return sorted(listed + [each for each, own in self.solutions.items() if own not in shown])


def _solutions(
    whole: dict[Branch, Interval], of_shots: dict[Branch, Interval]
) -> dict[Branch, _Solution]:
    """From the intervals with the calibration's errors and without. Two that touch become one."""

    def share(*branches: Branch) -> float:
        total, own = (
            sum(found[each].upper - found[each].lower for each in branches if each in found)
            for found in (whole, of_shots)
        )
        return max(1 - own / total, 0.0) if total else 0.0

    match list(whole.values()):
        case [first, second] if first.upper == second.lower:
            joint = Interval((first.corrected + second.corrected) / 2, first.lower, second.upper)
            return dict.fromkeys(whole, _Solution(joint, share(*whole)))
    return {branch: _Solution(interval, share(branch)) for branch, interval in whole.items()}


def _taken_as_exact(states: States) -> str:
    if states.amplitude_error:
        return "" if states.weights_error.any() else "the weights were taken as exact"
    return "the amplitude was taken as exact" if states.weights_error.any() else ALL_EXACT
