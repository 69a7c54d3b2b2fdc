"""Whether two signals share a fringe, which a dead channel does not.

The fit finds some ellipse in any shots, so that alone shows nothing. Either of two things does:
the signals depend on each other beyond chance, or the shots follow the ellipse as closely as a
clear fringe does. Many shots show the first even for a faint fringe. Few shots, or a phase that is
swept slowly, can show only the second.
"""

import math

import numpy as np

from peac_kernels.pair import robust

from .._base.checks import Array
from ._residuals import Residuals

# Root-mean-square distances from the ellipse, in amplitudes. A fringe with A/σ = 5 has 0.2, and a
# dead channel about 0.35.
_CLOSE = 0.23
_FEW_SHOTS = 11  # The distance of few shots scatters, so the limit rises by (this / shots)².
_UNMISTAKABLE = 0.09  # Even a wandering channel does not come this close.
_FARTHEST = 0.5  # An outlier counts as this far.
# Chance takes a live pair past each of the next two about once in 700 times. Both are over √shots.
_SMOOTH_RESIDUALS = 3.9
_UNLIKE_SIGNALS = 3.7  # Between the two signals' correlations from shot to shot
_UNEQUAL_NOISE = 0.1  # It can make those differ by this much more.
# χ² with two and with four degrees of freedom. Chance exceeds each once in 1000 times.
_DEPENDENT = (13.8, 18.5)
_FLAT = 2.3  # A kurtosis between that of a fringe, 1.5, and that of normal noise, 3
_TINY = 1e-15  # Keeps a series without any scatter from dividing by 0.


def share_a_fringe(signals: Array, fit: robust.Fit) -> bool:
    regular = signals[:, fit.outlier_probability <= 0.5]
    # A reading that is logged again is no further evidence.
    signals = signals[:, np.r_[True, np.diff(signals).any(axis=0)]]
    plus, minus = ranks = np.array([_ranks(each) for each in signals])
    if _follow_closely(signals, ranks, fit):
        return True
    # Two dead channels depend on each other too if they have noise in common, but neither is flat.
    return _depends(plus, minus) and _depends(minus, plus) and any(map(_is_flat, regular))


def _follow_closely(signals: Array, ranks: Array, fit: robust.Fit) -> bool:
    """A wandering channel can come close by luck, and then gives itself away in one of two ways.

    Its residuals change smoothly from shot to shot, or it moves at another pace than its partner.
    """
    in_amplitudes = Residuals.of(signals, fit._replace(sigma=fit.amplitude))
    distances = in_amplitudes.distance.clip(-_FARTHEST, _FARTHEST)
    distance, shots = math.sqrt(np.mean(distances**2)), len(distances)
    if distance < _UNMISTAKABLE:
        return True
    # Two measures of the smoothness, each of which is at most about 0 for white noise
    jitter = math.sqrt(np.mean((np.diff(signals, 2) / fit.amplitude[:, None]) ** 2) / 6)
    smoothness = _serial_correlation(distances) + math.log(distance / max(jitter, _TINY))
    plus, minus = map(_serial_correlation, ranks)
    return (
        distance < _CLOSE + (_FEW_SHOTS / shots) ** 2
        and smoothness < _SMOOTH_RESIDUALS / math.sqrt(shots)
        and abs(plus - minus) < _UNEQUAL_NOISE + _UNLIKE_SIGNALS / math.sqrt(shots)
    )


def _depends(own: Array, other: Array) -> bool:
    """On a circle the signals are not correlated, but their squares are."""
    return bool(np.any(_explained(own, other) + _explained(own**2, other**2) > _DEPENDENT))


def _explained(own: Array, other: Array) -> Array:
    """χ² of what the `other` series says about this one, beyond its own previous value.

    Two series that wander are correlated by chance, but the steps of one owe nothing to the other.
    The first χ² is for the other's present value. The second adds its previous one, since under a
    stepped phase the present one may only repeat this series' past.
    """
    values, terms = own[1:], np.c_[np.ones(len(own) - 1), own[:-1], other[1:], other[:-1]]
    fits = (terms[:, :n] @ np.linalg.lstsq(terms[:, :n], values, rcond=None)[0] for n in (2, 3, 4))
    left = np.array([np.sum((values - each) ** 2) for each in fits]) + _TINY
    return np.asarray((len(values) - terms.shape[1]) * np.log(left[0] / left[1:]))


def _is_flat(values: Array) -> bool:
    """Whether the kurtosis is a fringe's, or else two standard errors below that of noise."""
    limit = max(_FLAT, 3 - 2 * math.sqrt(24 / len(values)))
    return bool(np.mean((values - values.mean()) ** 4) < limit * values.var() ** 2)


def _ranks(values: Array) -> Array:
    """From −1 to 1, and the same for equal values. They keep an outlier from deciding."""
    ordered = np.sort(values)
    places = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
    return np.asarray(places / len(values) - 1)


def _serial_correlation(values: Array) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred + _TINY))
