"""θ from two signals at a fixed setting."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._estimators.registry import (
    BUILT_IN,
    SUM,
    Estimator,
    EstimatorFunction,
    check_alpha,
    resolve_all,
)
from .._experiment.theory import better_alpha
from ._bootstrap import RESAMPLES, Bootstrap, Scatter, failure
from ._groups import Group, Note, gathered_warnings, split, warn
from ._interval import CONFIDENCE, Construction, Interval
from ._peac_warnings import check_amplitudes, check_projection
from ._trial import GroupFits
from ._verdict import ROBUST, Fault, Finding, examine, warn_of_fault

Estimators = str | EstimatorFunction | Sequence[str | EstimatorFunction]

USUAL = ("peac-lsq", "peac-mle", "ellipse-algebraic", "ellipse-geometric", "joint-mle")


@dataclass(frozen=True)
class Phase:
    """One estimator's θ, in radians.

    Attributes
    ----------
    group
        The label of the shots, or None without groups.
    theta, uncertainty
        The estimate from the data, and the standard deviation of its resamples.
    failed
        How many resamples gave no estimate.
    corrected, lower, upper
        θ without the estimator's bias, and its confidence interval, from simulating the fitted
        experiment. NaN without a bootstrap, for a mixture, and if the shots fix no ellipse.
    """

    group: Any
    estimator: str
    theta: float
    uncertainty: float
    failed: int
    # Left out of ==, so that results without an interval can still be equal.
    corrected: float = field(default=math.nan, compare=False)
    lower: float = field(default=math.nan, compare=False)
    upper: float = field(default=math.nan, compare=False)


class Analysis(NamedTuple):
    """All that was found of one group. `spare` is from an estimator that nobody asked for."""

    group: Group
    finding: Finding
    alpha: float
    phases: list[Phase]
    spare: list[Phase]


def fit(
    plus: ArrayLike,
    minus: ArrayLike,
    estimators: Estimators = USUAL,
    *,
    by: ArrayLike | None = None,
    alpha: float | str = SUM,
    bootstrap: int = RESAMPLES,
    seed: int = 0,
    confidence: float = CONFIDENCE,
    workers: int | None = None,
    progress: bool = False,
) -> list[Phase]:
    """Estimate θ, folded into [0, π], with each estimator, and give an interval for it.

    Parameters
    ----------
    plus, minus
        The two signals.
    estimators, alpha
        As for `peac_bench.estimate`. ``alpha="auto"`` takes the sum or the difference, whichever
        is the more precise for each group.
    by
        A label for each shot. Each group of shots is fitted apart.
    bootstrap
        How many data sets give the uncertainty: the data itself, and resamples of whole shots.
        The simulations for the interval grow with it, and 0 turns both off.
    seed
        Decides the resamples and the simulations.
    confidence
        The share of experiments in which the interval holds the true θ.
    workers, progress
        As for `peac_bench.run`.

    Warns
    -----
    UserWarning
        If a fit fails; if the shots have outliers, an uneven phase or too short an arc, or form no
        ellipse; if PEAC's peaks have merged, or the two amplitudes differ too much for it.

    References
    ----------
    Neyman, Phil. Trans. R. Soc. A 236, 333 (1937).
    """
    resampling = Bootstrap(bootstrap, seed, workers, progress)
    construction = Construction(confidence, resampling.count)
    found = analyse(split(by, plus=plus, minus=minus), estimators, alpha, resampling, construction)
    return [phase for each in found for phase in each.phases]


def analyse(
    groups: list[Group],
    estimators: Estimators,
    alpha: float | str,
    bootstrap: Bootstrap,
    construction: Construction,
    rescue: bool = False,
) -> list[Analysis]:
    """Do the work of `fit`. With `rescue`, shots that need `joint-robust` get it in any case."""
    asked = resolve_all(estimators)
    fixed = None if isinstance(alpha, str) and alpha == "auto" else check_alpha(alpha, asked)
    findings = [examine(group.signals) for group in groups]
    trials = []
    for number, (group, finding) in enumerate(zip(groups, findings, strict=True)):
        methods = _with_robust(asked) if rescue and finding.needs_robust_for else asked
        chosen = better_alpha(finding.theta) if fixed is None else fixed
        trials.append(
            GroupFits(group, number, finding.experiment, methods, chosen, bootstrap, construction)
        )

    jobs = (job for trial in trials for job in trial.jobs())
    results = bootstrap.crew.run(jobs, sum(trial.fits for trial in trials))
    collected = [trial.collect(results) for trial in trials]
    next(results, None)  # Lets the workers and the bar end.

    analyses = []
    with gathered_warnings(len(groups)) as note:
        for trial, finding, rows in zip(trials, findings, collected, strict=True):
            phases = [summarise(trial.group, *row, note=note) for row in rows]
            warn_of_fault(finding, trial.group, note)
            found = Analysis(
                trial.group, finding, trial.alpha, phases[: len(asked)], phases[len(asked) :]
            )
            _check_results(found, asked, bootstrap, note)
            analyses.append(found)
    _warn_of_errors(trials)
    if bootstrap.count > 1 and construction.extrapolates:
        warn(
            f"A confidence of {construction.confidence} reaches beyond the "
            f"{construction.replications} simulations, so the interval takes their tails to be "
            "normal. Raise bootstrap."
        )
    return analyses


def summarise(
    group: Group, name: str, theta: float, scatter: Scatter, interval: Interval, note: Note
) -> Phase:
    if scatter.failed:
        tried, on_data = scatter.failed + scatter.kept, math.isnan(theta)
        message = failure(f"{name}{group.where}", on_data, scatter.failed, tried)
        note(f"{name} {on_data}", group, message)
    uncertainty = math.nan if math.isnan(theta) else scatter.spread
    return Phase(group.label, name, theta, uncertainty, scatter.failed, *interval)


def _with_robust(asked: tuple[Estimator, ...]) -> tuple[Estimator, ...]:
    return asked if BUILT_IN[ROBUST] in asked else (*asked, BUILT_IN[ROBUST])


def _check_results(
    analysis: Analysis, asked: Iterable[Estimator], bootstrap: Bootstrap, note: Note
) -> None:
    group, finding, alpha, phases, _ = analysis
    if finding.experiment is None:
        return
    for phase in phases:
        if bootstrap.count > 1 and math.isnan(phase.lower) and not math.isnan(phase.theta):
            message = (
                f"{phase.estimator} failed on most simulations{group.where}, and has no interval."
            )
            note(f"{phase.estimator} interval", group, message)
    if peac := [phase for phase, each in zip(phases, asked, strict=True) if each.uses_alpha]:
        model = finding.experiment.model
        check_projection(model, alpha, group, note)
        if finding.fault == Fault.NONE:  # Any other has its own advice.
            check_amplitudes(model, alpha, peac[0].uncertainty, group, note)


def _warn_of_errors(trials: Iterable[GroupFits]) -> None:
    errors = {
        name: error for trial in reversed(list(trials)) for name, error in trial.errors.items()
    }
    for name, error in errors.items():
        warnings.warn(f"{name} failed. The first error:\n{error}", RuntimeWarning, stacklevel=4)
