"""What ``peac-bench fit`` found, in tables and words."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from .._base.console import printable
from .._estimators.registry import BUILT_IN
from .._experiment.settings import PAPER
from .._experiment.theory import better_alpha, projected_amplitude
from ..measured import Calibration, Phase
from ..measured._fit import Analysis
from ..measured._groups import label_text
from ..measured._verdict import ROBUST, Fault
from .output import number, print_table

_CLEARLY_SMALLER = 0.85  # An amplitude of S(α), over that of the projection used
_HOPELESS = {
    Fault.SHORT_ARC: "the shots cover too short an arc",
    Fault.NO_ELLIPSE: "the shots form no single ellipse",
}


def print_phases(phases: Sequence[Phase], confidence: float) -> None:
    header = ["group", "estimator", "θ (rad)", "uncertainty", "θ/π"]
    intervals = any(not math.isnan(each.lower) for each in phases)
    header += ["corrected", f"{_percent(confidence)} from", "to"] if intervals else []
    rows = [
        [_label(p.group), p.estimator]
        + [
            number(v, ".5f")
            for v in (p.theta, p.uncertainty, p.theta / math.pi, p.corrected, p.lower, p.upper)
        ]
        for p in phases
    ]
    shown = slice(phases[0].group is None, len(header))
    print_table(header[shown], [row[shown] for row in rows])


def print_calibrations(calibrations: Sequence[Calibration]) -> None:
    print("\nFitted to the mixture:")
    rows = [
        [
            _label(each.group),
            str(each.shots),
            number(each.amplitude, ".4g"),
            number(each.sigma, ".4g"),
        ]
        for each in calibrations
    ]
    print_table(["group", "shots", "amplitude", "sigma"], rows)


def print_experiments(analyses: Sequence[Analysis]) -> None:
    fitted = {_label(a.group.label): a.finding.experiment for a in analyses if a.finding.experiment}
    if not fitted:
        return
    settings = [each.settings() for each in fitted.values()]
    names = [
        name for name in PAPER.values() if name != "theta" and any(name in s for s in settings)
    ]
    rows = [
        [
            label,
            *(f"{values.get(name, getattr(PAPER, name)):g}" for name in names),
            f"{each.unit:.4g}",
        ]
        for (label, each), values in zip(fitted.items(), settings, strict=True)
    ]
    print("\nThe fitted experiment, as --save-scan writes it. Signals are divided by the unit.")
    print_table(["group", *names, "unit"], rows)


def print_conclusions(analyses: Sequence[Analysis], confidence: float, chose_alpha: bool) -> None:
    print()
    names = (each.estimator for each in analyses[0].phases)
    if any(name in BUILT_IN and BUILT_IN[name].uses_alpha for name in names):
        remarks = Counter(_projection_remark(each, chose_alpha) for each in analyses)
        for remark, count in remarks.items():
            where = f" in {count} of the {len(analyses)} groups" if len(analyses) > 1 else ""
            if remark:
                print(remark.format(where=where))
    for each in analyses:
        print(printable(_conclusion(each, confidence)))


def _projection_remark(analysis: Analysis, chose_alpha: bool) -> str:
    if chose_alpha:
        return f"PEAC used the {'difference' if analysis.alpha > math.pi / 2 else 'sum'}{{where}}."
    theta = analysis.finding.theta
    used = projected_amplitude(theta, analysis.alpha, 1, 1)
    best = projected_amplitude(theta, better_alpha(theta), 1, 1)
    if analysis.finding.experiment and best < _CLEARLY_SMALLER * used:
        return "The other projection would make PEAC more precise{where}. Use --alpha auto."
    return ""


def _conclusion(analysis: Analysis, confidence: float) -> str:
    """The choice is by the model where it can be, since the narrowest interval is partly luck."""
    finding, where = analysis.finding, analysis.group.where
    if not finding.experiment:
        return f"Quote nothing{where}: {_HOPELESS[finding.fault]}."
    usable = {p.estimator: p for p in analysis.phases + analysis.spare if not math.isnan(p.lower)}
    preferred, reason = "joint-mle", "it is the most precise where, as here, no misfit shows"
    if finding.needs_robust_for:
        preferred, reason = ROBUST, f"it allows for {finding.needs_robust_for}"
    if preferred in usable:
        best = usable[preferred]
    elif usable and finding.fault == Fault.NONE:
        best = min(usable.values(), key=lambda each: each.upper - each.lower)
        reason = "it has the narrowest interval, and no misfit shows"
    else:
        return (
            f"There is no interval to quote{where}. It needs --bootstrap, and a fit that succeeds."
        )
    # Two digits of the error
    digits = min(max(1 - math.floor(math.log10((best.upper - best.lower) / 2 or 1e-12)), 1), 12)
    theta, up, down = (
        f"{value:.{digits}f}"
        for value in (best.corrected, best.upper - best.corrected, best.corrected - best.lower)
    )
    level = _percent(confidence)
    return f"Quote θ = {theta} +{up} -{down} rad ({level}){where}, from {best.estimator}: {reason}."


def _percent(share: float) -> str:
    return f"{100 * share:.10g} %"


def _label(group: Any) -> str:
    return "all" if group is None else label_text(group)
