"""The interferometer: its constants, its phase under an acceleration, and its loss of contrast."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError

WAVELENGTH = 780.226e-9  # m
PULSE = 100e-6  # s
RUBIDIUM_87 = 1.443160895e-25  # kg

_LONGEST_WAVELENGTH = 0.1  # Catches a value in nanometres or micrometres.
_BLACKMAN = (0.42, -0.5, 0.08)
_NODES = 32


def wave_number(wavelength: float) -> float:
    """That of two counter-propagating beams."""
    return 4 * math.pi / checks.positive("wavelength in metres", wavelength, _LONGEST_WAVELENGTH)


def pulse_correction(time: ArrayLike, pulse: float = PULSE) -> Array:
    """Return γ in θ = 2 k a T² (1 + γ τ/T), for Blackman pulses of length τ that start T apart.

    It comes from θ/2 = ±k a ∫ t sin φ(t) dt, where φ(t) is the pulse area up to the time t.

    Examples
    --------
    >>> pulse_correction([1e-3, 2e-3, 3e-3]).round(4)
    array([0.1492, 0.1486, 0.1484])
    """
    time, pulse = checks.real_array("time", time), checks.real("pulse", pulse, 0)
    if not np.all((time >= pulse) & (time > 0)):
        raise InputError(
            f"The time T = {np.min(time):g} s is shorter than the pulse of {pulse:g} s, or not "
            "positive. Check the unit of the times, and the pulse length."
        )
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    u, weights = (nodes + 1) / 2, weights / 2  # Time within a pulse, over τ
    ripple = sum(_BLACKMAN[n] * np.sin(2 * np.pi * n * u) / (2 * np.pi * n) for n in (1, 2))
    area = np.pi / 2 * (u + ripple / _BLACKMAN[0])
    # sin φ during the three pulses. Between them it is 1, then −1.
    first, mirror, last = np.sin(area), np.cos(2 * area), -np.cos(area)
    linear = -weights @ (mirror + 2 * last) - 1
    quadratic = -weights @ (u * (first + mirror + last))
    return linear + quadratic * pulse / time


def phase_per_acceleration(time: Any, wavelength: float, pulse: float) -> Array:
    """θ / a, in rad s²/m."""
    return 2 * wave_number(wavelength) * time * (time + pulse_correction(time, pulse) * pulse)


def coherence(delay: Array, amplitude: float, delay_offset: float, coherence_time: float) -> Array:
    """The amplitude when the last pulse comes late, for a normal distribution of momenta."""
    return amplitude * np.exp(-0.5 * ((delay - delay_offset) / coherence_time) ** 2)
