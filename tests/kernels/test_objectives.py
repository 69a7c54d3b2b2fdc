"""Each objective against a slow twin, and its derivatives against finite differences."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench import _baseline as baseline
from peac_kernels import condensed, geometric, joint, lsq, mle
from peac_kernels.ellipse import Points
from peac_kernels.histogram import Histogram, histogram
from peac_kernels.sample import summarise


def callable_from_python(objective):
    @numba.njit
    def evaluate(x, data):
        gradient, hessian = np.zeros(len(x)), np.zeros((len(x), len(x)))
        return objective(x, data, gradient, hessian), gradient, hessian

    return evaluate


squares = callable_from_python(lsq.newton_objective)
likelihood = callable_from_python(mle.negative_log_likelihood)
pair_likelihood = callable_from_python(joint.negative_log_likelihood)
distances = callable_from_python(geometric.squared_distances)


@numba.njit
def bin_shots(shots):
    return histogram(shots, summarise(shots))


@numba.njit
def condense(shots, finest):
    return condensed.condense(shots, condensed.lay_grid(shots.min(), shots.max(), finest))


def assert_matches(found, twin, x, steps, newton=True):
    """Derivatives are compared in units of the Hessian's diagonal, where all are of order one."""
    value, gradient, hessian = found
    moves, scale = np.diag(steps), np.sqrt(abs(np.diag(hessian)))

    def slopes(at):
        return np.array([twin(at + move) - twin(at - move) for move in moves]) / (2 * steps)

    assert value == pytest.approx(twin(x), rel=1e-5, abs=2e-3 if abs(value) > 5 else 0)
    np.testing.assert_allclose(gradient / scale, slopes(x) / scale, rtol=1e-3, atol=2e-3)
    if newton:
        bends = np.array([slopes(x + move) - slopes(x - move) for move in moves]) / (
            2 * steps[:, None]
        )
        error = (hessian - np.triu(bends)) / np.outer(scale, scale)
        assert abs(error).max() < 0.01


@given(st.integers(0, 2**32), st.integers(10, 3000), st.floats(-1e3, 1e3), st.floats(1e-3, 1e3))
def test_the_histogram_is_numpys_bit_for_bit(seed, count, offset, scale):
    shots = offset + scale * np.random.default_rng(seed).normal(size=count).round(2)
    np.testing.assert_array_equal(bin_shots(shots), baseline.histogram(shots))


@pytest.mark.parametrize("sigma", [0.02, 0.063, 0.3, 1.0])
def test_objectives_of_one_signal(sigma):
    shots = pb.simulate(2.0, sigma, replications=1)[0][0]
    bins, x = Histogram(*baseline.histogram(shots)), np.array([0.81**2, 1.2 * sigma**2, 0.004])
    steps = 3e-3 * np.array([sigma, sigma**2, sigma])

    def log_f(s, x):
        return pb.log_density(s, x[0] ** 0.5, x[1] ** 0.5, x[2])

    def residual(x):
        return 0.5 * np.sum((np.exp(log_f(bins.centres, x)) - bins.density) ** 2)

    assert_matches(squares(x, bins), residual, x, steps)
    for sample in (condensed.Sample(shots, np.ones(300)), condense(shots, 0.4 * sigma)):
        assert_matches(likelihood(x, sample), lambda x: -log_f(shots, x).sum(), x, steps)


@pytest.mark.parametrize("theta", [0.1, np.pi / 2, 2.5, 3.1])
@pytest.mark.parametrize("sigma", [0.01, 0.063, 0.4])
def test_likelihood_of_pairs(theta, sigma):
    (plus,), (minus,) = pb.simulate(theta, sigma, sigma_ratio=2, shots=61, replications=1)
    p, q = 0.824 * np.cos(theta), 0.824 * np.sin(theta)
    x = np.array([0.822, 0.001, 1.1 * sigma**2, p, q * q, -0.002, 4 * sigma**2])
    steps = 3e-3 * np.array([sigma, sigma, sigma**2, sigma, sigma * q, sigma, sigma**2])
    phases = np.linspace(0, 2 * np.pi, int(8 / sigma) + 30, endpoint=False)

    def twin(x):
        second = x[3] + 1j * x[4] ** 0.5
        parameters = np.angle(second), x[0], x[2] ** 0.5, x[1], abs(second), x[6] ** 0.5, x[5]
        return -baseline.log_pair_density(plus, minus, parameters, phases).sum()

    assert_matches(pair_likelihood(x, Points(plus, minus)), twin, x, steps)


@pytest.mark.parametrize("minor", [0.01, 0.4, 0.99, 1.3])
def test_distances_from_an_ellipse(minor):
    x, y = np.random.default_rng(0).normal(size=(2, 21))
    t, ellipse = np.linspace(0, 2 * np.pi, 200_000), np.array([1.0, minor, 0.7, 0.1, -0.2])

    def twin(e):
        curve = (e[0] * np.cos(t) + 1j * e[1] * np.sin(t)) * np.exp(1j * e[2]) + e[3] + 1j * e[4]
        return 0.5 * np.sum(abs((x + 1j * y)[:, None] - curve).min(axis=1) ** 2)

    assert_matches(distances(ellipse, Points(x, y)), twin, ellipse, np.full(5, 1e-4), newton=False)
