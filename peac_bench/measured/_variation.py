"""Whether something varies in the order of the shots, and whether that is θ.

Each of the ellipse's five parameters (θ, two amplitudes, two offsets) has a series with one value
for each shot. A pattern in any series shows that the shots are not independent. Under a stepped or
swept phase, a change of one parameter leaks into the other series, but it is strongest in its own.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peac_kernels.pair import robust

from .._base.checks import Array
from ._residuals import Residuals, without_place

_FEWEST_SHOTS = 30  # Of fewer, too little is left once their place on the ellipse is taken out.
# A pattern's strength is −ln of the chance that independent shots show one as strong.
_CLEAR_IN_THETA = -math.log(3e-3)
_CLEAR_IN_OTHERS = -math.log(2e-4)  # In each of several series
_HARMLESS = 0.01  # A pattern in those must also explain this share of the variance.
_CLEAR_LIKENESS = 3.8  # Of neighbouring shots, in standard errors: a chance of 1 in 14,000
# θ varies only if its pattern is so many times as strong as that of each amplitude and offset.
_LEAD = 1.8
# Across a narrow ellipse, a change of θ leaks almost whole into the offsets' sum or difference.
_LEAD_OVER_BOTH_OFFSETS = 0.85
# Each kind of pattern gets a share of the chance. A drift is the most common.
_SHARE_OF_DRIFT, _SHARE_OF_ALTERNATION, _SHARE_OF_WAVE = 0.6, 0.15, 0.25
_NARROW = 8.0  # Below this minor axis, in σ, many shots near the tips land on the wrong side.
_LEAST_OPENING = 0.01  # Radians. On an exact line, some parameters would have no series.
_PADDING = 4  # Frequencies in the width of a peak. One that falls between two loses under 3 %.


class Variation(NamedTuple):
    of_theta: bool  # If not, the shots are correlated although θ may be steady.
    size: float  # The root-mean-square size of the pattern, in radians or in amplitudes
    thetas: Array  # Each shot's influence on θ, without what repeats with the shared phase


def find_variation(found: Residuals, fit: robust.Fit, kept: NDArray[np.bool_]) -> Variation | None:
    """None if the shots seem independent. `found` are the residuals of those that are `kept`."""
    if found.is_noiseless() or kept.sum() < _FEWEST_SHOTS:
        return None
    rest, freedom = _without_phase(found, _parameters_by_shot(found, fit, kept))
    rest = np.r_[rest, [rest[-2] + rest[-1], rest[-2] - rest[-1]]]  # The offsets, combined
    series = np.zeros((len(rest), len(kept)))
    series[:, kept] = rest  # An outlier keeps its turn, or it would break an alternation.
    strength, size = _strongest_patterns(series, freedom)
    is_clear = (strength > _CLEAR_IN_OTHERS) & (size**2 > _HARMLESS * series.var(axis=1))
    if strength[0] > _CLEAR_IN_THETA or is_clear.any():
        rival = max(_LEAD * strength[1:-2].max(), _LEAD_OVER_BOTH_OFFSETS * strength[-2:].max())
        of_theta = bool(strength[0] > rival)
        return Variation(of_theta, size[0 if of_theta else strength.argmax()], rest[0])
    # Mildly filtered noise raises no single peak, but it makes neighbours alike.
    neighbours = series[:, 1:] * series[:, :-1]
    alike = neighbours.sum(axis=1) / np.linalg.norm(neighbours, axis=1)
    if alike.max() > _CLEAR_LIKENESS:
        return Variation(False, math.sqrt(neighbours[alike.argmax()].mean()), rest[0])
    return None


def is_ordered(found: Residuals) -> bool:
    """Whether the shared phase is stepped, swept or wandering, and not random from shot to shot."""
    along = np.cos(found.angle)
    [strength], _ = _strongest_patterns(along[None] - along.mean(), len(along) - 1)
    return bool(strength > _CLEAR_IN_THETA)


def autocorrelation_time(values: Array) -> float:
    """The factor by which the variance of the mean exceeds that for independent values.

    It is at least 1. Autocorrelations are summed in pairs for as long as those are positive
    (Geyer, Statistical Science 7, 473 (1992)).
    """
    from scipy.fft import irfft, rfft

    count = len(values)
    covariances = irfft(np.abs(rfft(values - values.mean(), 2 * count)) ** 2)[: count - count % 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    return max(2 * float(pairs[np.minimum.accumulate(pairs) > 0].sum()) - 1, 1.0)


def _parameters_by_shot(found: Residuals, fit: robust.Fit, kept: NDArray[np.bool_]) -> Array:
    """Each shot's influence on θ, on both amplitudes and on both offsets, as five rows.

    It is that of a least-squares fit to the distances. For θ, the likelihood's own is used if there
    is one, since that stays right where the two sides of the ellipse overlap.
    """
    theta = np.clip(fit.theta, _LEAST_OPENING, math.pi - _LEAST_OPENING)
    phases = found.angle + found.tip + np.array([[0.5], [-0.5]]) * theta
    sizes = (fit.amplitude / fit.sigma)[:, None]
    tangent = -sizes * np.sin(phases)
    normal = tangent[::-1] * [[-1], [1]] / np.hypot(*tangent)
    # How far the curve moves outward at each shot, as each parameter grows
    by_theta = (normal[0] * tangent[0] - normal[1] * tangent[1]) / 2
    slopes = np.r_[[by_theta], normal * sizes * np.cos(phases), normal * sizes]
    series = np.linalg.pinv(slopes @ slopes.T / kept.sum()) @ (slopes * found.distance)
    return series if np.isnan(fit.influence).any() else np.r_[[fit.influence[kept]], series[1:]]


def _without_phase(found: Residuals, series: Array) -> tuple[Array, int]:
    """Take out what repeats with the shared phase, and return the degrees of freedom too.

    Noise carries shots to the wrong side of a narrow ellipse, so their residuals depend on the side
    that they came from. If the phase advances steadily, the order of the shots tells that side.
    """
    from scipy.fft import irfft, rfft

    rest, freedom = without_place(found, series)
    if found.minor > _NARROW or not is_ordered(found):
        return rest, freedom
    along = np.cos(found.angle)
    across = irfft(-1j * rfft(along - along.mean()), len(along))  # The Hilbert transform
    by_order = found._replace(angle=np.copysign(found.angle, across), minor=math.inf)
    rest, left = without_place(by_order, rest)
    return rest, min(freedom, left)


def _strongest_patterns(series: Array, freedom: int) -> tuple[Array, Array]:
    """The strength and the size of a drift, an alternation or a wave, whichever is the strongest.

    Each row has the mean 0, and so many degrees of freedom.
    """
    from scipy.fft import next_fast_len, rfft

    count, squares = series.shape[1], np.sum(series**2, axis=1)
    shapes = np.array([np.linspace(-1, 1, count), (-1.0) ** np.arange(count)])
    of_shapes = (shapes @ series.T) ** 2 / np.sum(shapes**2, axis=1, keepdims=True)
    length = next_fast_len(_PADDING * count, real=True)
    # One row at a time, since a padded transform takes many times the memory of its row
    peaks = [np.abs(rfft(row, length))[_PADDING:-_PADDING].max() for row in series]
    of_wave = 2 / count * np.square(peaks)
    explained = np.r_[of_shapes, [of_wave]]  # Sums of squares, by pattern and series
    z = -(freedom - 2) / 2 * np.log1p(-np.clip(explained / squares, 1e-6, 1 - 1e-6))
    # Noise exceeds z with the chance exp(−z) times these factors. That for the highest peak of a
    # periodogram is from Baluev, Mon. Not. R. Astron. Soc. 385, 1279 (2008).
    factors = np.r_[1 / np.sqrt(math.pi * z[:2] + 1), count / 2 * np.sqrt(z[2:])]
    shares = [[_SHARE_OF_DRIFT], [_SHARE_OF_ALTERNATION], [_SHARE_OF_WAVE]]
    return np.max(z - np.log(factors / shares), axis=0), np.sqrt(explained.max(axis=0) / count)
