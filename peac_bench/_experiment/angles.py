"""Branches of θ. Every estimator sees only cos θ, and so returns an angle in [0, π]."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import Array

_ROUNDING = 8 * np.finfo(float).eps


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
