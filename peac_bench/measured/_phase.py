"""`Phase`: one estimator's result for one group of shots."""

import math
from dataclasses import dataclass, field
from typing import Any

from .._groups import Group, Note
from ._bootstrap import Scatter, failure
from ._interval import Interval

ALL_EXACT = "the calibration was taken as exact"


@dataclass(frozen=True, eq=False)
class Phase:
    """One estimator's θ, in radians.

    Attributes
    ----------
    group
        The label of the shots, or None without groups.
    theta
        The estimate from the data.
    uncertainty
        The standard deviation of its resamples.
    failed
        How many resamples gave no estimate.
    corrected
        θ without the estimator's bias, from simulating the fitted experiment. NaN without a
        bootstrap, and if the shots fix no ellipse.
    lower
        Where its confidence interval begins.
    upper
        Where that ends.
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


@dataclass(frozen=True, eq=False, kw_only=True)
class MixturePhase(Phase):
    """One solution for the θ of a mixture. Where two intervals join, `corrected` lies between them.

    Attributes
    ----------
    calibration_share
        The share of the interval's width that the errors of the amplitude and the weights add.
    confidence
        Of the interval.
    remark
        What was taken as exact or, if the shots get no interval, why not.
    """

    calibration_share: float
    confidence: float
    remark: str
    _chance_asymmetry: float = field(default=0.0, repr=False)


def summarise(
    group: Group, name: str, theta: float, scatter: Scatter, interval: Interval | None, note: Note
) -> Phase:
    """Also warn of the data sets on which the estimator failed."""
    if scatter.failed:
        tried, on_data = scatter.failed + scatter.kept, math.isnan(theta)
        message = failure(f"{name}{group.where}", on_data, scatter.failed, tried)
        note(f"{name} {on_data}", group, message)
    uncertainty = math.nan if math.isnan(theta) else scatter.spread
    return Phase(group.label, name, theta, uncertainty, scatter.failed, *interval or ())
