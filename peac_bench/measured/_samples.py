"""Simulated scans to try the analyses on.

The defaults are the paper's, except that T goes on to 5 ms, so that a mixture revives at smaller
accelerations too.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._experiment.settings import FEWEST_SHOTS, MOST_SHOTS, PAPER, check_seed, check_setting
from ._physics import PULSE, WAVELENGTH, coherence, phase_per_acceleration

_TIMES = np.linspace(1e-3, 5e-3, 41)
_DELAYS = np.linspace(-150e-6, 150e-6, 31)
_MOST_ROWS = 50_000_000


def simulate_magnetometry(
    times: ArrayLike = _TIMES,
    *,
    acceleration: float = 32.2e-3,
    weights: ArrayLike = (0.38, 0.42, 0.20),
    amplitude: float = PAPER.amplitude,
    sigma: float = PAPER.sigma,
    shots: int = PAPER.shots,
    wavelength: float = WAVELENGTH,
    pulse: float = PULSE,
    seed: int = 0,
) -> dict[str, Array]:
    """Return `time`, `signal`, `plus` and `minus` for `magnetometry`, with `shots` at each time.

    Values are in SI units, and `weights` are the populations (λ₊, λ₀, λ₋) of the mixture `signal`.
    """
    weights = checks.real_array("weights", weights)
    if weights.shape != (3,) or not np.isfinite(weights).all():
        raise ValueError(f"weights must be three numbers (plus, zero, minus), not {weights}.")
    time, rng = _repeat("times", times, shots), np.random.default_rng(check_seed(seed))
    rate = phase_per_acceleration(time, wavelength, pulse)
    offsets = np.outer([0.5, 0, -0.5], checks.real("acceleration", acceleration) * rate)
    phi = rng.uniform(0, 2 * np.pi, len(time))
    states = check_setting("amplitude", amplitude) * np.cos(phi + offsets)
    clean = {"signal": weights @ states, "plus": states[0], "minus": states[2]}
    sigma = check_setting("sigma", sigma)
    return {"time": time} | {name: rng.normal(values, sigma) for name, values in clean.items()}


def simulate_velocimetry(
    delays: ArrayLike = _DELAYS,
    *,
    coherence_time: float = 54.4e-6,
    delay_offset: float = 7.6e-6,
    amplitude: float = 0.79,
    sigma: float = PAPER.sigma,
    shots: int = 100,
    seed: int = 0,
) -> dict[str, Array]:
    """Return `delay` and `signal` for `velocimetry`, with `shots` at each delay, in SI units."""
    delay, rng = _repeat("delays", delays, shots), np.random.default_rng(check_seed(seed))
    envelope = coherence(
        delay,
        check_setting("amplitude", amplitude),
        checks.real("delay_offset", delay_offset),
        checks.positive("coherence_time", coherence_time),
    )
    clean = envelope * np.cos(rng.uniform(0, 2 * np.pi, len(delay)))
    return {"delay": delay, "signal": rng.normal(clean, check_setting("sigma", sigma))}


def _repeat(name: str, settings: ArrayLike, shots: int) -> Array:
    values = checks.real_array(name, settings)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise ValueError(f"{name} must be a list of finite numbers.")
    most = min(MOST_SHOTS, _MOST_ROWS // len(values))
    return values.repeat(checks.whole("shots", shots, FEWEST_SHOTS, most))
