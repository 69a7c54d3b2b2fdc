"""The Cramér–Rao bound on θ."""

import functools
import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from peac_kernels.pair import fisher

from .._base import checks
from .._base.checks import Array
from .angles import is_multiple
from .keywords import lists_settings, takes_imperfections
from .settings import PAPER, Imperfections, Model, make_model

_DESCRIBED = {"amplitude_ratio", "sigma_ratio"}  # The imperfections that the likelihood has
_NOISE_SPACING = 0.8  # Of the trapezoid rule over the noise, in σ
_NOISE_REACH = 5.9
_LARGEST_RATIO = 1e5  # Beyond this A/σ the bound is proportional to σ.


@lists_settings
@takes_imperfections
def cramer_rao(
    theta: ArrayLike,
    sigma: ArrayLike = PAPER.sigma,
    amplitude: ArrayLike = PAPER.amplitude,
    shots: ArrayLike = PAPER.shots,
    **imperfections: Unpack[Imperfections[ArrayLike]],
) -> Array:
    """Return the least uncertainty of θ, in radians, that an estimator without bias can have.

    Each signal's amplitude, mean and σ count as unknown. The bound is infinite at multiples of π,
    and NaN with `atoms` or `dephasing`, which its likelihood does not describe. The arguments
    broadcast.

    Parameters
    ----------
    <settings>

    Examples
    --------
    >>> print(cramer_rao(np.pi / 2).round(4))
    0.0125
    """
    paper = {"theta": theta, "sigma": sigma, "amplitude": amplitude, "shots": shots}
    given: dict[str, Any] = paper | imperfections
    arrays = [checks.real_array(name, math.inf if v is None else v) for name, v in given.items()]
    cells: Any = np.broadcast(*arrays)
    models = (make_model(dict(zip(given, values, strict=True))) for values in cells)
    return np.reshape(list(map(bound, models)), cells.shape)[()]


def bound(model: Model) -> float:
    if model.imperfections().keys() - _DESCRIBED:
        return math.nan
    if is_multiple(model.theta, math.pi):
        return math.inf
    # Each signal is measured in its own σ.
    contrast = model.amplitude_ratio / model.sigma_ratio
    sigma = max(model.sigma, model.amplitude * min(contrast, 1.0) / _LARGEST_RATIO)
    plus, minus = model.amplitude / sigma, model.amplitude / sigma * contrast
    cos, sin = math.cos(model.theta), abs(math.sin(model.theta))
    upper = fisher.information(plus, minus * cos, minus * sin, _noise_rule())
    information = upper + np.triu(upper, 1).T
    slope = np.array([0, 0, 0, -sin, cos, 0, 0]) / minus  # Of θ = atan2(Q, P)
    variance = slope @ np.linalg.solve(information, slope) / model.shots
    return math.sqrt(variance) * model.sigma / sigma if variance > 0 else math.inf


@functools.cache
def _noise_rule() -> Array:
    half = int(_NOISE_REACH / _NOISE_SPACING)
    x, y = _NOISE_SPACING * np.mgrid[-half : half + 1, -half : half + 1]
    near = np.hypot(x, y) <= _NOISE_REACH
    weight = np.exp(-0.5 * (x**2 + y**2))[near]
    return np.array([x[near], y[near], weight / weight.sum()])
