"""The Cramér–Rao bound on θ."""

import functools
import math
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from peac_kernels.pair import fisher

from .._base import checks
from .._base.checks import Array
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

_DESCRIBED = {"amplitude_ratio", "sigma_ratio", "atoms", "atoms_ratio"}  # The likelihood has these.
_NOISE_SPACING = 0.8  # Of the trapezoid rule over the noise, in σ
_NOISE_REACH = 5.9
# Within these limits the bound is within 2 % of that from the exact binomial law.
_FEWEST_ATOMS = 100
_LEAST_EDGE = 4.0  # N (1 − A²) + (N σ)²: the count's standard deviation at an edge is one atom.
_LARGEST_RATIO = 1e5  # Beyond this A/σ the bound is proportional to σ.

# For the information with atoms
# The fewest and the most phases in half a turn. Edges that are quieter than mid-fringe need more.
_PHASES = (24, 256)
_NOISE = 0.8 * np.arange(-7, 8)  # Nodes of the trapezoid rule, in σ
_WEIGHTS = np.exp(-0.5 * _NOISE**2) / np.exp(-0.5 * _NOISE**2).sum()
_REACH = 11.0  # In σ: to the last of those nodes, and as far again
_SPACING = 0.6  # Of the nodes in φ, in σ along the curve
_FEWEST_NODES = 64


class Signal(NamedTuple):
    """s = amplitude × cos(φ + shift), with the variance baseline + per_atom × (1 − s²)."""

    amplitude: float
    shift: float
    baseline: float
    per_atom: float

    @property
    def ratio(self) -> float:
        """The amplitude over the noise at mid-fringe. s moves by at most so many σ per radian."""
        return self.amplitude / math.sqrt(self.baseline + self.per_atom)

    @property
    def edge_variance(self) -> float:
        return self.baseline + self.per_atom * (1 - self.amplitude**2)

    def moments(self, phi: Array) -> tuple[Array, Array]:
        mean = self.amplitude * np.cos(phi + self.shift)
        return mean, self.baseline + self.per_atom * (1 - mean**2)

    def densities(self, centre: Array, phi: Array) -> Array:
        """By point around `centre` and by φ: the density, and its slope in shift, A and σ²."""
        (at, spread), (mean, variance) = self.moments(centre), self.moments(phi)
        pull = (at + np.sqrt(spread) * _NOISE[:, None] - mean) / variance
        density = np.exp(-0.5 * pull**2 * variance) / np.sqrt(variance)
        by_variance = 0.5 * density * (pull**2 - 1 / variance)
        by_mean = density * pull - 2 * self.per_atom * mean * by_variance
        angle = phi + self.shift
        by_shift = -self.amplitude * np.sin(angle) * by_mean
        return np.array([density, by_shift, np.cos(angle) * by_mean, by_variance])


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
    information = _information_with_atoms(*noisier)[:unknown, :unknown]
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


def _information_with_atoms(plus: Signal, minus: Signal) -> Array:
    """Fisher's matrix for the difference of the shifts, both amplitudes and both baselines.

    Given φ the two signals are independent, so on a grid of points every integral over φ is a
    product of two matrices. Half a turn mirrors all shots, which makes the means independent of
    all else.
    """
    # The nodes crowd at the tips of the ellipse, where its two sides meet.
    tip = -np.angle(sum(each.ratio**2 * np.exp(2j * each.shift) for each in (plus, minus))) / 2
    quietest = min(math.sqrt(s.edge_variance) * s.ratio / s.amplitude for s in (plus, minus))
    count = int(np.clip(4 / quietest, *_PHASES))
    angles = math.tau * (np.arange(count) + 0.5) / count
    centres, shares = tip + (angles - np.sin(angles)) / 2, (1 - np.cos(angles)) / count
    matrix = np.zeros((5, 5))
    for centre, share, phi in zip(centres, shares, _near(centres, plus, minus), strict=True):
        x, y = plus.densities(centre, phi), minus.densities(centre, phi)
        along_x, along_y = x @ y[0].T, x[0] @ y[2:].transpose(0, 2, 1)
        scores = np.array([*along_x[1:3], along_y[0], along_x[3], along_y[1]]) / along_x[0]
        scores = scores.reshape(5, -1)
        matrix += share * (scores * np.outer(_WEIGHTS, _WEIGHTS).ravel()) @ scores.T
    return matrix


def _near(centres: Array, *signals: Signal) -> list[Array]:
    """For each centre, those of many evenly spaced φ at which the curve comes near it.

    Halving only the stretches that are near keeps the cost from growing with the number of atoms.
    """
    step = math.tau / _FEWEST_NODES
    owner, node = np.indices((len(centres), _FEWEST_NODES)).reshape(2, -1)
    phi = step * node
    while True:
        near = np.ones(len(phi), bool)
        for each in signals:
            gap = np.cos(phi + each.shift) - np.cos(centres + each.shift)[owner]
            near &= np.abs(gap) < _REACH / each.ratio + step / 2
        owner, phi = owner[near], phi[near]
        if step * math.hypot(*(each.ratio for each in signals)) <= _SPACING:
            return np.split(phi, np.flatnonzero(np.diff(owner)) + 1)
        step /= 2
        owner, phi = owner.repeat(2), (phi[:, None] + [-step / 2, step / 2]).ravel()
