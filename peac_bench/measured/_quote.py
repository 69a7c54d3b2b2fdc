"""Which estimator's θ to quote, and why."""

import math
from collections.abc import Collection, Sequence

from ._phase import Phase
from ._verdict import ROBUST, Finding, Verdict

_PLAIN = "joint-mle"
_HOPELESS = {
    Verdict.SHORT_ARC: "the shots cover too short an arc",
    Verdict.NO_ELLIPSE: "the shots form no single ellipse",
}


def reasons_for_robust(finding: Finding) -> list[str]:
    """What the experiment has and `joint-mle`'s model lacks, even if too slight to warn of."""
    if finding.experiment is None:
        return []
    model = finding.experiment.model
    lacking = {
        "the outliers": model.outliers > 0,
        "the uneven phase": Verdict.UNEVEN_PHASE in finding.faults or model.phase_noise < math.inf,
        "noise that varies along the fringe": model.atoms < math.inf,
        "noise that is common to both signals": finding.experiment.has_common_noise,
    }
    return list(filter(lacking.get, lacking))


def candidates(finding: Finding, names: Collection[str]) -> Collection[str]:
    """The estimator whose model suits the shots or, if it was not asked for, all that were."""
    if reasons_for_robust(finding):
        return [ROBUST]
    return [_PLAIN] if _PLAIN in names else names


def choose_quote(finding: Finding, phases: Sequence[Phase]) -> tuple[Phase | None, str]:
    """Go by the model. The narrowest interval is partly luck, so it is only the last resort."""
    if not finding.experiment:
        return None, _HOPELESS[finding.verdict]
    usable = {each.estimator: each for each in phases if not math.isnan(each.lower)}
    reasons, fits = reasons_for_robust(finding), finding.verdict == Verdict.OK
    if reasons and ROBUST in usable:
        return usable[ROBUST], f"it allows for {' and '.join(reasons)}"
    if not reasons and _PLAIN in usable:
        return usable[_PLAIN], "it is the most precise" + " where, as here, no misfit shows" * fits
    if usable and {Verdict.OUTLIERS, Verdict.UNEVEN_PHASE}.isdisjoint(finding.faults):
        narrowest = min(usable.values(), key=lambda each: each.upper - each.lower)
        return narrowest, "it has the narrowest interval" + ", and no misfit shows" * fits
    return None, "an interval needs the bootstrap, and a fit that succeeds"
