"""The weighted sum S(α) = S₋ cos α + S₊ sin α, as the model predicts it."""

from typing import Any

import numpy as np

MERGE_RATIO = 1.777615
"""Below this amplitude over σ, the density has one peak in place of two."""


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
