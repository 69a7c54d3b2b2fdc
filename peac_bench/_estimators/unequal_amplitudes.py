"""PEAC takes both signals to have one amplitude. This notices, from moments, when they have not."""

import math

import numpy as np

from .._base.checks import Array

UNEQUAL = 1.15
"""A ratio of amplitudes that is worth a warning at any θ."""

_SAMPLED_SHOTS = 30_000
_CHANCE = 3.5  # Over √shots: five standard errors of the logarithm of a ratio of spreads
_CLEAR_CUMULANTS = 3.5  # Standard errors between the two
_BEYOND_NOISE = 2.0  # A ratio of spreads that unequal noise does not explain


def unequal_ratio(plus: Array, minus: Array) -> float | None:
    """The amplitude of minus over that of plus in a typical row, if they clearly differ.

    Noise adds to the variance but not to the fourth cumulant, −3A⁴/8. Outliers swamp the cumulant.
    """
    rows = slice(None, None, plus.size // _SAMPLED_SHOTS + 1)
    with np.errstate(all="ignore"):
        signals = np.array([plus[rows], minus[rows]])
        squares = (signals - signals.mean(axis=2, keepdims=True)) ** 2
        variance = squares.mean(axis=2)
        cumulant = 3 * variance**2 - (squares**2).mean(axis=2)
        logs = np.log(variance[1] / variance[0]) / 2, np.log(cumulant[1] / cumulant[0]) / 4
        # A cumulant scatters most for normal noise: by √(24/shots) times the variance squared.
        apart = (cumulant[1] - cumulant[0]) / np.sqrt(24 * (variance**4).sum(axis=0))
    usable = np.isfinite(logs[0])
    if not usable.any():
        return None
    by_spread, by_cumulant, gap = (np.median(np.nan_to_num(x[usable])) for x in (*logs, apart))
    root, sign = math.sqrt(usable.sum() * plus.shape[1]), np.sign(by_spread)
    confirmed = sign * by_cumulant > math.log(UNEQUAL) and sign * gap * root > _CLEAR_CUMULANTS
    least = math.log(UNEQUAL if confirmed else _BEYOND_NOISE) + _CHANCE / root
    return math.exp(by_spread) if abs(by_spread) > least else None


def unequal_message(ratio: float, where: str = "") -> str:
    return (
        f"The amplitudes differ too much for PEAC{where}: minus/plus is {ratio:.3g}. "
        "Scale one signal to match the other, or use joint-mle."
    )
