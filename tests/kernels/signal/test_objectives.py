"""Each objective against a slow twin, and its derivatives against finite differences."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench._bench import scipy_twins
from peac_kernels.sample import summarise
from peac_kernels.signal import condensed, lsq, mle
from peac_kernels.signal.histogram import Histogram, histogram
from peac_kernels.simd.lanes import BATCH
from tests.kernels.objectives import assert_matches, callable_from_python

squares = callable_from_python(lsq.newton_objective)
likelihood = callable_from_python(mle.negative_log_likelihood)


@numba.njit
def bin_shots(shots):
    return histogram(shots, summarise(shots))


@numba.njit
def condense(shots, finest):
    return condensed.condense(shots, condensed.lay_grid(shots.min(), shots.max(), finest))


@given(st.integers(0, 2**32), st.integers(10, 3000), st.floats(-1e3, 1e3), st.floats(1e-3, 1e3))
def test_the_histogram_is_numpys_bit_for_bit(seed, count, offset, scale):
    shots = offset + scale * np.random.default_rng(seed).normal(size=count).round(2)
    np.testing.assert_array_equal(bin_shots(shots), scipy_twins.histogram(shots))


@pytest.mark.parametrize("sigma", [0.02, 0.063, 0.3, 1.0])
def test_objectives_of_one_signal(sigma):
    shots = pb.simulate(2.0, sigma, replications=1)[0][0]
    bins, x = Histogram(*scipy_twins.histogram(shots)), np.array([0.81**2, 1.2 * sigma**2, 0.004])
    steps = 3e-3 * np.array([sigma, sigma**2, sigma])

    def log_f(s, x):
        return pb.log_density(s, x[0] ** 0.5, x[1] ** 0.5, x[2])

    def residual(x):
        return 0.5 * np.sum((np.exp(log_f(bins.centres, x)) - bins.density) ** 2)

    padded, roots = (
        Histogram(bins.centres, np.pad(bins.density, (0, BATCH - 1))),
        x ** [0.5, 0.5, 1],
    )
    assert_matches(squares(x, (padded, True)), residual, x, steps)
    unsquared = squares(roots, (padded, False))
    assert_matches(unsquared, lambda x: residual(x ** [2, 2, 1]), roots, np.full(3, 3e-3 * sigma))
    for sample in (condensed.Sample(shots, np.ones(300)), condense(shots, 0.4 * sigma)):
        assert_matches(likelihood(x, sample), lambda x: -log_f(shots, x).sum(), x, steps)


@pytest.mark.parametrize("ratio", [0.02, 0.5, 2, 4, 6, 13, 1e3, 1e6])
def test_the_fitting_rule_has_five_digits_even_far_outside(ratio):
    """One shot at a time, where errors cannot average out."""
    x = np.array([ratio**2, 1.0, 0.0])
    for shot in np.r_[0, ratio / 2, ratio + np.linspace(-7, 7, 29), ratio + 300]:
        value = likelihood(x, condensed.Sample(np.array([shot]), np.ones(1)))[0]
        assert value == pytest.approx(-pb.log_density(shot, ratio, 1), rel=1e-6, abs=5e-6)


@given(st.integers(0, 2**32), st.integers(10, 400), st.floats(1e-3, 1))
def test_condensed_points_sum_a_smooth_function_as_the_shots_do(seed, count, finest):
    shots = np.random.default_rng(seed).uniform(-1, 1, count)
    points, weights = condense(shots, finest)
    assert weights @ np.cos(points + 1) == pytest.approx(np.cos(shots + 1).sum(), abs=1e-4)
