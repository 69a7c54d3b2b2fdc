"""`Report`, which `analyse` returns, and `describe`, which puts reports into tables and words."""

import html
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._base.checks import Array
from .._base.console import number, printable, table
from .._base.errors import InputError
from .._estimators.registry import uses_alpha
from .._experiment.settings import PAPER
from .._experiment.theory import better_alpha, projected_amplitude
from .._groups import Group, label_text
from .._scan.scan import Scan
from ._mixture_report import mixture_answer
from ._phase import MixturePhase, Phase
from ._verdict import Finding, Verdict
from ._wording import digits, percent, rounded

if TYPE_CHECKING:
    import xarray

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
    _chance_asymmetry: float = field(default=0.0, repr=False, compare=False)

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

    @property
    def shots(self) -> "xarray.Dataset":
        """The shots that were fitted, by their `row`, which counts from 1.

        Beside `plus` and `minus`, each has its shared `phase`, its `residual`, which is its
        distance from the fitted ellipse in σ, and whether it is an `outlier`. The phase and the
        residual are NaN if the fit failed.
        """
        import xarray

        (plus, minus), places = self._shots.signals, self._finding.residuals
        phase = residual = np.full(len(plus), math.nan)
        if places:
            phase, residual = (places.angle + places.tip) % math.tau, places.distance
        columns = {"plus": plus, "minus": minus, "phase": phase, "residual": residual}
        columns["outlier"] = self._finding.outlying
        variables = {name: ("row", values.copy()) for name, values in columns.items()}
        return xarray.Dataset(variables, {"row": self._shots.numbers})

    def __str__(self) -> str:
        return describe([self])

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """For IPython, also inside a list."""
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def describe(results: Sequence[Report] | Sequence[Phase], *, details: bool = False) -> str:
    """Return what ``peac-bench fit`` prints. The first paragraph is the answer.

    Parameters
    ----------
    results
        What `analyse` or `fit_mixture` returns. The phases of `fit` give just their table.
    details
        Whether to add the fitted experiment and, for several groups, every estimator's θ. They are
        also added if the estimators were named.
    """
    if results and all(isinstance(each, MixturePhase) for each in results):
        return _describe_mixture(cast(Sequence[MixturePhase], results), details)
    if results and all(isinstance(each, Phase) for each in results):
        return _phase_table(cast(Sequence[Phase], results), "interval")
    if not (results and all(isinstance(each, Report) for each in results)):
        raise InputError("Give the list that analyse, fit or fit_mixture returns.")
    reports = cast(Sequence[Report], results)
    details, is_single = details or bool(reports[0]._named), len(reports) == 1
    has_quotes = any(each.quote for each in reports)
    paragraphs = [printable(_answer(reports[0])) if is_single else _answers(reports)]
    if details or is_single or not has_quotes:
        phases = [phase for each in reports for phase in _quoted_first(each)]
        paragraphs += [_phase_table(phases, percent(reports[0].confidence)), _on_alpha(reports)]
    if details and (fitted := [each for each in reports if each._finding.experiment]):
        paragraphs += [_experiments(fitted), _signals(fitted)]
    return "\n\n".join(filter(None, paragraphs))


def _describe_mixture(phases: Sequence[MixturePhase], details: bool) -> str:
    paragraphs, is_single = [mixture_answer(phases)], len({each.group for each in phases}) == 1
    if details or is_single or any(math.isnan(each.lower) for each in phases):
        paragraphs.append(_phase_table(phases, percent(phases[0].confidence)))
    return "\n\n".join(paragraphs)


def _answer(report: Report) -> str:
    best, where, reason = report.quote, report._shots.where, report.reason
    if best is None:
        start = "There is no interval to quote" if report._finding.experiment else "Quote nothing"
        return f"{start}{where}: {reason}."
    theta, interval, distortion = _rounded(report)
    quote = f"θ = {theta} {interval} rad ({percent(report.confidence)})"
    if report.distortion:
        quote += f" {distortion} for distortion"
    if Verdict.CORRELATED in report._finding.faults:
        quote += " for correlated shots"
    varies = Verdict.THETA_VARIES in report._finding.faults
    remark = " θ varies, so this is its mean." if varies else ""
    return f"Quote {quote}{where}, from {best.estimator}: {reason}.{remark}"


def _answers(reports: Sequence[Report]) -> str:
    """A row for each group. The column for distortion appears only if some group needs it."""
    name, level = reports[0]._shots.source.by or "group", percent(reports[0].confidence)
    rows = [[name, "θ (rad)", f"{level} interval", "distortion", "estimator", "verdict"]]
    for each in reports:
        estimator = each.quote.estimator if each.quote else "-"
        rows.append([label_text(each.group), *_rounded(each), estimator, each.verdict])
    if not any(each.quote and each.distortion for each in reports):
        rows = [row[:3] + row[4:] for row in rows]
    return table(rows[0], rows[1:])


def _rounded(report: Report) -> tuple[str, str, str]:
    """The quoted θ, its interval, and the allowance for distortion."""
    if (best := report.quote) is None:
        return "-", "-", "-"
    distortion = f"± {report.distortion:{digits(best)}}" if report.distortion else "-"
    return *rounded(best, report._chance_asymmetry), distortion


def _quoted_first(report: Report) -> list[Phase]:
    return list({each.estimator: each for each in [report.quote, *report.phases] if each}.values())


def _phase_table(phases: Sequence[Phase], level: str) -> str:
    header = ["group", "estimator", "θ (rad)", "uncertainty", "θ/π"]
    if any(not math.isnan(each.lower) for each in phases):
        header += ["corrected", f"{level} from", "to"]
    rows = []
    for p in phases:
        values = p.theta, p.uncertainty, p.theta / math.pi, p.corrected, p.lower, p.upper
        rows.append([label_text(p.group), p.estimator, *(number(v, ".5f") for v in values)])
    shown = slice(phases[0].group is None, len(header))
    return table(header[shown], [row[shown] for row in rows])


def _on_alpha(reports: Sequence[Report]) -> str:
    """Which projection PEAC used, or should have."""
    if not any(uses_alpha(each.estimator) for each in reports[0].phases):
        return ""
    lines = []
    for remark, count in Counter(filter(None, map(_remark_on_alpha, reports))).items():
        where = f" in {count} of the {len(reports)} groups" if len(reports) > 1 else ""
        lines.append(remark.format(where=where))
    return "\n".join(lines)


def _experiments(reports: Sequence[Report]) -> str:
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
    return (
        "The fitted experiment, as --save-scan writes it. A small imperfection may be mere noise.\n"
        "Signals are divided by the column unit, so that they fit into [−1, 1].\n"
        "A setting that the shots do not determine is left out.\n"
    ) + table(["group", *names, "unit"], rows)


def _determined_settings(report: Report) -> dict[str, str]:
    experiment, residuals = report._finding.experiment, report._finding.residuals
    assert experiment
    assert residuals
    hidden = {"theta", *experiment.undetermined()}
    if residuals.thin:  # A line shows only the sum of the two noises.
        hidden |= {"sigma_ratio"}
    if report._finding.mimics_noise:
        hidden |= {"atoms", "sigma_correlation"}
    texts = {name: f"{value:g}" for name, value in experiment.settings().items()}
    return texts | dict.fromkeys(hidden, "-") | {"unit": f"{experiment.unit:.4g}"}


def _signals(reports: Sequence[Report]) -> str:
    header = ["group", "offset of plus", "its amplitude", "offset of minus", "its amplitude"]
    rows = [
        [label_text(each.group), *map("{:.5g}".format, np.c_[each.offsets, each.amplitudes].flat)]
        for each in reports
    ]
    return "The fitted signals, each in the unit that it was measured in.\n" + table(header, rows)


def _remark_on_alpha(report: Report) -> str:
    if report._chose_alpha:
        return f"PEAC used the {'difference' if report.alpha > math.pi / 2 else 'sum'}{{where}}."
    theta = report._finding.theta
    used = projected_amplitude(theta, report.alpha, 1, 1)
    best = projected_amplitude(theta, better_alpha(theta), 1, 1)
    if report._finding.experiment and best < _CLEARLY_SMALLER * used:
        better = "difference" if better_alpha(theta) > math.pi / 2 else "sum"
        return f"PEAC would be more precise on the signals' {better}{{where}}. Use --alpha auto."
    return ""
