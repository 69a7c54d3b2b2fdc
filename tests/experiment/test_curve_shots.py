"""Blocks must not change a seed's shots, which are those of one stream drawn whole."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from peac_bench import measured
from peac_bench._experiment.physics import PULSE, WAVELENGTH, coherence, phase_per_acceleration

SHOTS = 23_457  # Three steps take three blocks, and end inside them.


def test_magnetometry():
    times, weights, rng = [1e-3, 2e-3, 3e-3], [0.3, 0.5, 0.2], np.random.default_rng(5)
    found = measured.simulate_magnetometry(
        times, acceleration=0.03, weights=weights, amplitude=0.8, sigma=0.1, shots=SHOTS, seed=5
    )
    time = np.repeat(times, SHOTS)
    offsets = np.outer([0.5, 0, -0.5], 0.03 * phase_per_acceleration(time, WAVELENGTH, PULSE))
    states = 0.8 * np.cos(rng.uniform(0, 2 * np.pi, len(time)) + offsets)
    assert_array_equal(found["time"], time)
    # BLAS may round the last digit by how it shares the rows among its threads.
    assert_allclose(found["signal"], rng.normal(weights @ states, 0.1), rtol=0, atol=1e-15)
    assert_array_equal(found["plus"], rng.normal(states[0], 0.1))
    assert_array_equal(found["minus"], rng.normal(states[2], 0.1))


def test_velocimetry():
    delays, rng = [-1e-5, 0, 4e-5], np.random.default_rng(5)
    found = measured.simulate_velocimetry(
        delays, coherence_time=5e-5, delay_offset=0, amplitude=0.8, sigma=0.1, shots=SHOTS, seed=5
    )
    delay = np.repeat(delays, SHOTS)
    clean = coherence(delay, 0.8, 0, 5e-5) * np.cos(rng.uniform(0, 2 * np.pi, len(delay)))
    assert_array_equal(found["delay"], delay)
    assert_array_equal(found["signal"], rng.normal(clean, 0.1))
