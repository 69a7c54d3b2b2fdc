"""What `analyse` returns: the choice of the θ to quote, and the report in tables and words."""

import html
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._base.console import number, printable, table
from .._estimators.registry import uses_alpha
from .._experiment.settings import PAPER
from .._experiment.theory import better_alpha, projected_amplitude
from .._scan.scan import Scan
from ._groups import Group, label_text
from ._verdict import ROBUST, Finding, Verdict

_CLEARLY_SMALLER = 0.85  # An amplitude of S(α), over that of the projection used
_HOPELESS = {
    Verdict.SHORT_ARC: "the shots cover too short an arc",
    Verdict.NO_ELLIPSE: "the shots form no single ellipse",
}


@dataclass(frozen=True, eq=False)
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
    corrected: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phase) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def _values(self) -> tuple[Any, ...]:
        """With None for NaN, so that results without an interval can be equal."""
        return tuple(each if each == each else None for each in vars(self).values())


@dataclass(frozen=True)
class Report:
    """What `analyse` found in one group of shots. Printed, it is what ``peac-bench fit`` prints.

    Attributes
    ----------
    group
        The label of the shots, or None without groups.
    verdict
        ``"ok"``, ``"uneven phase"``, ``"outliers"``, ``"short arc"`` or ``"no ellipse"``.
    quote, reason
        The `Phase` whose `corrected`, `lower` and `upper` to quote, or None, and why.
    phases
        One for each estimator that was asked for.
    alpha, confidence
        PEAC's projection, and the confidence of the intervals.
    """

    group: Any
    verdict: str
    quote: Phase | None
    reason: str
    phases: list[Phase] = field(repr=False)
    alpha: float = field(repr=False)
    confidence: float = field(repr=False)
    _shots: Group = field(repr=False, compare=False)
    _finding: Finding = field(repr=False, compare=False)
    _chose_alpha: bool = field(repr=False, compare=False)
    _named: list[str] = field(repr=False, compare=False)

    @property
    def scan(self) -> Scan | None:
        """The fitted experiment, to plan the next one with, or None if the shots do not fix it.

        It has the estimators that were asked for by name, or else those of `matching_scan`.
        """
        named = {"estimators": self._named} if self._named else {}
        experiment = self._finding.experiment
        return experiment.scan(alpha=self.alpha, **named) if experiment else None

    def __str__(self) -> str:
        return f"{phase_table(self.phases, self.confidence)}\n\n{discussion([self])}"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """For IPython, also inside a list."""
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def choose_quote(finding: Finding, phases: Sequence[Phase]) -> tuple[Phase | None, str]:
    """The choice is by the model where it can be, since the narrowest interval is partly luck."""
    if not finding.experiment:
        return None, _HOPELESS[finding.verdict]
    usable = {each.estimator: each for each in phases if not math.isnan(each.lower)}
    if finding.needs_robust_for and ROBUST in usable:
        return usable[ROBUST], f"it allows for {finding.needs_robust_for}"
    if not finding.needs_robust_for and "joint-mle" in usable:
        return usable["joint-mle"], "it is the most precise where, as here, no misfit shows"
    if usable and finding.verdict == Verdict.OK:
        narrowest = min(usable.values(), key=lambda each: each.upper - each.lower)
        return narrowest, "it has the narrowest interval, and no misfit shows"
    return None, "an interval needs the bootstrap, and a fit that succeeds"


def phase_table(phases: Sequence[Phase], confidence: float) -> str:
    header = ["group", "estimator", "θ (rad)", "uncertainty", "θ/π"]
    if any(not math.isnan(each.lower) for each in phases):
        header += ["corrected", f"{_percent(confidence)} from", "to"]
    rows = []
    for p in phases:
        values = p.theta, p.uncertainty, p.theta / math.pi, p.corrected, p.lower, p.upper
        rows.append([label_text(p.group), p.estimator, *(number(v, ".5f") for v in values)])
    shown = slice(phases[0].group is None, len(header))
    return table(header[shown], [row[shown] for row in rows])


def discussion(reports: Sequence[Report]) -> str:
    """What follows the table of phases: the fitted experiments, advice on α, and what to quote."""
    lines = _experiments(reports)
    if any(uses_alpha(each.estimator) for each in reports[0].phases):
        for remark, count in Counter(filter(None, map(_remark_on_alpha, reports))).items():
            where = f" in {count} of the {len(reports)} groups" if len(reports) > 1 else ""
            lines.append(remark.format(where=where))
    return "\n".join([*lines, *(printable(_conclusion(each)) for each in reports)])


def _experiments(reports: Sequence[Report]) -> list[str]:
    fitted = {label_text(r.group): r._finding.experiment for r in reports if r._finding.experiment}
    if not fitted:
        return []
    settings = [each.settings() for each in fitted.values()]
    names = [n for n in PAPER.values() if n != "theta" and any(n in each for each in settings)]
    rows = [
        [label, *(f"{values.get(n, getattr(PAPER, n)):g}" for n in names), f"{each.unit:.4g}"]
        for (label, each), values in zip(fitted.items(), settings, strict=True)
    ]
    heading = "The fitted experiment, as --save-scan writes it. Signals are divided by the unit."
    return [heading, table(["group", *names, "unit"], rows), ""]


def _remark_on_alpha(report: Report) -> str:
    if report._chose_alpha:
        return f"PEAC used the {'difference' if report.alpha > math.pi / 2 else 'sum'}{{where}}."
    theta = report._finding.theta
    used = projected_amplitude(theta, report.alpha, 1, 1)
    best = projected_amplitude(theta, better_alpha(theta), 1, 1)
    if report._finding.experiment and best < _CLEARLY_SMALLER * used:
        return "The other projection would make PEAC more precise{where}. Use --alpha auto."
    return ""


def _conclusion(report: Report) -> str:
    best, where, reason = report.quote, report._shots.where, report.reason
    if best is None:
        start = "There is no interval to quote" if report._finding.experiment else "Quote nothing"
        return f"{start}{where}: {reason}."
    # Two digits of the error
    digits = min(max(1 - math.floor(math.log10((best.upper - best.lower) / 2 or 1e-12)), 1), 12)
    theta, up, down = (
        f"{value:.{digits}f}"
        for value in (best.corrected, best.upper - best.corrected, best.corrected - best.lower)
    )
    level = _percent(report.confidence)
    return f"Quote θ = {theta} +{up} -{down} rad ({level}){where}, from {best.estimator}: {reason}."


def _percent(share: float) -> str:
    return f"{100 * share:.10g} %"
