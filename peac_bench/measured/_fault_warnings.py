"""What the check has found, as warnings that say what to do."""

import numpy as np

from .._experiment.settings import FEWEST_SHOTS
from ._groups import Group, Note, listed
from ._verdict import ALLOWANCE, ROBUST, Finding, Verdict, examine

_MANY_OUTLIERS = 0.1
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
        case Verdict.DISTORTED:
            return (
                f"The shots{where} are distorted: they miss their ellipse by "
                f"{100 * finding.distortion / ALLOWANCE:.2g} % of the amplitude, beyond their "
                f"noise. That can move θ by {finding.distortion:.2g} rad, beyond any interval."
            )
        case Verdict.OUTLIERS:
            rows = group.rows[finding.outlying] + 1
            many = finding.outlying.mean() > _MANY_OUTLIERS
            hint = " So many can mean that one signal's rows have slipped." if many else ""
            return (
                f"Outliers{where}: {len(rows)} of the shots lie off the ellipse, in rows "
                f"{listed(rows)}. They move {moved} by {shift:.2g} rad.{hint} "
                f"Use {ROBUST} or remove them: no other estimator's interval can be trusted."
            )
        case _:
            return (
                f"The shots{where} do not have a uniformly random phase, which PEAC and joint-mle "
                f"assume: {moved} is off by {shift:.2g} rad. Use {ROBUST}."
            )


def _advice_on_rows(group: Group) -> str | None:
    """If the signals are on in only one stretch of the rows, and that fixes θ, point to it."""
    steps = np.sum(np.diff(group.signals) ** 2 / (group.signals.var(axis=1)[:, None] + 1e-300), 0)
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
    start, stop = group.rows[[first, last]] + 1
    return f"The signals are on only in rows {start} to {stop}. Select those: --rows {start}:{stop}"
