"""What the joint fits do before their first step."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peac_kernels.pair.conic import find_moments
from peac_kernels.pair.ordering import along_the_curve
from peac_kernels.pair.trace import fit_curve_and_noise
from peac_kernels.sample import summarise_pair
from tests.support import one_data_set


@numba.njit
def start(x, y):
    return fit_curve_and_noise(find_moments(x, y, summarise_pair(x, y)[0]))


@numba.njit
def ordered(x, y):
    return along_the_curve(x, y)


@pytest.mark.parametrize("theta", [1.15, np.pi / 2, 2.0])
@pytest.mark.parametrize("sigma", [0.01, 0.15])
def test_noise_hardly_biases_the_start_of_an_open_ellipse(theta, sigma):
    """At σ = 0.15 the thinnest is barely open. Uncorrected, the amplitudes are 0.02 too large."""
    plus, minus = one_data_set(theta, sigma=sigma, shots=400_000)
    (amplitude, in_phase, quadrature, x0, y0), noise = start(plus, minus)
    found = [
        amplitude * plus.std(),
        (in_phase + 1j * quadrature) * minus.std(),
        plus.mean() + x0 * plus.std(),
        minus.mean() + y0 * minus.std(),
    ]
    assert found == pytest.approx([0.824, 0.824 * np.exp(1j * theta), 0, 0], abs=sigma / 30)
    assert noise * plus.std() == pytest.approx(sigma, rel=0.01)


@given(st.integers(0, 2**32), st.integers(1, 100))
def test_ordering_keeps_every_shot_and_sorts_them_roughly(seed, shots):
    x, y = np.random.default_rng(seed).standard_cauchy((2, shots))
    u, v = ordered(x, y)
    np.testing.assert_array_equal(np.sort(u + 1j * v), np.sort(x + 1j * y))
    along = np.clip((u + v) * np.sign(u - v), -3, 3)
    assert (np.maximum.accumulate(along) - along).max() <= 6 / 32
