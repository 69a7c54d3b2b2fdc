"""How shots lie along and across their fitted ellipse, beside shots simulated from that fit.

Each test has two hurdles: chance must not explain what it finds, and that must be large enough to
matter. Real data is never exactly normal, and many shots would show any trifle.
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
# Chance exceeds each of these about once in 3000 times.
_CHANCE_KUIPER = 2.45  # Over the root of the number of shots, as is the next
_CHANCE_KOLMOGOROV = 2.1
_CHANCE_CHI_SQUARED = 36.0  # With the bins below
_BINS = 12
_CHANCE_KURTOSIS = 5.4  # Of a fall in its logarithm, over the root of the number of shots
_HARMLESS_GAP = 0.1  # Between two distribution functions
_HARMLESS_MOMENT = 0.15  # Shots spread evenly along a line change the mean of cos 2t by 1/3.
_HARMLESS_WOBBLE = 0.5  # In σ
_HARMLESS_DRIFT = 0.2  # A jump halfway that makes up a sixth of the scores' variance
_HARMLESS_KURTOSIS = 0.3
_BULK = 0.95  # Of the shots
_SHORT_ARC = math.pi
_SECTORS = 36
_CLUSTERED = 0.35  # Of the sectors
_FEWEST_CLUSTERS = 5  # That fix an ellipse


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


def has_two_thetas(found: Residuals, expected: Residuals, theta: float) -> bool:
    """Whether θ jumps or drifts in the order of the shots, or these lie on two branches."""
    if found.major > _NOISELESS:
        return False
    scores = found.distance * found.leverage(theta)
    drift = np.abs(np.cumsum(scores - scores.mean())).max() / (len(scores) * scores.std())
    if drift > max(_CHANCE_KOLMOGOROV / math.sqrt(len(scores)), _HARMLESS_DRIFT):
        return True
    if found.thin:  # Its two sides are branches already.
        return False
    # Where θ matters most, two branches make the distances flat-topped.
    fall = math.log(_kurtosis(expected, theta) / _kurtosis(found, theta))
    return fall > max(_CHANCE_KURTOSIS / math.sqrt(len(scores) / 2), _HARMLESS_KURTOSIS)


def _kurtosis(shots: Residuals, theta: float) -> float:
    leverage = np.abs(shots.leverage(theta))
    distances = shots.distance[leverage >= np.median(leverage)]
    return float(np.mean((distances - distances.mean()) ** 4) / distances.var() ** 2)


def is_misshapen(found: Residuals, expected: Residuals) -> bool:
    """Whether there is no fringe, or the distances are not normal, or vary along the curve."""
    if found.major > _NOISELESS:
        return False
    gap = np.abs(_gaps(found.distance, expected.distance)).max()
    allowed = max(_CHANCE_KOLMOGOROV * _chance(found, expected), _HARMLESS_GAP)
    if found.major < _FAINTEST or gap > allowed:
        return True
    (counts, means), (others, wanted) = _binned(found), _binned(expected)
    squares = (means - wanted) ** 2 / expected.distance.var()
    chi_squared = squares @ (counts * others / np.maximum(counts + others, 1))
    wobble = math.sqrt(np.average((means - wanted) ** 2, weights=counts))
    return chi_squared > _CHANCE_CHI_SQUARED and wobble > _HARMLESS_WOBBLE


def _gaps(first: Array, second: Array) -> Array:
    """The differences of two empirical distribution functions."""
    points = np.r_[first, second]
    one, other = (np.searchsorted(np.sort(s), points, "right") / len(s) for s in (first, second))
    return np.asarray(one - other)


def _chance(found: Residuals, expected: Residuals) -> float:
    return math.sqrt(1 / len(found.angle) + 1 / len(expected.angle))


def _binned(shots: Residuals) -> tuple[Array, Array]:
    """The count and the mean distance in each stretch of the curve."""
    counts, sums = (
        np.histogram(shots.sure_angle, _BINS, (0, math.tau), weights=weights)[0]
        for weights in (None, shots.distance)
    )
    return counts, sums / np.maximum(counts, 1)
