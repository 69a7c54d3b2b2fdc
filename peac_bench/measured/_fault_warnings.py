"""What the check has found, in words: the symptom, its possible causes, and what to do."""

from .._base.console import shell_word
from .._groups import Group, Note, label_text, listed
from ._stretches import lively_stretch, second_ellipse
from ._verdict import ALLOWANCE, ROBUST, Finding, Verdict

_MANY_OUTLIERS = 0.1  # Of the shots
_NOTICEABLE_WIDENING = 1.05


def warn_of_faults(finding: Finding, group: Group, note: Note) -> None:
    for fault in finding.faults:
        note(fault, group, explanation(fault, finding, group))


def explanation(fault: Verdict, finding: Finding, group: Group) -> str:
    """Say what is wrong, and advise only what that leaves usable."""
    where, (moved, shift) = group.where, finding.shift
    match fault:
        case Verdict.NO_ELLIPSE:
            advice = _advice_on_rows(group) or _causes_of_no_ellipse(finding, group)
            return (
                f"The shots{where} form no single ellipse, so no estimator can be trusted. {advice}"
            )
        case Verdict.SHORT_ARC:
            dead = ", and check that neither channel is dead" * finding.lacks_fringe
            usual = f"Let the shared phase run over a whole fringe{dead}."
            advice = _advice_on_rows(group) or usual
            return (
                f"The shots{where} cover too short an arc of their ellipse, so no estimator can be "
                f"trusted. {advice}"
            )
        case Verdict.THETA_VARIES:
            return (
                f"θ varies during the record{where}. It changes more than the offsets and "
                "amplitudes do. The estimates give the mean θ. To see how it varies, "
                + _stability_of(group)
            )
        case Verdict.CORRELATED:
            return (
                f"The shots{where} are correlated: their residuals follow a pattern from shot to "
                "shot, but θ itself may be steady. Possible causes are a drifting offset or "
                "contrast, filtered noise, and readings that are logged more than once. "
                + _effect_of_correlation(finding.widening)
            )
        case Verdict.DISTORTED:
            return (
                f"The shots{where} are distorted: they miss their ellipse by "
                f"{100 * finding.distortion / ALLOWANCE:.2g} % of the amplitude, beyond their "
                "noise. Possible causes are harmonics and clipping of the signals. Allow for a "
                f"systematic error of {finding.distortion:.2g} rad in θ, beside the interval."
            )
        case Verdict.OUTLIERS:
            rows = group.numbers[finding.outlying]
            return (
                f"Outliers{where}: {len(rows)} of the shots lie off the ellipse, in rows "
                f"{listed(rows)}. They move {moved} by {shift:.2g} rad. Use {ROBUST} or remove "
                "them: no other estimator's interval can be trusted."
                + cause_of_outliers(finding, group)
            )
        case _:
            return (
                f"The shots{where} lie unevenly along their ellipse. PEAC and joint-mle assume a "
                f"uniform shared phase, and {moved} is off by {shift:.2g} rad. Use {ROBUST}."
            )


def cause_of_outliers(finding: Finding, group: Group) -> str:
    """Sentences to append, if the outliers form an ellipse of their own or are very many."""
    if not (second := second_ellipse(finding, group)):
        many = finding.outlying.mean() > _MANY_OUTLIERS
        return " So many outliers can mean that one signal's rows have slipped." if many else ""
    place, advice = "scattered among the other rows", ""
    if second.stretch:
        place = "in about rows {} to {}".format(*second.stretch)
        advice = " To fit those rows apart, use --rows {}:{}".format(*second.stretch)
    meaning = (
        "so θ may have changed"
        if second.has_other_theta
        else "which agrees within the errors, so an amplitude or an offset may have changed"
    )
    return (
        f" The outliers form an ellipse of their own, with θ = {second.theta:.3f}, {place}. "
        f"The other shots have θ = {finding.theta:.3f}, {meaning}.{advice}"
    )


def _causes_of_no_ellipse(finding: Finding, group: Group) -> str:
    if not finding.lacks_fringe:
        return (
            "Possible causes are the wrong columns, a θ that changes widely, a faint fringe, "
            "and a shared phase that takes only a few values."
        )
    for name, values in zip(("plus", "minus"), group.signals, strict=True):
        if values.min() == values.max():
            return f"The signal {name} is {values[0]:g} in every shot, so it has no fringe."
    return (
        "The two signals show no fringe that they share. Possible causes are a dead channel, the "
        "wrong columns, a θ that changes widely, and too few shots for a faint fringe."
    )


def _effect_of_correlation(widening: float) -> str:
    if widening < _NOTICEABLE_WIDENING:
        return "The pattern hardly adds to the error of θ."
    return (
        f"The error of θ is {widening:.1f} times that of independent shots. Intervals and ± errors "
        "include this factor. Values in a column named uncertainty do not."
    )


def _stability_of(group: Group) -> str:
    if group.source.rows is None:
        return "pass these shots to measured.stability."
    if group.source.by is None:
        return "run peac-bench stability on the same shots."
    selection = shell_word(f"{group.source.by}={label_text(group.label)}")
    return f"run peac-bench stability on the same shots, adding --select {selection}"


def _advice_on_rows(group: Group) -> str | None:
    if not (stretch := lively_stretch(group)):
        return None
    return (
        "The signals move far more in rows {0} to {1} than elsewhere, and those rows alone do form "
        "an ellipse. To fit them, use --rows {0}:{1}"
    ).format(*stretch)
