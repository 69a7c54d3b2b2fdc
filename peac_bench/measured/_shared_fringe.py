"""Whether two signals share a fringe, which a dead channel does not.

The fit finds some ellipse in any shots, so that alone shows nothing. Either of two things does:
the signals depend on each other far beyond chance, or a fringe explains them better than a dead
channel would. Many shots show the first quickly, even for a faint fringe. Few shots, or a phase
that is swept slowly, can show only the second.
"""

import math

import numpy as np

from peac_kernels.pair import robust

from .._base.checks import Array
from ._fringe_odds import log_odds
from ._residuals import Residuals

# χ² with two and with four degrees of freedom. Chance would hardly ever reach these if the
# shots were independent, but two series that wander do so more often.
_DEPENDENT = (35, 46)
_FLAT = 2.3  # A kurtosis between that of a fringe, 1.5, and that of normal noise, 3
_TINY = 1e-15  # Keeps a series without any scatter from dividing by 0.
_FAIR_SHOTS = 60  # Enough to tell a dead channel. Fewer get the benefit of the doubt.
_MOST_SUBSETS = 3
# The root-mean-square distance from the ellipse, in amplitudes, is 0.2 for a fringe with A/σ = 5,
# and about 0.35 for a dead channel. The farther the shots lie, the higher the odds must be.
_EVEN_ODDS_DISTANCE, _LOG_ODDS_PER_DISTANCE = 0.17, 60
_FARTHEST = 0.5  # An outlier counts as this far.


def share_a_fringe(signals: Array, fit: robust.Fit) -> bool:
    regular = signals[:, fit.outlier_probability <= 0.5]
    # A reading that is logged again is no further evidence.
    signals = signals[:, np.r_[True, np.diff(signals).any(axis=0)]]
    plus, minus = map(_ranks, signals)
    # Two dead channels depend on each other too if they have noise in common, but neither is flat.
    if _depends(plus, minus) and _depends(minus, plus) and any(map(_is_flat, regular)):
        return True
    return _odds_favour_a_fringe(signals, fit)


def _odds_favour_a_fringe(signals: Array, fit: robust.Fit) -> bool:
    """A long record is thinned out, since filtered noise would pass for a wandering channel."""
    shots = signals.shape[1]
    stride = max(shots // _FAIR_SHOTS, 1)
    subsets = (signals[:, first::stride] for first in range(min(stride, _MOST_SUBSETS)))
    odds = np.mean([log_odds(subset, fit) for subset in subsets])
    distances = Residuals.of(signals, fit._replace(sigma=fit.amplitude)).distance
    distance = math.sqrt(np.mean(distances.clip(-_FARTHEST, _FARTHEST) ** 2))
    needed = _LOG_ODDS_PER_DISTANCE * (distance - _EVEN_ODDS_DISTANCE)
    return bool(odds > needed - (_FAIR_SHOTS / shots) ** 3)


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
