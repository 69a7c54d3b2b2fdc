"""What the model predicts: the branches of θ, the weighted sum S(α), and a signal's density."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from peac_kernels.signal import density as kernels

from .._base import checks
from .._base.checks import Array

_ROUNDING = 8 * np.finfo(float).eps

MERGE_RATIO = 1.777615
"""Below this amplitude over σ, the density has one peak in place of two."""

_DEEP = 1e8  # This many σ inside the edge, the noise changes f by less than rounding.


def is_multiple(angle: ArrayLike, unit: float) -> NDArray[np.bool_]:
    """Whether an angle is a whole number of units, give or take rounding."""
    count = np.divide(angle, unit)
    return np.abs(count - np.rint(count)) <= _ROUNDING * np.maximum(np.abs(count), 1)


def unfold(folded: Array, theta: ArrayLike) -> Array:
    """Move angles in [0, π] onto the branch of θ.

    A multiple of π belongs to the branch below it, and 0 to the one above.
    """
    half_turns = np.divide(theta, np.pi)
    nearest = np.rint(half_turns)
    branch = np.where(is_multiple(theta, np.pi), nearest - (nearest != 0), np.floor(half_turns))
    return np.where(branch % 2, (branch + 1) * np.pi - folded, branch * np.pi + folded)


def fold(theta: Any) -> Any:
    """The angle in [0, π] that has the same cosine."""
    return np.abs((theta + np.pi) % (2 * np.pi) - np.pi)


def better_alpha(theta: float) -> float:
    """The sum or the difference: whichever has the smaller amplitude is the more precise."""
    return np.pi / 4 if np.cos(theta) <= 0 else 3 * np.pi / 4


def project(plus: Any, minus: Any, alpha: Any) -> Any:
    return minus * np.cos(alpha) + plus * np.sin(alpha)


def projected_amplitude(theta: Any, alpha: Any, plus: Any, minus: Any) -> Any:
    """The amplitude of S(α), given the amplitudes of the two signals."""
    return np.abs(project(plus * np.exp(1j * theta), minus, alpha))


def projected_sigma(alpha: Any, plus: Any, minus: Any) -> Any:
    """The noise of S(α), given the noise of the two signals."""
    return np.hypot(minus * np.cos(alpha), plus * np.sin(alpha))


def cos_theta(amplitude: Any, alpha: Any, plus: Any, minus: Any) -> Any:
    """Invert `projected_amplitude`."""
    uncorrelated = projected_sigma(alpha, plus, minus)
    return (amplitude**2 - uncorrelated**2) / (plus * minus * np.sin(2 * alpha))


def density(s: ArrayLike, amplitude: ArrayLike, sigma: ArrayLike, mean: ArrayLike = 0.0) -> Array:
    """Return the probability density of mean + amplitude × cos φ + normal noise, with φ uniform.

    It is the normal law at ``amplitude=0`` and the arcsine law at ``sigma=0``. The arguments
    broadcast.

    Examples
    --------
    >>> density([0.0, 0.8], amplitude=0.824, sigma=0.063).round(4)
    array([0.3874, 0.9804])
    """
    return np.exp(log_density(s, amplitude, sigma, mean))


def log_density(
    s: ArrayLike, amplitude: ArrayLike, sigma: ArrayLike, mean: ArrayLike = 0.0
) -> Array:
    """Return the logarithm of `density`. It stays accurate where the density underflows."""
    offset = checks.real_array("s", s) - _parameter("mean", mean, -np.inf)
    offset, amplitude, sigma = np.broadcast_arrays(
        offset, _parameter("amplitude", amplitude, 0), _parameter("sigma", sigma, 0)
    )
    depth = amplitude - np.abs(offset)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        blurred = (depth / sigma < _DEEP) & np.isfinite(depth / sigma)
        arcsine = -np.log(np.pi) - 0.5 * (np.log(depth) + np.log(amplitude + np.abs(offset)))
    result = np.where(depth < 0, -np.inf, arcsine)
    result[blurred] = kernels.log_density(offset[blurred], amplitude[blurred], sigma[blurred])
    return result[()]


def _parameter(name: str, values: ArrayLike, least: float) -> Array:
    array = checks.real_array(name, values)
    if array.size:
        checks.real(name, array.min(), least)
        checks.real(name, array.max())
    return array
