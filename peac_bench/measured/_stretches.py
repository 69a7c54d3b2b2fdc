"""Stretches of rows that differ from the rest, each confirmed by a fit of its own."""

import math
from typing import NamedTuple

import numpy as np

from .._experiment.settings import FEWEST_SHOTS
from .._groups import Group
from ._verdict import Finding, examine

_FEWEST_FOR_AN_ELLIPSE = 25
_NOISIER = 3.0  # Scattered outliers pass for an ellipse too, but for one with far more noise.
_STRAYS = 0.01  # The share of a second ellipse's shots that may lie before, or after, its stretch
_DIFFERENT = 4.0  # Standard errors between two θ
_LIVELIER = 10.0  # The squared steps from shot to shot, inside a lively stretch over outside


class Stretch(NamedTuple):
    """The first row and the last, as ``--rows`` takes them."""

    first: int
    last: int


class SecondEllipse(NamedTuple):
    theta: float
    has_other_theta: bool  # Beyond the errors of both fits
    stretch: Stretch | None  # None if its shots are scattered among the others


def second_ellipse(finding: Finding, group: Group) -> SecondEllipse | None:
    """The ellipse that the outliers form, if they form one."""
    outlying = finding.outlying
    if outlying.sum() < _FEWEST_FOR_AN_ELLIPSE:
        return None
    own = examine(group.signals[:, outlying])
    if not own.experiment or np.hypot(*own.fit.sigma) > _NOISIER * np.hypot(*finding.fit.sigma):
        return None
    rows = group.numbers[outlying][~own.outlying]
    first, last = np.quantile(rows, [_STRAYS, 1 - _STRAYS], method="nearest").tolist()
    inside, stretch = (group.numbers >= first) & (group.numbers <= last), None
    # The outliers lack the shots where the two ellipses cross, which the whole stretch has.
    if outlying[inside].mean() > 0.5 and (whole := examine(group.signals[:, inside])).experiment:
        own, stretch = whole, Stretch(first, last)
    allowed = _DIFFERENT * math.hypot(_error(own), _error(finding))
    differs = abs(own.theta - finding.theta) > allowed + own.distortion + finding.distortion
    return SecondEllipse(own.theta, differs, stretch)


def lively_stretch(group: Group) -> Stretch | None:
    """The rows in which the signals move far more than elsewhere, if those alone fix θ."""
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
    if np.median(inside) < _LIVELIER * np.median(outside):
        return None
    if not examine(group.signals[:, first : last + 1]).experiment:
        return None
    return Stretch(*sorted(group.numbers[[first, last]].tolist()))


def _error(finding: Finding) -> float:
    """The standard error of θ. At 0 and π, where shots have no influence, it is that of a line."""
    fit = finding.fit
    if np.isnan(fit.influence).any():
        return float(np.hypot(*fit.sigma / fit.amplitude)) / len(fit.influence) ** 0.25
    return float(np.std(fit.influence)) * finding.widening / math.sqrt(len(fit.influence))
