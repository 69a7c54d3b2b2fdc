"""Intervals for θ by Neyman's construction.

The fitted experiment is simulated at several θ, on the same random numbers. At each, the central
share of the estimates forms a band. The interval holds the θ whose band contains the measured
estimate, and the corrected θ is the one whose median it is. The θ to simulate are chosen in turn,
since estimators differ a hundredfold in their scatter.
"""

import math
from collections.abc import Callable
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from ._fitted_experiment import Experiment

CONFIDENCE = 0.68
PILOT = 20  # Replications that set the scale of the search

_SHARE_OF_BOOTSTRAP = 0.3  # Replications at each θ
_REPLICATIONS = (20, 10_000)  # More would move an end by under 3 % of a standard deviation.
_TYPICAL_PHASES = 4
_MOST_PHASES = 12
_OVERSHOOT = 1.3  # A new θ should fall just outside the interval.
_COARSEST = 0.8  # The widest gap between simulated θ around an end, in widths of the interval
_FINEST = 1e-9  # Radians. Shots without noise have bands without width.
_STEPS = 400  # Between two simulated θ
_NOISIER = 1.1  # A factor on the noise, to see how the bias grows with it
_NEGLIGIBLE = 0.25  # Of the estimates' scatter. Less changes a band's width by under 3 %.

Estimates = Callable[[float], Array]
"""Those of the simulated data sets at this θ. NaN where the estimator failed."""


class Interval(NamedTuple):
    corrected: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


class Construction:
    """How intervals are made: with what confidence, and from how many replications at each θ."""

    def __init__(self, confidence: float, bootstrap: int) -> None:
        self.confidence = checks.real("confidence", confidence)
        if not 0 < self.confidence < 1:
            raise ValueError(
                f"confidence must lie between 0 and 1, as 0.95 does, not {confidence}."
            )
        self.replications = int(np.clip(_SHARE_OF_BOOTSTRAP * bootstrap, *_REPLICATIONS))
        self.typical_fits = _TYPICAL_PHASES * self.replications

    @property
    def extrapolates(self) -> bool:
        """Whether the band's edges lie beyond the most extreme replications."""
        return (1 - self.confidence) / 2 < 1 / (self.replications + 1)

    def interval(
        self, measured: float, fitted: float, pilot: Array, simulate: Estimates
    ) -> Interval:
        """The search starts from the `fitted` experiment's θ, with a few estimates from there."""
        low, median, high = self._band(pilot)
        if math.isnan(median):
            return Interval()
        step = max(_OVERSHOOT * (high - low) / 2, _FINEST)
        start = _in_range(fitted + np.clip(measured - median, -2 * step, 2 * step))
        wanted = [_in_range(start - step), start, _in_range(start + step)]
        bands: dict[float, Array] = {}
        while wanted and len(bands) < _MOST_PHASES:
            bands |= {each: self._band(simulate(each)) for each in set(wanted)}
            belt = _Belt(bands)
            if np.isnan(belt.edges).any():
                return Interval()
            found = belt.invert(measured)
            wanted = belt.gaps(found, measured)
        return found

    def _band(self, estimates: Array) -> Array:
        """The lower edge, the median and the upper edge."""
        known = estimates[np.isfinite(estimates)]
        if len(known) < len(estimates) / 2:
            return np.full(3, np.nan)
        tail = (1 - self.confidence) / 2
        seen = max(tail, 1 / (len(known) + 1))
        # Weibull's rule leaves the right share outside on average, however few replications.
        band = np.quantile(known, [seen, 0.5, 1 - seen], method="weibull")
        if seen > tail:
            stretch = NormalDist().inv_cdf(tail) / NormalDist().inv_cdf(seen)
            return band[1] + (band - band[1]) * stretch
        return band


class Simulations:
    """Data sets of one fitted experiment, from which any estimator gets its interval."""

    def __init__(self, experiment: Experiment, construction: Construction, seed: int) -> None:
        self._experiment, self._construction, self._seed = experiment, construction, seed

    def interval(self, measured: float, estimator: Callable[[Array, Array], Array]) -> Interval:
        """`estimator` returns θ for each row of two matrices. It gave `measured` for the data."""
        if math.isnan(measured):
            return Interval()
        experiment = self._experiment

        def simulate(source: Experiment, replications: int) -> Array:
            blocks = source.simulate(replications, self._seed)
            return np.concatenate([estimator(*shots) for shots in blocks])

        pilot = simulate(experiment, PILOT)
        shifts = self._shifts(pilot, simulate(experiment.with_noise(_NOISIER), PILOT))

        def estimates(theta: float) -> Array:
            return simulate(experiment.with_settings(theta=theta), len(shifts)) - shifts

        return self._construction.interval(measured, experiment.model.theta, pilot, estimates)

    def _shifts(self, pilot: Array, noisier: Array) -> Array:
        """How far each replication's own fit of the noise would move its correction.

        The data's correction rests on such a fit. Where the bias grows with the noise, the two
        errors partly cancel, and bands that ignored this would be too wide.
        """
        known = np.isfinite(noisier - pilot)
        slope = np.median((noisier - pilot)[known]) / math.log(_NOISIER) if known.any() else 0
        typical = abs(slope) / math.sqrt(2 * self._experiment.model.shots)
        if not slope or typical < _NEGLIGIBLE * pilot[known].std():
            return np.zeros(self._construction.replications)
        return slope * self._noise_errors

    @cached_property
    def _noise_errors(self) -> Array:
        return self._experiment.noise_errors(self._construction.replications, self._seed)


class _Belt:
    """The bands so far, interpolated linearly."""

    def __init__(self, bands: dict[float, Array]) -> None:
        self.phases = np.array(sorted(bands))
        self.edges = np.array([bands[each] for each in self.phases]).T

    def invert(self, measured: float) -> Interval:
        # Next to 0 and π an estimate can lie beyond every median. It counts as the nearest one,
        # or the interval would shrink to nothing just where θ is known least.
        measured = np.clip(measured, self.edges[1].min(), self.edges[1].max())
        theta = np.linspace(self.phases[:-1], self.phases[1:], _STEPS, axis=1).ravel()
        low, median, high = (np.interp(theta, self.phases, edge) for edge in self.edges)
        miss = np.abs(median - measured)
        nearest = theta[miss == miss.min()]  # Several, where the band is flat
        inside = np.r_[theta[(low <= measured) & (measured <= high)], nearest]
        # An end that the belt does not enclose stays open.
        lower = 0.0 if inside.min() == theta[0] else float(inside.min())
        upper = math.pi if inside.max() == theta[-1] else float(inside.max())
        return Interval(float(nearest[0] + nearest[-1]) / 2, lower, upper)

    def gaps(self, found: Interval, measured: float) -> list[float]:
        """The θ to simulate next: beyond the belt if an end is open, or else close to that end."""
        phases, wanted = self.phases, []
        width = min(found.upper, phases[-1]) - max(found.lower, phases[0])
        for end, last, outward in ((found.lower, phases[0], -1), (found.upper, phases[-1], 1)):
            if outward * (end - last) >= 0:
                wanted.append(_in_range(last + outward * self._reach(last, measured)))
                continue
            right = np.searchsorted(phases, end, "left" if outward < 0 else "right")
            left, gap = phases[right - 1], phases[right] - phases[right - 1]
            if gap > _COARSEST * max(width, _FINEST):
                wanted.append(float(np.clip(end, left + gap / 4, left + 3 * gap / 4)))
        return [each for each in wanted if each not in phases]

    def _reach(self, last: float, measured: float) -> float:
        """How far to go on from the first or last θ. A flat belt has no scale."""
        medians, span = self.edges[1], float(np.ptp(self.phases))
        if not (rise := medians[-1] - medians[0]):
            return math.pi
        ahead = (measured - medians[-1] if last > self.phases[0] else medians[0] - measured) / rise
        return span * (0.5 + max(float(ahead), 0))


def _in_range(theta: float) -> float:
    return min(max(float(theta), 0.0), math.pi)
