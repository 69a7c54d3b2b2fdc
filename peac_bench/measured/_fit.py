"""θ from two signals at a fixed setting: `analyse`, and `fit`, which returns only its table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._base.warn import warn
from .._estimators.registry import (
    BUILT_IN,
    SUM,
    Estimator,
    EstimatorFunction,
    as_list,
    check_alpha,
    resolve_all,
    thetas_of,
)
from .._estimators.unequal_amplitudes import ratio_from_fit, unequal_message
from .._experiment.theory import better_alpha
from .._groups import Group, Note, gathered_warnings, split
from .._scan.scan import Scan
from ._bootstrap import RESAMPLES, Bootstrap, Scatter, Tick, Work
from ._excess_scatter import is_confirmed, is_suspect, warn_of_excess
from ._fault_warnings import warn_of_faults
from ._interval import CONFIDENCE, Construction, Interval, Rowwise, Simulations
from ._peac_warnings import check_projection
from ._phase import Phase, summarise
from ._quote import candidates, choose_quote, needs_robust
from ._report import Report
from ._verdict import ROBUST, Finding, Verdict, compile_check, examine

Estimators = str | EstimatorFunction | Sequence[str | EstimatorFunction]

USUAL = ("peac-lsq", "peac-mle", "ellipse-algebraic", "ellipse-geometric", "joint-mle")


def analyse(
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
) -> list[Report]:
    """Fit the shots, check them, and say which θ to quote, as ``peac-bench fit`` does.

    The arguments and the warnings are those of `fit`. Where the shots need `joint-robust`, it is
    fitted and quoted even if it is not among the `estimators`.

    Returns
    -------
    list of Report
        One for each group, in the order of the labels.

    Examples
    --------
    >>> from peac_bench import simulate
    >>> (plus,), (minus,) = simulate(theta=2.5, replications=1)
    >>> [report] = analyse(plus, minus, bootstrap=100)
    >>> report.verdict, report.quote.estimator, round(report.quote.corrected, 1)
    ('ok', 'joint-mle', 2.5)
    """
    resampling = Bootstrap(bootstrap, seed, workers, progress)
    groups = split(by, plus=plus, minus=minus)
    construction = Construction(confidence, resampling.count)
    return make_reports(groups, estimators, alpha, resampling, construction, add_robust=True)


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
        If a fit fails; if the verdict of `Report` would not be "ok"; if PEAC's peaks have merged,
        or the two amplitudes differ too much for it; if an estimator's resamples scatter far more
        than its simulations, so that its interval is widened.

    References
    ----------
    Neyman, Phil. Trans. R. Soc. A 236, 333 (1937).
    """
    resampling = Bootstrap(bootstrap, seed, workers, progress)
    groups = split(by, plus=plus, minus=minus)
    construction = Construction(confidence, resampling.count)
    reports = make_reports(groups, estimators, alpha, resampling, construction, add_robust=False)
    return [phase for report in reports for phase in report.phases]


def matching_scan(plus: ArrayLike, minus: ArrayLike, **overrides: Any) -> Scan:
    """Return a scan of the experiment that these shots come from, with six built-in estimators.

    Its values come from the fit of `joint-robust`, with the signals scaled to [−1, 1]. Projection
    noise, common noise, outliers and an uneven phase are among them where they show clearly.

    Parameters
    ----------
    plus, minus
        The two signals, in any unit.
    **overrides
        Arguments of `Scan` that replace the fitted ones, such as ``shots=[300, 1000]``.

    Examples
    --------
    >>> from peac_bench import simulate
    >>> (plus,), (minus,) = simulate(theta=2.5, shots=3000, replications=1)
    >>> round(matching_scan(plus, minus).amplitude, 2)
    0.82
    """
    [group] = split(None, plus=plus, minus=minus)
    compile_check(checks.workers(None))
    with gathered_warnings(1) as note:
        warn_of_faults(finding := examine(group.signals), group, note)
    if finding.experiment is None:
        raise InputError("The shots do not fix an ellipse, so no scan matches them.")
    return finding.experiment.scan(**overrides)


def make_reports(
    groups: list[Group],
    estimators: Estimators,
    alpha: float | str,
    bootstrap: Bootstrap,
    construction: Construction,
    add_robust: bool,
) -> list[Report]:
    """Check each group, fit it with its resamples and simulations, and warn of what was found."""
    asked, is_auto = resolve_all(estimators), isinstance(alpha, str) and alpha == "auto"
    fixed = None if is_auto else check_alpha(alpha, asked)
    compile_check(bootstrap.threads.workers, asked)
    all_fits = []
    for number, group in enumerate(groups):
        finding, methods = examine(group.signals), asked
        if add_robust and needs_robust(finding) and BUILT_IN[ROBUST] not in asked:
            methods = (*asked, BUILT_IN[ROBUST])
        chosen = better_alpha(finding.theta) if fixed is None else fixed
        all_fits.append(_Fits(group, number, finding, methods, chosen, bootstrap, construction))

    works = (work for fits in all_fits for work in fits.works())
    bootstrap.threads.run(works, sum(fits.count() for fits in all_fits))
    bootstrap.threads.run((work for fits in all_fits for work in fits.widenings()), 0)

    reports, errors = [], dict[str, str]()
    named = [] if estimators is USUAL else [e for e in as_list(estimators) if isinstance(e, str)]
    with gathered_warnings(len(groups)) as note:
        for fits in all_fits:
            group, finding, phases = fits.group, fits.finding, fits.phases(note)
            warn_of_faults(finding, group, note)
            _check_results(fits, phases[: len(asked)], note)
            quote, reason = choose_quote(finding, phases, fits.excesses)
            report = Report(
                group=group.label,
                verdict=finding.verdict.value,
                quote=quote,
                reason=reason,
                distortion=finding.distortion,
                phases=phases[: len(asked)],
                alpha=fits.alpha,
                confidence=construction.confidence,
                _shots=group,
                _finding=finding,
                _chose_alpha=is_auto,
                _named=named,
                _chance_asymmetry=construction.for_quote().chance_asymmetry,
            )
            reports.append(report)
            errors = fits.errors | errors
    for name, error in errors.items():
        warn(f"{name} failed. The first error:\n{error}", RuntimeWarning)
    if bootstrap.count > 1:
        construction.warn_if_extrapolating()
    return reports


@dataclass
class _Fits:
    """The fits of one group: of its data, of its resamples, and of its simulations."""

    group: Group
    number: int
    finding: Finding
    methods: tuple[Estimator, ...]
    alpha: float
    bootstrap: Bootstrap
    construction: Construction
    # What has been found so far, by estimator
    thetas: dict[str, float] = field(default_factory=dict)
    scatters: dict[str, Scatter] = field(default_factory=dict)
    intervals: dict[str, Interval] = field(default_factory=dict)
    excesses: dict[str, float] = field(default_factory=dict)  # Of resamples over simulations
    errors: dict[str, str] = field(default_factory=dict)

    @property
    def has_intervals(self) -> bool:
        return bool(self.finding.experiment) and self.bootstrap.count > 1

    def count(self) -> int:
        """For the progress bar. A resample counts once, whatever the number of estimators."""
        simulated = sum(self._construction_for(each).typical_fits for each in self.methods)
        return self.bootstrap.count + self.has_intervals * simulated

    def works(self) -> Iterator[Work]:
        """The long intervals come first, so that the short batches of resamples fill the gaps."""
        of_data = self._estimates(*self.group.signals[:, None])
        self.thetas = {name: theta.item() for name, theta in of_data.items()}
        if self.has_intervals:
            simulations = self._simulations()
            for method in reversed(self.methods):
                compute = partial(self._interval, simulations, method)
                yield Work(
                    compute, self.intervals.update, self._construction_for(method).typical_fits
                )
        yield from self.bootstrap.works(self.group, self.number, self._estimates, self._keep)

    def widenings(self) -> Iterator[Work]:
        """After `works`: for each interval that is far narrower than the resamples suggest."""
        for method in self.methods if self.has_intervals else ():
            if Verdict.OUTLIERS in self.finding.faults and method.name != ROBUST:
                continue  # The warning of outliers says that its interval cannot be trusted.
            resampled = self.scatters[method.name].spread
            simulated = self.construction.standard_error(self.intervals[method.name])
            if is_suspect(resampled, simulated):
                compute = partial(self._widened, method, resampled, resampled / simulated)
                yield Work(compute, self.intervals.update, 0)

    def phases(self, note: Note) -> list[Phase]:
        for name in filter(self.excesses.get, self.thetas):
            warn_of_excess(name, self.excesses[name], self.group, note)
        return [
            summarise(self.group, name, theta, self.scatters[name], self.intervals.get(name), note)
            for name, theta in self.thetas.items()
        ]

    def _construction_for(self, method: Estimator) -> Construction:
        quotable = candidates(self.finding, [each.name for each in self.methods])
        usual = self.construction.for_quote() if method.name in quotable else self.construction
        return usual.widened(self.finding.widening * self.excesses.get(method.name, 1))

    def _simulations(self) -> Simulations:
        assert self.finding.experiment
        return Simulations(self.finding.experiment, self.bootstrap.seed_of_simulations(self.number))

    def _estimate(self, method: Estimator, plus: Array, minus: Array) -> Array:
        thetas, error = thetas_of(method, plus, minus, self.alpha)
        if error:
            self.errors.setdefault(method.name, error)
        return thetas

    def _estimates(self, plus: Array, minus: Array) -> dict[str, Array]:
        return {method.name: self._estimate(method, plus, minus) for method in self.methods}

    def _keep(self, estimates: dict[str, Array]) -> None:
        for name, values in estimates.items():
            own = np.nan_to_num(self.thetas[name])
            self.scatters[name] = self.scatters.get(name, Scatter()).including(values - own)

    def _ticking(self, method: Estimator, tick: Tick) -> Rowwise:
        def estimator(plus: Array, minus: Array) -> Array:
            tick(len(plus))
            return self._estimate(method, plus, minus)

        return estimator

    def _interval(
        self, simulations: Simulations, method: Estimator, tick: Tick
    ) -> dict[str, Interval]:
        measured, estimator = self.thetas[method.name], self._ticking(method, tick)
        found = simulations.interval(measured, estimator, self._construction_for(method))
        return {method.name: found}

    def _widened(
        self, method: Estimator, resampled: float, factor: float, tick: Tick
    ) -> dict[str, Interval]:
        simulations = self._simulations()
        if not is_confirmed(resampled, simulations.data_sets, self._ticking(method, tick)):
            return {}
        self.excesses[method.name] = factor
        return self._interval(simulations, method, tick)


def _check_results(fits: _Fits, phases: list[Phase], note: Note) -> None:
    """Warn of an estimator without an interval, and of shots that break PEAC's assumptions."""
    group, finding = fits.group, fits.finding
    if finding.experiment is None:
        return
    for phase in phases:
        if fits.has_intervals and math.isnan(phase.lower) and not math.isnan(phase.theta):
            message = (
                f"{phase.estimator} failed on most simulations{group.where}, and has no interval."
            )
            note(f"{phase.estimator} interval", group, message)
    if peac := [p for p, method in zip(phases, fits.methods, strict=False) if method.uses_alpha]:
        model = finding.experiment.model
        check_projection(model, fits.alpha, group, note)
        ratio = ratio_from_fit(model, fits.alpha, peac[0].uncertainty)
        if ratio and {Verdict.OUTLIERS, Verdict.UNEVEN_PHASE}.isdisjoint(finding.faults):
            note("unequal", group, unequal_message(ratio, group.where))
