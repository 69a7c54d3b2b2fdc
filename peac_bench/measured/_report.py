"""`Report`: what `analyse` returns, and the same in tables and words."""

import html
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.console import number, printable, table
from .._estimators.registry import uses_alpha
from .._experiment.settings import PAPER
from .._experiment.theory import better_alpha, projected_amplitude
from .._groups import Group, label_text
from .._scan.scan import Scan
from ._phase import Phase
from ._verdict import Finding, Verdict

_CLEARLY_SMALLER = 0.85  # An amplitude of S(α), over that of the projection used


@dataclass(frozen=True)
class Report:
    """What `analyse` found in one group of shots. Printed, it is what ``peac-bench fit`` prints.

    Attributes
    ----------
    group
        The label of the shots, or None without groups.
    verdict
        The worst thing found: ``"ok"``, ``"uneven phase"``, ``"outliers"``, ``"correlated"``,
        ``"distorted"``, ``"theta varies"``, ``"short arc"`` or ``"no ellipse"``.
    quote
        The `Phase` whose `corrected`, `lower` and `upper` to quote, or None.
    reason
        Why it is that one, or why there is none.
    distortion
        How far distortion can move θ beyond its interval, in radians. 0 if none shows.
    phases
        One for each estimator that was asked for.
    alpha
        PEAC's projection.
    confidence
        Of the intervals.
    """

    group: Any
    verdict: str
    quote: Phase | None
    reason: str
    distortion: float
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

    @property
    def offsets(self) -> Array:
        """The fitted centres of the two signals, each in its own unit. NaN without an ellipse."""
        return np.where(bool(self._finding.experiment), self._finding.fit.mean, math.nan)

    @property
    def amplitudes(self) -> Array:
        """Their fitted amplitudes, likewise."""
        return np.where(bool(self._finding.experiment), self._finding.fit.amplitude, math.nan)

    def __str__(self) -> str:
        return f"{phase_table(self.phases, self.confidence)}\n\n{discussion([self])}"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """For IPython, also inside a list."""
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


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
    fitted = [each for each in reports if each._finding.experiment]
    lines = [*_experiments(fitted), "", *_signals(fitted), ""] if fitted else []
    if any(uses_alpha(each.estimator) for each in reports[0].phases):
        for remark, count in Counter(filter(None, map(_remark_on_alpha, reports))).items():
            where = f" in {count} of the {len(reports)} groups" if len(reports) > 1 else ""
            lines.append(remark.format(where=where))
    return "\n".join([*lines, *(printable(_conclusion(each)) for each in reports)])


def _experiments(reports: Sequence[Report]) -> list[str]:
    """A setting that the shots do not determine is left out, though the scan needs a value."""
    shown = list(map(_determined_settings, reports))
    names = [n for n in PAPER.values() if any(each.get(n, "-") != "-" for each in shown)]
    rows = [
        [
            label_text(report.group),
            *(each.get(n, f"{getattr(PAPER, n):g}") for n in names),
            each["unit"],
        ]
        for report, each in zip(reports, shown, strict=True)
    ]
    heading = "The fitted experiment, as --save-scan writes it. Signals are divided by the unit."
    return [heading, table(["group", *names, "unit"], rows)]


def _determined_settings(report: Report) -> dict[str, str]:
    experiment, residuals = report._finding.experiment, report._finding.residuals
    assert experiment
    assert residuals
    hidden = {"theta", *experiment.undetermined()}
    if residuals.thin:  # A line shows only the sum of the two noises.
        hidden |= {"sigma_ratio"}
    pass_for_noise = {Verdict.THETA_VARIES, Verdict.DISTORTED, Verdict.CORRELATED}
    if not pass_for_noise.isdisjoint(report._finding.faults):
        hidden |= {"atoms", "sigma_correlation"}
    texts = {name: f"{value:g}" for name, value in experiment.settings().items()}
    return texts | dict.fromkeys(hidden, "-") | {"unit": f"{experiment.unit:.4g}"}


def _signals(reports: Sequence[Report]) -> list[str]:
    header = ["group", "offset of plus", "its amplitude", "offset of minus", "its amplitude"]
    rows = [
        [label_text(each.group), *map("{:.5g}".format, np.c_[each.offsets, each.amplitudes].flat)]
        for each in reports
    ]
    return ["The fitted signals, each in its own unit and not divided.", table(header, rows)]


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
    quote = f"θ = {theta} +{up} -{down} rad ({_percent(report.confidence)})"
    if report.distortion:
        quote += f" ± {report.distortion:.{digits}f} for distortion"
    if report.verdict == Verdict.THETA_VARIES:
        quote += " as the mean of a θ that varies"
    return f"Quote {quote}{where}, from {best.estimator}: {reason}."


def _percent(share: float) -> str:
    return f"{100 * share:.10g} %"
