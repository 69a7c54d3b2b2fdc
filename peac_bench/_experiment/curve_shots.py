"""Simulated scans to try the analyses on.

The defaults are the paper's, except that T goes on to 5 ms, so that a mixture revives at smaller
accelerations too.
"""

import copy
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .physics import PULSE, WAVELENGTH, coherence, phase_per_acceleration
from .settings import FEWEST_SHOTS, MOST_SHOTS, PAPER, check_seed, check_setting

_TIMES = np.linspace(1e-3, 5e-3, 41)
_DELAYS = np.linspace(-150e-6, 150e-6, 31)
_MOST_ROWS = 50_000_000
# A power of two, so that BLAS rounds each row of a block as it would in the whole table.
_BLOCK_ROWS = 2**15

Rows = dict[str, Array]
"""Some rows of a table, by column."""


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
    settings = acceleration, weights, amplitude, sigma, shots, wavelength, pulse, seed
    return _joined(magnetometry_blocks(times, *settings))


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
    settings = coherence_time, delay_offset, amplitude, sigma, shots, seed
    return _joined(velocimetry_blocks(delays, *settings))


def magnetometry_blocks(
    times: ArrayLike,
    acceleration: float,
    weights: ArrayLike,
    amplitude: float,
    sigma: float,
    shots: int,
    wavelength: float,
    pulse: float,
    seed: int,
) -> Iterator[Rows]:
    """The rows of `simulate_magnetometry`, a block at a time."""
    populations = checks.real_array("weights", weights)
    if populations.shape != (3,) or not np.isfinite(populations).all():
        raise InputError(f"weights must be three numbers (plus, zero, minus), not {populations}.")
    time = _check_steps("times", times)
    rate = phase_per_acceleration(time, wavelength, pulse)
    offsets = np.outer([0.5, 0, -0.5], checks.real("acceleration", acceleration) * rate)
    amplitude, sigma = check_setting("amplitude", amplitude), check_setting("sigma", sigma)
    for step, phi, streams in _draws(len(time), shots, seed, signals=3):
        states = amplitude * np.cos(phi + offsets.take(step, axis=1))
        clean = {"signal": populations @ states, "plus": states[0], "minus": states[2]}
        noisy = {
            name: rng.normal(clean[name], sigma) for name, rng in zip(clean, streams, strict=True)
        }
        yield {"time": time[step]} | noisy


def velocimetry_blocks(
    delays: ArrayLike,
    coherence_time: float,
    delay_offset: float,
    amplitude: float,
    sigma: float,
    shots: int,
    seed: int,
) -> Iterator[Rows]:
    """The rows of `simulate_velocimetry`, a block at a time."""
    delay = _check_steps("delays", delays)
    envelope = coherence(
        delay,
        check_setting("amplitude", amplitude),
        checks.real("delay_offset", delay_offset),
        checks.positive("coherence_time", coherence_time),
    )
    sigma = check_setting("sigma", sigma)
    for step, phi, [rng] in _draws(len(delay), shots, seed, signals=1):
        yield {"delay": delay[step], "signal": rng.normal(envelope[step] * np.cos(phi), sigma)}


def _check_steps(name: str, settings: ArrayLike) -> Array:
    values = checks.real_array(name, settings)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError(f"{name} must be a list of finite numbers.")
    return values


def _draws(
    steps: int, shots: int, seed: int, signals: int
) -> Iterator[tuple[NDArray[np.int_], Array, list[np.random.Generator]]]:
    """For each block of rows: the index of their step, their phase, and a stream for each signal.

    One stream holds all phases, and then all noise of one signal after another. A first pass finds
    where each part starts, since a normal number takes a varying share of the stream.
    """
    shots = checks.whole("shots", shots, FEWEST_SHOTS, min(MOST_SHOTS, _MOST_ROWS // steps))
    rows = steps * shots
    sizes = {start: min(_BLOCK_ROWS, rows - start) for start in range(0, rows, _BLOCK_ROWS)}
    streams = [np.random.default_rng(check_seed(seed))]
    for part in range(signals):
        streams.append(rng := copy.deepcopy(streams[-1]))
        for size in sizes.values():
            (rng.standard_normal if part else rng.random)(size)
    phases, *noises = streams
    for start, size in sizes.items():
        step = np.arange(start, start + size) // shots
        yield step, phases.uniform(0, 2 * np.pi, size), noises


def _joined(blocks: Iterator[Rows]) -> Rows:
    parts = list(blocks)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
