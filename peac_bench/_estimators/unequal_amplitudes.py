"""PEAC takes both signals to have one amplitude. This tells when they differ too much for it.

`estimate` has only the moments of the shots to go by. `fit` has the fitted experiment, and
`magnetometry` one for each time.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._experiment.settings import Model
from .._experiment.theory import cos_theta, projected_amplitude

_UNEQUAL = 1.15  # A ratio of amplitudes that is worth a warning at any θ
_UNEQUAL_IN_A_SCAN = 1.05  # A curve averages the noise away, so a smaller shift matters.
_CLEAR_ERRORS = 3.0
_SAMPLED_SHOTS = 30_000
_CHANCE = 3.5  # Divided by √shots, this is five standard errors of the log of a ratio of spreads.
_CLEAR_CUMULANTS = 3.5  # Standard errors between the cumulants of the two signals
_BEYOND_NOISE = 2.0  # A ratio of spreads that unequal noise does not explain


def ratio_from_moments(plus: Array, minus: Array) -> float | None:
    """The amplitude of minus over that of plus in a typical row, if they clearly differ."""
    rows = slice(None, None, plus.size // _SAMPLED_SHOTS + 1)
    with np.errstate(all="ignore"):
        centred = np.array([plus[rows], minus[rows]])
        centred -= centred.mean(axis=2, keepdims=True)
        squares = np.einsum("...i,...i", centred, centred)
        logs = np.log(squares[1] / squares[0]) / 2
    if not (usable := np.isfinite(logs)).any():
        return None
    by_spread, root = np.median(logs[usable]), math.sqrt(usable.sum() * plus.shape[1])
    certain = abs(by_spread) - _CHANCE / root
    differ = certain > math.log(_BEYOND_NOISE) or (
        certain > math.log(_UNEQUAL) and _cumulants_differ(centred[:, usable], np.sign(by_spread))
    )
    return math.exp(by_spread) if differ else None


def _cumulants_differ(centred: Array, sign: float) -> bool:
    """Whether the fourth cumulants show minus to be the larger, or the smaller if `sign` is −1.

    Noise adds to the variance but not to that cumulant, −3A⁴/8. Outliers swamp the cumulant.
    """
    with np.errstate(all="ignore"):
        variance = (centred**2).mean(axis=2)
        cumulant = 3 * variance**2 - ((centred**2) ** 2).mean(axis=2)
        logs = np.log(cumulant[1] / cumulant[0]) / 4
        # A cumulant scatters most for normal noise: by √(24/shots) times the variance squared.
        apart = (cumulant[1] - cumulant[0]) / np.sqrt(24 * (variance**4).sum(axis=0))
    by_cumulant, gap = (sign * np.median(np.nan_to_num(each)) for each in (logs, apart))
    errors = gap * math.sqrt(centred[0].size)
    return bool(by_cumulant > math.log(_UNEQUAL) and errors > _CLEAR_CUMULANTS)


def ratio_from_fit(model: Model, alpha: float, error: float) -> float | None:
    """The fitted ratio, if chance does not explain it and it is large or moves θ by its `error`."""
    ratio = model.amplitude_ratio
    mean = (1 + ratio) / 2  # What PEAC takes both amplitudes to be
    cos = cos_theta(projected_amplitude(model.theta, alpha, 1, ratio), alpha, mean, mean)
    moves = abs(np.arccos(np.clip(cos, -1, 1)) - model.theta) > error
    # The standard error of the ratio, to within a fifth at any θ
    chance = 2 * math.hypot(*model.noise() / [1, ratio]) / (model.amplitude * model.shots**0.5)
    is_clear = abs(math.log(ratio)) > _CLEAR_ERRORS * chance
    return ratio if is_clear and (moves or not 1 / _UNEQUAL < ratio < _UNEQUAL) else None


def ratio_from_scan(models: Sequence[Model]) -> float | None:
    """The median ratio of several fitted experiments, if it would bend a curve through them."""
    ratio = float(np.median([each.amplitude_ratio for each in models] or 1))
    return None if 1 / _UNEQUAL_IN_A_SCAN < ratio < _UNEQUAL_IN_A_SCAN else ratio


def unequal_message(ratio: float, where: str = "") -> str:
    return (
        f"The amplitudes differ too much for PEAC{where}: minus/plus is {ratio:.3g}. "
        "Scale one signal to match the other, or use joint-mle."
    )
