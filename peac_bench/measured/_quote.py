"""Which estimator's θ to quote, and why."""

import math
from collections.abc import Collection, Sequence

from ._phase import Phase
from ._verdict import ROBUST, Finding, Verdict

NO_INTERVAL = "an interval needs the bootstrap, and a fit that succeeds"

_PLAIN = "joint-mle"
_CERTAIN = 4.0  # Standard errors. A kind of noise that shows less clearly is not named.
_HOPELESS = {
    Verdict.SHORT_ARC: "the shots cover too short an arc",
    Verdict.NO_ELLIPSE: "the shots form no single ellipse",
}
_NO_FRINGE = "the two signals show no fringe that they share"


def needs_robust(finding: Finding) -> bool:
    """Whether there is any trace of something that `joint-mle`'s model lacks."""
    if finding.experiment is None:
        return False
    model = finding.experiment.model
    has_trace = model.outliers > 0 or min(model.phase_noise, model.atoms) < math.inf
    return (
        has_trace or finding.experiment.has_common_noise or Verdict.UNEVEN_PHASE in finding.faults
    )


def candidates(finding: Finding, names: Collection[str]) -> Collection[str]:
    """The estimator whose model suits the shots or, if it was not asked for, all that were."""
    if needs_robust(finding):
        return [ROBUST]
    return [_PLAIN] if _PLAIN in names else names


def choose_quote(
    finding: Finding, phases: Sequence[Phase], widened: Collection[str] = ()
) -> tuple[Phase | None, str]:
    """The intervals of the estimators in `widened` have been widened to their resamples'."""
    quote, reason = _by_model(finding, phases, finding.verdict == Verdict.OK and not widened)
    if quote and quote.estimator in widened:
        reason += ", and its interval is widened to the scatter of its resamples"
    return quote, reason


def _by_model(finding: Finding, phases: Sequence[Phase], is_ok: bool) -> tuple[Phase | None, str]:
    """Go by the model. The narrowest interval is partly luck, so it is only the last resort."""
    if not finding.experiment:
        is_unrelated = finding.lacks_fringe and finding.verdict == Verdict.NO_ELLIPSE
        return None, _NO_FRINGE if is_unrelated else _HOPELESS[finding.verdict]
    usable = {each.estimator: each for each in phases if not math.isnan(each.lower)}
    if needs_robust(finding) and ROBUST in usable:
        return usable[ROBUST], _reason_for_robust(finding)
    passed = ", and the check found no fault" * is_ok
    if not needs_robust(finding) and _PLAIN in usable:
        return usable[_PLAIN], f"it is the most precise estimator{passed}"
    if usable and {Verdict.OUTLIERS, Verdict.UNEVEN_PHASE}.isdisjoint(finding.faults):
        narrowest = min(usable.values(), key=lambda each: each.upper - each.lower)
        return narrowest, f"it has the narrowest interval{passed}"
    return None, NO_INTERVAL


def _reason_for_robust(finding: Finding) -> str:
    """Name only what is certain. A slight trace decides the estimator, but it is no finding."""
    assert finding.experiment
    experiment, is_noise = finding.experiment, not finding.mimics_noise
    certain = {
        "the outliers": Verdict.OUTLIERS in finding.faults,
        "the uneven phase": Verdict.UNEVEN_PHASE in finding.faults,
        "noise that varies along the fringe": is_noise and experiment.projection_noise > _CERTAIN,
        "noise that is common to both signals": is_noise and experiment.common_noise > _CERTAIN,
    }
    if named := list(filter(certain.get, certain)):
        return f"it allows for {' and '.join(named)}"
    return "it assumes the least about the shots"
