"""The density of one signal."""

import numpy as np
from numpy.typing import ArrayLike

from peac_kernels.signal import density as kernels

from .._base import checks
from .._base.checks import Array

_DEEP = 1e8  # This many σ inside the edge, the noise changes f by less than rounding.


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
