"""How shots lie along and across their fitted ellipse, beside shots simulated from that fit.

`found` is always the measured shots, without their outliers, and `expected` the simulated ones.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from peac_kernels.pair import places, robust

from .._base.checks import Array

_LEAST_SINE = 1e-6  # Keeps a line an ellipse.
_THIN = 2.0  # Below this minor axis, in σ, a shot's side of the ellipse cannot be told.
_FAINTEST = 2.0  # The least major axis, in σ
_NOISELESS = 3e4  # Beyond this major axis, σ may be the fit's lower limit and not the shots'.
# Critical values of three tests. Chance exceeds each about once in 3000 times.
_CHANCE_KUIPER = 2.45  # Over the root of the number of shots, as is the next
_CHANCE_KOLMOGOROV = 2.1
_CHANCE_KURTOSIS = 5.4  # Of a fall in its logarithm, over the root of the number of shots
# Real noise is never exactly normal, and many shots would show any trifle.
_HARMLESS_GAP = 0.1  # Between two distribution functions
_HARMLESS_MOMENT = 0.15  # Shots spread evenly along a line change the mean of cos 2t by 1/3.
_HARMLESS_KURTOSIS = 0.3
_CHANCE_OF_WOBBLE = 1.5e-3
_HARMONICS = 6  # Along the curve. A signal's fourth harmonic moves the shots with the fifth.
_SHOTS_PER_HARMONIC = 8
_SHOTS_PER_STRETCH, _MOST_STRETCHES = 40, 128
_RESOLVED = 1e-6  # Of the largest eigenvalue. A few stepped phases fix only a few harmonics.
_QUANTILES = 100
_BULK = 0.95  # The share of the shots that decides where they lie
_SHORT_ARC = math.pi
_SECTORS = 36
_CLUSTERED = 0.35  # Shots that fill a smaller share of the sectors lie in clusters.
_FEWEST_CLUSTERS = 5  # Fewer points do not fix an ellipse.


class Residuals(NamedTuple):
    """For each shot, the angle t of the nearest point from a tip, and the distance in σ."""

    angle: Array
    distance: Array
    major: float
    minor: float
    tip: float  # The shared phase φ at t = 0

    @classmethod
    def of(cls, signals: Array, fit: robust.Fit) -> Self:
        x, y = np.ascontiguousarray((signals - fit.mean[:, None]) / fit.sigma[:, None])
        first, second = fit.amplitude / fit.sigma
        cos, sin = math.cos(fit.theta), max(math.sin(fit.theta), _LEAST_SINE)
        (along, across, distance), axes = places.locate(x, y, first, second * cos, second * sin)
        tip = axes.phase - fit.theta / 2
        return cls(np.arctan2(across, along), distance, axes.major, axes.minor, tip)

    def only(self, kept: NDArray[np.bool_]) -> Self:
        return self._replace(angle=self.angle[kept], distance=self.distance[kept])

    @property
    def thin(self) -> bool:
        return self.minor < _THIN

    @property
    def sure_angle(self) -> Array:
        """From 0 to 2π. A thin ellipse is folded along its length, and that stretched."""
        return 2 * np.abs(self.angle) if self.thin else self.angle % math.tau

    def is_noiseless(self) -> bool:
        return self.major > _NOISELESS

    def is_faint(self) -> bool:
        """Whether the noise swamps the fringe."""
        return self.major < _FAINTEST

    def harmonics(self, count: int) -> Array:
        """Rows of which any smooth function of the shots' place on the curve is a sum."""
        angles = np.outer(np.arange(count + 1), self.sure_angle)
        return np.r_[np.cos(angles), np.sin(angles[1:])]

    def leverage(self, theta: float) -> Array:
        """How far the curve moves outward at each shot as θ grows, apart from a factor."""
        return math.cos(theta) - np.cos(2 * (self.angle + self.tip))


def is_uneven(found: Residuals, expected: Residuals) -> bool:
    """Kuiper's test of the angles."""
    gaps = _gaps(found.sure_angle, expected.sure_angle)
    return bool(np.ptp(gaps) > _CHANCE_KUIPER * _chance(found, expected))


def is_short(found: Residuals, expected: Residuals) -> bool:
    """Whether shots that lie unevenly cover too little of the ellipse to fix it."""
    if found.thin:  # A short arc of any ellipse looks like a thin one whose tips are not reached.
        moments = [np.cos(np.outer([1, 2], s.angle)).mean(axis=1) for s in (found, expected)]
        return bool(np.abs(moments[0] - moments[1]).max() > _HARMLESS_MOMENT)
    angles = np.sort(found.angle)
    reach = np.roll(angles, 1 - math.ceil(_BULK * len(angles))) - angles
    return bool(np.min(reach % math.tau) < _SHORT_ARC)


def is_clustered(found: Residuals) -> bool:
    """Whether shots that lie unevenly sit at a few phases, too few to fix an ellipse."""
    # A cluster at a tip spreads over a wide angle, but leaves the middle of the major axis empty.
    along = np.quantile(np.cos(found.angle), np.linspace(1 - _BULK, _BULK, _SECTORS))
    if np.diff(along).max() > np.ptp(along) / 2:
        return True
    angles = np.r_[found.angle, -found.angle] if found.thin else found.angle
    counts, _ = np.histogram((angles + math.pi / _SECTORS) % math.tau, _SECTORS, (0, math.tau))
    filled = counts > (1 - _BULK) * len(angles) / _FEWEST_CLUSTERS
    clusters = np.sum(filled & ~np.roll(filled, 1))
    return bool(filled.mean() < _CLUSTERED and 1 < clusters < _FEWEST_CLUSTERS)


def excess_scatter(found: Residuals, expected: Residuals, theta: float) -> float:
    """The root-mean-square distance, in σ, by which the scatter is not that of noise, or 0."""
    if found.is_noiseless():
        return 0.0
    if _has_two_branches(found, expected, theta):  # The fit has taken their distance for noise.
        return math.sqrt(np.mean(found.distance**2))
    gap = np.abs(_gaps(found.distance, expected.distance)).max()
    if gap <= max(_CHANCE_KOLMOGOROV * _chance(found, expected), _HARMLESS_GAP):
        return 0.0
    levels = np.linspace(0, 1, _QUANTILES + 2)[1:-1]
    ours, theirs = (np.quantile(each.distance, levels) for each in (found, expected))
    return math.sqrt(np.mean((ours - theirs) ** 2))


def wobble(found: Residuals, expected: Residuals, correlation_time: float) -> float:
    """The root-mean-square distance, in σ, that follows the place on the curve, or 0 by chance.

    `correlation_time` is the number of successive shots that count as one independent shot.
    """
    from scipy.special import fdtrc

    if found.is_noiseless():
        return 0.0
    count = _harmonics_for(found)
    # The inside of a bend gets more shots than its outside, so even noise has such a part.
    usual, _ = _regress(expected.distance, expected.harmonics(count))
    terms = found.harmonics(count)
    fitted, rank = _regress(found.distance - usual @ terms, terms)
    smooth, shots = fitted @ terms, len(found.angle)
    noise = np.sum((found.distance - usual @ terms - smooth) ** 2) / (shots - rank)
    by_chance = rank * noise * (correlation_time + shots / len(expected.angle))
    freedom = (shots - rank) / correlation_time
    if not fdtrc(rank, freedom, smooth @ smooth / by_chance) < _CHANCE_OF_WOBBLE:
        return 0.0
    return math.sqrt((smooth @ smooth - by_chance) / shots)


def without_place(found: Residuals, values: Array) -> tuple[Array, int]:
    """Take from each shot's value what is a function of its place on the curve.

    The shots lie on the last axis. Also return the degrees of freedom that are left.
    """
    terms, shots = found.harmonics(_harmonics_for(found)), len(found.angle)
    fitted, rank = _regress(values.T, terms)
    rest = values - fitted.T @ terms
    # The harmonics miss what happens at sharp tips, and many shots would show that.
    count = int(np.clip(shots // _SHOTS_PER_STRETCH, 1, _MOST_STRETCHES))
    stretch = (found.sure_angle / math.tau * count).astype(int) % count
    sums = np.apply_along_axis(lambda row: np.bincount(stretch, row), -1, rest)
    return rest - sums[..., stretch] / np.bincount(stretch)[stretch], shots - max(rank, count)


def _harmonics_for(found: Residuals) -> int:
    return min(_HARMONICS, len(found.angle) // _SHOTS_PER_HARMONIC)


def _regress(values: Array, terms: Array) -> tuple[Array, int]:
    """Least squares, and the number of terms that these shots tell apart."""
    fitted, _, rank, _ = np.linalg.lstsq(terms @ terms.T, terms @ values, rcond=_RESOLVED)
    return np.asarray(fitted, float), int(rank)


def _has_two_branches(found: Residuals, expected: Residuals, theta: float) -> bool:
    """Where θ matters most, two ellipses make the distances flat-topped."""
    if found.thin:  # Its own two sides would pass for two ellipses.
        return False
    fall = math.log(_kurtosis(expected, theta) / _kurtosis(found, theta))
    return fall > max(_CHANCE_KURTOSIS / math.sqrt(len(found.angle) / 2), _HARMLESS_KURTOSIS)


def _kurtosis(shots: Residuals, theta: float) -> float:
    leverage = np.abs(shots.leverage(theta))
    distances = shots.distance[leverage >= np.median(leverage)]
    return float(np.mean((distances - distances.mean()) ** 4) / distances.var() ** 2)


def _gaps(first: Array, second: Array) -> Array:
    """The differences of two empirical distribution functions."""
    points = np.r_[first, second]
    one, other = (np.searchsorted(np.sort(s), points, "right") / len(s) for s in (first, second))
    return np.asarray(one - other)


def _chance(found: Residuals, expected: Residuals) -> float:
    return math.sqrt(1 / len(found.angle) + 1 / len(expected.angle))
