"""The Fisher information of a pair of shots whose noise has the variance σ² + (1 − s²)/N.

Given φ the two signals are independent, so on a grid of points every integral over φ is a product
of two matrices. Half a turn mirrors all shots, which makes the means independent of all else.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array

_PHASES = (24, 256)  # In half a turn. More are needed the quieter the edges are than mid-fringe.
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
        """The amplitude over the noise at mid-fringe: the most σ that s moves per radian."""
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


def information(plus: Signal, minus: Signal) -> Array:
    """Return the matrix for the difference of the shifts, both amplitudes and both baselines."""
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
