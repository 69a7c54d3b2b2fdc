"""The calibration of an unresolved mixture, and how its amplitude follows from θ."""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._base.warn import warn

_ROUNDING = 1e-12
_POPULATION_TOLERANCE = 0.02


class Branch(NamedTuple):
    """A range of θ over which the amplitude only falls, or only rises."""

    first: float
    last: float


class States(NamedTuple):
    """One state's amplitude and the weights (λ₊, λ₀, λ₋), with their standard errors."""

    amplitude: float
    weights: Array
    amplitude_error: float
    weights_error: Array

    @classmethod
    def checked(
        cls, amplitude: float, weights: ArrayLike, amplitude_error: float, weights_error: ArrayLike
    ) -> Self:
        amplitude, shares = checks.positive("amplitude", amplitude), _check_weights(weights)
        errors = checks.real_array("weights_error", weights_error)
        if errors.shape not in ((), (1,), shares.shape) or not np.isfinite(errors).all():
            raise InputError(
                f"weights_error must have one number for each of the {len(shares)} weights, or "
                f"one for all, not {weights_error!r}."
            )
        checks.real("weights_error", errors.min(), 0)
        both = np.array(np.broadcast_arrays(shares, errors))
        shares, errors = both if len(shares) == 3 else np.insert(both, 1, 0.0, axis=1)
        return cls(amplitude, shares, checks.real("amplitude_error", amplitude_error, 0), errors)

    def branches(self) -> list[Branch]:
        # Without a middle state, θ and 2π − θ are mirror images, as they are for two signals.
        if self.weights[1] == 0:
            return [Branch(0.0, math.pi)]
        roots = self._square().trim().deriv().roots().real.tolist()
        turns = [2 * math.acos(c) for c in roots if abs(c) < 1 - _ROUNDING]
        return list(itertools.starmap(Branch, itertools.pairwise([0.0, *turns, math.tau])))

    def miss(self, amplitude: float, branch: Branch) -> float:
        """How far the square of this amplitude lies outside those that the branch gives."""
        relative = (amplitude / self.amplitude) ** 2
        return float(abs(np.clip(relative, *self._levels(branch)) - relative))

    def thetas(self, amplitudes: Array, branch: Branch) -> Array:
        """The θ that give these amplitudes. One beyond an end of the branch takes that end."""
        square, (high, low) = self._square(), np.cos(np.array(branch) / 2)
        values = np.clip((amplitudes / self.amplitude) ** 2, *self._levels(branch))
        constant, linear, quadratic = square.coef.tolist()
        if quadratic == 0:
            cosines = (values - constant) / linear
        else:
            vertex = -linear / (2 * quadratic)
            distance = np.sqrt(np.maximum((values - square(vertex)) / quadratic, 0))
            cosines = vertex + np.sign((high + low) / 2 - vertex) * distance
        return np.asarray(2 * np.arccos(np.clip(cosines, low, high)))

    def amplitudes(self, thetas: Array, count: int, seed: int) -> Array:
        """The mixture's at each θ, in a row for each of so many draws from the errors."""
        normal = np.random.default_rng(seed).standard_normal((count, 4))
        single = self.amplitude + self.amplitude_error * normal[:, :1]
        weights = self.weights + self.weights_error * normal[:, 1:]
        if self.weights.min() >= 0:  # They are populations, whose sum is known.
            weights *= self.weights.sum() / weights.sum(axis=1, keepdims=True)
        return np.abs(single * (weights @ np.exp(1j * np.outer([0.5, 0, -0.5], thetas))))

    def is_exact(self) -> bool:
        return not (self.amplitude_error or self.weights_error.any())

    def without_errors(self) -> Self:
        return self._replace(amplitude_error=0.0, weights_error=np.zeros(3))

    def _square(self) -> Polynomial:
        """The squared amplitude over one state's, which is a parabola in cos(θ/2)."""
        plus, zero, minus = self.weights
        constant = zero**2 + (plus - minus) ** 2
        return Polynomial([constant, 2 * zero * (plus + minus), 4 * plus * minus])

    def _levels(self, branch: Branch) -> Array:
        return np.sort(self._square()(np.cos(np.array(branch) / 2)))


def _check_weights(given: ArrayLike) -> Array:
    weights = checks.real_array("weights", given)
    if weights.shape not in ((2,), (3,)) or not np.isfinite(weights).all():
        raise InputError(f"weights must be (plus, minus) or (plus, zero, minus), not {given!r}.")
    if np.count_nonzero(weights) < 2:
        raise InputError(f"With the weights {given!r} the amplitude does not depend on θ.")
    if weights.min() >= 0 and abs(weights.sum() - 1) > _POPULATION_TOLERANCE:
        warn(f"The weights add up to {weights.sum():g}. If they are populations, that should be 1.")
    return weights
