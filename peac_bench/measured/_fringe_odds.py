"""The odds that one phase drives both signals, against the odds that a channel is dead.

A live signal is a cosine of a hidden phase, which may step, wander or be random. A dead channel is
white noise about a level, which may wander. Each likelihood is the product of its forecasts of the
next shot, at the pace of the phase or of the level that suits the shots best.
"""

import math

import numpy as np

from peac_kernels.pair import robust

from .._base.checks import Array

_PHASES = np.linspace(-math.pi, math.pi, 64, endpoint=False)
_LEAST_NOISE = 0.05  # In amplitudes, for every model alike. The phases above resolve no less.
_MORE_NOISE = np.array([1, 1.5, 2.5])  # The fit of few shots can take much of it for outliers.
_OUTLIER = 1e-3  # The density of a shot that lies far from every phase
# The mean and the standard deviation of the phase's step from shot to shot, in radians
_STEPS = np.array(
    [
        (count * spread, spread)
        for spread, most in [(0.04, 10), (0.15, 4), (0.4, 1), (0.8, 0), (10, 0)]
        for count in range(-most, most + 1)
    ]
)
# How far a level follows each shot, from hardly at all to wholly, as in a random walk
_GAINS = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1])


def log_odds(signals: Array, fit: robust.Fit) -> float:
    """Above 0, the fitted fringe explains the shots better than any pair with a dead channel."""
    in_amplitudes = (signals - fit.mean[:, None]) / fit.amplitude[:, None]
    variances = np.maximum(fit.sigma / fit.amplitude, _LEAST_NOISE) ** 2
    # Few shots hardly tell which of the two signals has the noise.
    sigmas = np.outer(np.sqrt((variances + variances.mean()) / 2), _MORE_NOISE)
    plus, minus = (
        _normal(values[:, None, None] - np.cos(_PHASES + shift), sigma[:, None])
        for values, shift, sigma in zip(in_amplitudes, (0, -fit.theta), sigmas, strict=True)
    )
    live = np.array([_log_likelihood_if_live(each) for each in (plus, minus)])
    dead = np.array([_log_likelihood_if_dead(each) for each in in_amplitudes])
    # Two dead channels may have noise in common.
    along_axes = np.asarray(np.linalg.eigvalsh(np.cov(in_amplitudes)), float)
    common = _log_likelihood_of_noise(along_axes, signals.shape[1])
    best_if_dead = max(dead.sum(), common.sum(), *(live + dead[::-1]))
    return _log_likelihood_if_live(plus * minus) - float(best_if_dead)


def _log_likelihood_if_live(densities: Array) -> float:
    """The forward algorithm of a hidden Markov model. `densities` is over (shot, σ, phase)."""
    mean, spread = _STEPS.T[..., None]
    step = np.fft.rfft(np.fft.ifftshift(_normal(_PHASES - mean, spread), axes=1))
    step /= step[:, :1]
    forecast = np.full(step.shape[:1] + densities.shape[1:], 1 / len(_PHASES))
    likelihoods = []
    for density in densities:
        joint = forecast * (density + _OUTLIER)
        likelihoods.append(joint.sum(axis=-1, keepdims=True))
        forecast = np.fft.irfft(np.fft.rfft(joint / likelihoods[-1]) * step[:, None]).clip(0)
    return float(np.log(likelihoods).sum(axis=0).max())


def _log_likelihood_if_dead(values: Array) -> float:
    level, squares = np.full(len(_GAINS), values[0]), np.zeros(len(_GAINS))
    for value in values[1:]:
        squares += (value - level) ** 2
        level += _GAINS * (value - level)
    variances = np.r_[values.var(), squares / (len(values) - 1)]
    return float(_log_likelihood_of_noise(variances, len(values)).max())


def _log_likelihood_of_noise(variances: Array, shots: int) -> Array:
    """For normal noise of each fitted variance."""
    return -shots / 2 * np.log(math.tau * math.e * np.maximum(variances, _LEAST_NOISE**2))


def _normal(offsets: Array, sigma: float | Array) -> Array:
    return np.asarray(np.exp(-((offsets / sigma) ** 2) / 2) / (math.sqrt(math.tau) * sigma))
