"""What the check has found, as warnings that say what to do."""

import numpy as np

from .._experiment.settings import FEWEST_SHOTS
from .._groups import Group, Note, listed
from ._verdict import ALLOWANCE, ROBUST, Finding, Verdict, examine

_MANY_OUTLIERS = 0.1
_FEWEST_FOR_AN_ELLIPSE = 25
_NOISIER = 3.0
_STRAYS = 0.01  # A share of those rows
_PULSE_CONTRAST = 10.0  # Of the squared steps from shot to shot, inside a pulse over outside


def warn_of_faults(finding: Finding, group: Group, note: Note) -> None:
    for fault in finding.faults:
        note(fault, group, explanation(fault, finding, group))


def explanation(fault: Verdict, finding: Finding, group: Group) -> str:
    """Say what is wrong, and advise only what that leaves usable."""
    where, (moved, shift) = group.where, finding.shift
    match fault:
        case Verdict.NO_ELLIPSE:
            advice = _advice_on_rows(group) or (
                "Check the columns, that θ stays fixed, and that the shared phase and the signals "
                "take many values."
            )
            return (
                f"The shots{where} form no single ellipse, so no estimator can be trusted. {advice}"
            )
        case Verdict.SHORT_ARC:
            advice = _advice_on_rows(group) or "Let the shared phase run over a whole fringe."
            return (
                f"The shots{where} cover too short an arc of their ellipse, so no estimator can be "
                f"trusted. {advice}"
            )
        case Verdict.THETA_VARIES:
            return (
                f"θ varies in the order of the shots{where}, so the estimates are of its mean. "
                "See how it varies with peac-bench stability (measured.stability)."
            )
        case Verdict.CORRELATED:
            effect = (
                f"The error of θ is {finding.widening:.1f} times that of independent shots. The "
                "intervals of fit and the errors of stability allow for this, but resampling does "
                "not."
            )
            return (
                f"The shots{where} are correlated: their residuals follow a pattern in the order "
                "of the shots, and it is not mainly in θ. Possible causes are a drifting offset or "
                f"contrast, filtered noise, and readings that are logged more than once. {effect}"
            )
        case Verdict.DISTORTED:
            return (
                f"The shots{where} are distorted: they miss their ellipse by "
                f"{100 * finding.distortion / ALLOWANCE:.2g} % of the amplitude, beyond their "
                f"noise. That can move θ by {finding.distortion:.2g} rad, beyond any interval."
            )
        case Verdict.OUTLIERS:
            rows = group.rows[finding.outlying] + 1
            return (
                f"Outliers{where}: {len(rows)} of the shots lie off the ellipse, in rows "
                f"{listed(rows)}. They move {moved} by {shift:.2g} rad."
                f"{cause_of_outliers(finding, group)} "
                f"Use {ROBUST} or remove them: no other estimator's interval can be trusted. "
                "The command fit quotes it unasked, below its table."
            )
        case _:
            return (
                f"The shots{where} do not have a uniformly random phase, which PEAC and joint-mle "
                f"assume: {moved} is off by {shift:.2g} rad. Use {ROBUST}."
            )


def cause_of_outliers(finding: Finding, group: Group) -> str:
    """A sentence to append, if the outliers form an ellipse of their own or are very many."""
    outlying = finding.outlying
    if outlying.sum() >= _FEWEST_FOR_AN_ELLIPSE:
        own = examine(group.signals[:, outlying])
        # A few scattered outliers pass for an ellipse too, but for a far noisier one.
        if own.experiment and np.hypot(*own.fit.sigma) < _NOISIER * np.hypot(*finding.fit.sigma):
            rows = group.rows[outlying][~own.outlying] + 1
            first, last = np.quantile(rows, [_STRAYS, 1 - _STRAYS], method="nearest")
            return (
                f" They form an ellipse of their own, with θ = {own.theta:.3f}, in about rows "
                f"{first} to {last}. So θ jumps: fit each part with --rows."
            )
    many = outlying.mean() > _MANY_OUTLIERS
    return " So many can mean that one signal's rows have slipped." if many else ""


def _advice_on_rows(group: Group) -> str | None:
    """If the signals are on in only one stretch of the rows, and that fixes θ, point to it."""
    ranges = np.ptp(group.signals, axis=1, keepdims=True)
    steps = np.sum((np.diff(group.signals) / np.where(ranges > 0, ranges, 1)) ** 2, axis=0)
    logs = np.log(steps + 1e-12)
    # The stretch of large steps begins where this sum is least, and ends where it has gained most.
    climb = np.r_[0, np.cumsum(logs - logs.mean())]
    last = int(np.argmax(climb - np.minimum.accumulate(climb)))
    first = int(np.argmin(climb[: last + 1]))
    inside, outside = steps[first:last], np.r_[steps[:first], steps[last:]]
    if min(len(inside) - 1, len(outside)) < FEWEST_SHOTS:
        return None
    # A step into or out of the stretch has one shot outside it.
    first, last = first + (first > 0), last - (last < len(steps))
    if np.median(inside) < _PULSE_CONTRAST * np.median(outside):
        return None
    if not examine(group.signals[:, first : last + 1]).experiment:
        return None
    start, stop = np.sort(group.rows[[first, last]]) + 1
    return f"The signals are on only in rows {start} to {stop}. Select those: --rows {start}:{stop}"
