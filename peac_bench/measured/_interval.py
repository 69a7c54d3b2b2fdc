"""Intervals for θ by Neyman's construction.

The fitted experiment is simulated at several θ, on the same random numbers. At each, the central
share of the estimates forms a band. The interval holds the θ whose band contains the measured
estimate, and the corrected θ is the one whose median it is. The θ to simulate are chosen in turn,
since estimators differ a hundredfold in their scatter. With many shots the band is mostly straight,
and then only the fitted θ is simulated in full.
"""

import copy
import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._base.warn import warn
from ._bootstrap import RESAMPLES
from ._fitted_experiment import Experiment

CONFIDENCE = 0.68
PILOT = 20  # Replications that set the scale of the search

_SHARE_OF_BOOTSTRAP = 0.3  # Replications at each θ
_QUOTED_NOISE = 0.06  # Of a quoted interval's ends, in standard errors, at the usual bootstrap
_REPLICATIONS = (20, 10_000)  # More would move an end by under 3 % of a standard deviation.
_TYPICAL_THETAS = 4
_MOST_THETAS = 12
_OVERSHOOT = 1.3  # A new θ should fall just outside the interval.
_COARSEST = 0.8  # The widest gap between simulated θ around an end, in widths of the interval
_FINEST = 1e-9  # Radians. Shots without noise have bands without width.
_STEPS = 400  # Between two simulated θ
_NOISE_ERRORS = (0.7, 2.5)  # Typical ones of the two noise parameters, over √shots
_NEGLIGIBLE = 0.25  # Of the estimates' scatter. Less changes a band's width by under 3 %.
_MANY_SHOTS = 5000  # From here on, a band that is straight is simulated at only one θ.
_REACH = 10.0  # Standard deviations to either side, over which the band must be straight
_BENT = 0.15  # The most by which its slopes on those two sides may differ, as a share
_NOISE_FITS = 150  # They fix a straight band's width about as well as its own replications do.

Rowwise = Callable[[Array, Array], Array]
"""An estimator that returns θ for each row of two matrices."""

Estimates = Callable[[float], Array]
"""Those of the simulated data sets at this θ. NaN where the estimator failed."""


class Interval(NamedTuple):
    corrected: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


class Construction:
    """How intervals are made: with what confidence, and from how many replications at each θ."""

    def __init__(self, confidence: float, bootstrap: int, to_quote: bool = False) -> None:
        self.confidence, self._bootstrap = checks.real("confidence", confidence), bootstrap
        if not 0 < self.confidence < 1:
            raise InputError(
                f"confidence must lie between 0 and 1, as 0.95 does, not {confidence}."
            )
        share = _SHARE_OF_BOOTSTRAP
        if to_quote:
            # A quantile of n normal estimates scatters by this many standard deviations, over √n.
            tail, normal = (1 - self.confidence) / 2, NormalDist()
            scatter = math.sqrt(tail * (1 - tail)) / normal.pdf(normal.inv_cdf(tail))
            share = (scatter / _QUOTED_NOISE) ** 2 / RESAMPLES
        self.replications = int(np.clip(share * bootstrap, *_REPLICATIONS))
        self.typical_fits = _TYPICAL_THETAS * self.replications
        self._widening = 1.0

    def for_quote(self) -> "Construction":
        """The same with more replications, so that their noise does not show in the result."""
        return Construction(self.confidence, self._bootstrap, to_quote=True)

    def widened(self, factor: float) -> "Construction":
        """The same for shots whose estimates scatter so many times more than independent ones."""
        other = copy.copy(self)
        other._widening = factor
        return other

    def warn_if_extrapolating(self) -> None:
        """It does if the band's edges lie beyond the most extreme replications."""
        if (1 - self.confidence) / 2 < 1 / (self.replications + 1):
            warn(
                f"A confidence of {self.confidence} reaches beyond the {self.replications} "
                "simulations, so the interval takes their tails to be normal. Raise bootstrap."
            )

    @property
    def chance_asymmetry(self) -> float:
        """The scatter that the simulations give the difference of an interval's two sides.

        It is a share of one side, and follows from the covariances of three normal quantiles.
        """
        tail, normal = (1 - self.confidence) / 2, NormalDist()
        side = -normal.inv_cdf(tail)
        edge, centre = normal.pdf(side), normal.pdf(0)
        variance = 2 * tail / edge**2 + 1 / centre**2 - 4 * tail / (edge * centre)
        return math.sqrt(variance / self.replications) / side

    def standard_error(self, interval: Interval) -> float:
        """That of a normal estimator whose interval is as wide."""
        side = NormalDist().inv_cdf((1 + self.confidence) / 2)
        return (interval.upper - interval.lower) / (2 * side)

    def interval(
        self, measured: float, fitted: float, pilot: Array, simulate: Estimates
    ) -> Interval:
        """The search starts from the `fitted` experiment's θ, with a few estimates from there."""
        low, median, high = self.band(pilot)
        if math.isnan(median):
            return Interval()
        step = max(_OVERSHOOT * (high - low) / 2, _FINEST)
        start = _in_range(fitted + np.clip(measured - median, -2 * step, 2 * step))
        wanted = [_in_range(start - step), start, _in_range(start + step)]
        bands: dict[float, Array] = {}
        while wanted and len(bands) < _MOST_THETAS:
            bands |= {each: self.band(simulate(each)) for each in set(wanted)}
            belt = _Belt(bands)
            if np.isnan(belt.edges).any():
                return Interval()
            found = belt.invert(measured)
            wanted = belt.next_thetas(found, measured)
        return found

    def band(self, estimates: Array, tail: float | None = None) -> Array:
        """The lower edge, the median and the upper edge, along the first axis.

        Each edge leaves the share `tail` outside, which by default gives the confidence.
        """
        known = estimates[np.isfinite(estimates).reshape(len(estimates), -1).all(axis=1)]
        if len(known) < len(estimates) / 2:
            return np.full((3, *estimates.shape[1:]), np.nan)
        tail = tail or (1 - self.confidence) / 2
        seen = max(tail, 1 / (len(known) + 1))
        # Weibull's rule leaves the right share outside on average, however few replications.
        band = np.quantile(known, [seen, 0.5, 1 - seen], axis=0, method="weibull")
        stretch = self._widening
        if seen > tail:
            stretch *= NormalDist().inv_cdf(tail) / NormalDist().inv_cdf(seen)
        return band if stretch == 1 else band[1] + (band - band[1]) * stretch


class Simulations:
    """Data sets of one fitted experiment, from which any estimator gets its interval."""

    def __init__(self, experiment: Experiment, seed: int) -> None:
        self._experiment, self._seed = experiment, seed
        self._noise_errors = cache(partial(experiment.noise_errors, seed=seed))

    def interval(self, measured: float, estimator: Rowwise, construction: Construction) -> Interval:
        """The `estimator` gave `measured` for the data."""
        if math.isnan(measured):
            return Interval()
        experiment, count = self._experiment, construction.replications
        pilot = self._estimates(estimator, experiment, PILOT)
        fitted, biases = experiment.model.theta, self._noise_biases(estimator, pilot)

        def in_full(theta: float) -> Array:
            found = self._estimates(estimator, experiment.with_settings(theta=theta), count)
            return found - self._shifts(biases, count)

        reach = _REACH * float(np.std(pilot))  # NaN if a fit has failed
        if not (slope := self._straight_slope(estimator, pilot, reach)):
            return construction.interval(measured, fitted, pilot, in_full)
        central = self._with_width_of_shifts(self._estimates(estimator, experiment, count), biases)

        def along_line(theta: float) -> Array:
            is_near = abs(theta - fitted) <= reach
            return central + slope * (theta - fitted) if is_near else in_full(theta)

        return construction.interval(measured, fitted, pilot, along_line)

    def data_sets(self, count: int) -> Iterator[Array]:
        """Those of the fitted experiment, each with a row for each signal."""
        for block in self._experiment.simulate(count, self._seed):
            yield from np.stack(block, axis=1)

    def _straight_slope(self, estimator: Rowwise, pilot: Array, reach: float) -> float | None:
        """The rise of the estimates with θ, if it is the same within `reach` on both sides."""
        experiment, theta = self._experiment, self._experiment.model.theta
        if experiment.model.shots < _MANY_SHOTS or not 0 < reach < min(theta, math.pi - theta):
            return None
        sides = (experiment.with_settings(theta=theta + step) for step in (-reach, reach))
        lower, upper = (self._estimates(estimator, each, PILOT) for each in sides)
        below, above = np.mean(pilot - lower) / reach, np.mean(upper - pilot) / reach
        slope = float(below + above) / 2
        return slope if abs(above - below) < _BENT * slope else None

    def _with_width_of_shifts(self, estimates: Array, biases: Array) -> Array:
        """Stretch the estimates as `_shifts` would, which costs a fit of only the first few."""
        first = estimates[:_NOISE_FITS]
        shifted = first - self._shifts(biases, len(first))
        centre = np.nanmedian(estimates)
        return centre + (estimates - centre) * np.nanstd(shifted) / np.nanstd(first)

    def _estimates(self, estimator: Rowwise, experiment: Experiment, count: int) -> Array:
        blocks = experiment.simulate(count, self._seed)
        return np.concatenate([estimator(*shots) for shots in blocks])

    def _shifts(self, biases: Array, count: int) -> Array:
        """For each replication: its error in the fitted noise, times the bias that this brings.

        The data's bias is corrected with the noise that was fitted to the data, so the correction
        errs in the same way. Bands that ignored this would be too wide or too narrow.
        """
        return self._noise_errors(count) @ biases if biases.any() else np.zeros(count)

    def _noise_biases(self, estimator: Rowwise, pilot: Array) -> Array:
        """How the estimator's bias grows with each noise parameter, or 0 if that is negligible."""
        experiment, slopes = self._experiment, np.zeros(2)
        for index, nudged in enumerate(experiment.nudged()):
            change = self._estimates(estimator, nudged, PILOT) - pilot
            if (known := np.isfinite(change)).any():
                step = (nudged.noise_parameters() - experiment.noise_parameters())[index]
                slopes[index] = np.median(change[known]) / step
        typical = np.abs(slopes * _NOISE_ERRORS).max() / math.sqrt(experiment.model.shots)
        if not typical or typical < _NEGLIGIBLE * np.nanstd(pilot):
            return np.zeros(2)
        return slopes


class _Belt:
    """The bands so far, interpolated linearly."""

    def __init__(self, bands: dict[float, Array]) -> None:
        self.thetas = np.array(sorted(bands))
        self.edges = np.array([bands[each] for each in self.thetas]).T

    def invert(self, measured: float) -> Interval:
        # Next to 0 and π an estimate can lie beyond every median. It counts as the nearest one,
        # or the interval would shrink to nothing just where θ is known least.
        measured = np.clip(measured, self.edges[1].min(), self.edges[1].max())
        theta = np.linspace(self.thetas[:-1], self.thetas[1:], _STEPS, axis=1).ravel()
        low, median, high = (np.interp(theta, self.thetas, edge) for edge in self.edges)
        miss = np.abs(median - measured)
        nearest = theta[miss == miss.min()]  # Several, where the band is flat
        inside = np.r_[theta[(low <= measured) & (measured <= high)], nearest]
        # An end that the belt does not enclose stays open.
        lower = 0.0 if inside.min() == theta[0] else float(inside.min())
        upper = math.pi if inside.max() == theta[-1] else float(inside.max())
        return Interval(float(nearest[0] + nearest[-1]) / 2, lower, upper)

    def next_thetas(self, found: Interval, measured: float) -> list[float]:
        """The θ to simulate next: beyond the belt if an end is open, or else close to that end."""
        thetas, wanted = self.thetas, []
        width = min(found.upper, thetas[-1]) - max(found.lower, thetas[0])
        for end, last, outward in ((found.lower, thetas[0], -1), (found.upper, thetas[-1], 1)):
            if outward * (end - last) >= 0:
                wanted.append(_in_range(last + outward * self._reach(last, measured)))
                continue
            right = np.searchsorted(thetas, end, "left" if outward < 0 else "right")
            left, gap = thetas[right - 1], thetas[right] - thetas[right - 1]
            if gap > _COARSEST * max(width, _FINEST):
                wanted.append(float(np.clip(end, left + gap / 4, left + 3 * gap / 4)))
        return [each for each in wanted if each not in thetas]

    def _reach(self, last: float, measured: float) -> float:
        """How far to go on from the first or last θ. A flat belt has no scale."""
        medians, span = self.edges[1], float(np.ptp(self.thetas))
        if not (rise := medians[-1] - medians[0]):
            return math.pi
        ahead = (measured - medians[-1] if last > self.thetas[0] else medians[0] - measured) / rise
        return span * (0.5 + max(float(ahead), 0))


def _in_range(theta: float) -> float:
    return min(max(float(theta), 0.0), math.pi)
