"""The Cramér–Rao bound on θ."""

import functools
import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from peac_kernels.pair import fisher

from .._base import checks
from .._base.checks import Array
from . import projection_noise_information
from .projection_noise_information import Signal
from .settings import (
    PAPER,
    Imperfections,
    Model,
    Settings,
    atom_numbers,
    check_atoms,
    check_each,
    check_effects,
    lists_settings,
    takes_imperfections,
)
from .theory import fold, is_multiple

_DESCRIBED = {"amplitude_ratio", "sigma_ratio", "atoms", "atoms_ratio"}  # By the likelihood
_NOISE_SPACING = 0.8  # Of the trapezoid rule over the noise, in σ
_NOISE_REACH = 5.9
# Within these limits the bound is within 2 % of that from the exact binomial law.
_FEWEST_ATOMS = 100
_LEAST_EDGE = 4.0  # N (1 − A²) + (N σ)²: the count's standard deviation at an edge is one atom.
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

    Each signal's amplitude and mean count as unknown, and so does σ unless it is 0. The bound is
    infinite at multiples of π. It is NaN with any imperfection but `atoms` and the three ratios,
    and where projection noise is far from normal: with under 100 atoms in a signal, or if its
    count varies by less than one atom at the fringe's edge. The arguments broadcast.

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
    arrays = {k: checks.real_array(k, math.inf if v is None else v) for k, v in given.items()}
    cells: Any = np.broadcast(*arrays.values())
    models = [Model(**check_each(dict(zip(given, values, strict=True)))) for values in cells]
    check_effects(Settings(**arrays))
    for model in models:
        check_atoms(model)
    return np.reshape(list(map(bound, models)), cells.shape)[()]


def bound(model: Model) -> float:
    if model.imperfections().keys() - _DESCRIBED or _too_few_atoms(model):
        return math.nan
    if is_multiple(model.theta, math.pi):
        return math.inf
    return _with_atoms(model) if model.atoms < math.inf else _without_atoms(model)


def _without_atoms(model: Model) -> float:
    # Each signal is measured in its own σ.
    contrast = model.amplitude_ratio / model.sigma_ratio
    sigma = max(model.sigma, model.amplitude * min(contrast, 1.0) / _LARGEST_RATIO)
    plus, minus = model.amplitude / sigma, model.amplitude / sigma * contrast
    cos, sin = math.cos(model.theta), abs(math.sin(model.theta))
    upper = fisher.information(plus, minus * cos, minus * sin, _noise_rule())
    information = upper + upper.T - np.diag(upper.diagonal())
    slope = np.array([0, 0, 0, -sin, cos, 0, 0]) / minus  # Of θ = atan2(Q, P)
    variance = slope @ np.linalg.solve(information, slope) / model.shots
    return math.sqrt(variance) * model.sigma / sigma if variance > 0 else math.inf


def _with_atoms(model: Model) -> float:
    signals = _signals(model)
    factor = max(max(each.ratio for each in signals) / _LARGEST_RATIO, 1.0) ** 2
    noisier = (
        s._replace(baseline=s.baseline * factor, per_atom=s.per_atom * factor) for s in signals
    )
    unknown = 5 if model.sigma else 3
    information = projection_noise_information.information(*noisier)[:unknown, :unknown]
    variance = np.linalg.inv(information)[0, 0] / (factor * model.shots)
    return math.sqrt(variance) if variance > 0 else math.inf


def _signals(model: Model) -> list[Signal]:
    plus, minus = atom_numbers(model.atoms, model.atoms_ratio)
    amplitude, sigma = model.amplitude * model.amplitude_ratio, model.sigma * model.sigma_ratio
    return [
        Signal(model.amplitude, fold(model.theta), model.sigma**2, 1 / plus),
        Signal(amplitude, 0.0, sigma**2, 1 / minus),
    ]


def _too_few_atoms(model: Model) -> bool:
    """Whether the binomial law is too far from normal, at mid-fringe or at the fringe's edge."""
    return model.atoms < math.inf and any(
        each.per_atom > 1 / _FEWEST_ATOMS or each.edge_variance < _LEAST_EDGE * each.per_atom**2
        for each in _signals(model)
    )


@functools.cache
def _noise_rule() -> Array:
    half = int(_NOISE_REACH / _NOISE_SPACING)
    x, y = _NOISE_SPACING * np.mgrid[-half : half + 1, -half : half + 1]
    near = np.hypot(x, y) <= _NOISE_REACH
    weight = np.exp(-0.5 * (x**2 + y**2))[near]
    return np.array([x[near], y[near], weight / weight.sum()])
