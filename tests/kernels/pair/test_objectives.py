"""Each objective against a slow twin, and its derivatives against finite differences."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench._bench import scipy_twins
from peac_kernels.pair import geometric, joint
from peac_kernels.pair.ellipse import Points
from peac_kernels.pair.feet import no_feet
from tests.kernels.objectives import assert_matches, callable_from_python

pair_likelihood = callable_from_python(joint.negative_log_likelihood)
distances_with_feet = callable_from_python(geometric.squared_distances)


@numba.njit
def new_feet(shots):
    return no_feet(shots)


def distances(ellipse, points):
    return distances_with_feet(ellipse, (points, new_feet(len(points.x))))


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
        return -scipy_twins.log_pair_density(plus, minus, parameters, phases).sum()

    assert_matches(pair_likelihood(x, Points(plus, minus)), twin, x, steps)


@pytest.mark.parametrize(("major", "within"), [(990, 0.01), (1010, 5e-4)])
def test_the_likelihood_on_either_side_of_the_limit_of_singles(major, within):
    sigma = 1 / major
    (plus,), (minus,) = pb.simulate(np.pi / 2, sigma, amplitude=1, replications=1)
    phases = np.linspace(0, 2 * np.pi, 8 * major, endpoint=False)
    logs = scipy_twins.log_pair_density(plus, minus, (np.pi / 2, 1, sigma, 0, 1, sigma, 0), phases)
    value = pair_likelihood(np.array([1, 0, sigma**2, 0, 1, 0, sigma**2]), Points(plus, minus))[0]
    assert value == pytest.approx(-logs.sum(), abs=within)


@pytest.mark.slow
@pytest.mark.parametrize("distance", [1e-3, 1e-8])
@pytest.mark.parametrize("minor", [0.05, 1.0, 3.0])
def test_a_distance_below_the_rounding_of_singles_keeps_its_digits(minor, distance):
    t = np.random.default_rng(0).uniform(0, 2 * np.pi, 50)
    normal = minor * np.cos(t) + 1j * np.sin(t)
    z = np.cos(t) + 1j * minor * np.sin(t) + distance * normal / abs(normal)
    value = distances(np.array([1, minor, 0, 0, 0]), Points(z.real.copy(), z.imag.copy()))[0]
    assert value / distance**2 == pytest.approx(25, rel=1e-3)


@pytest.mark.parametrize("minor", [0.01, 0.4, 0.99, 1.3])
def test_distances_from_an_ellipse(minor):
    x, y = np.random.default_rng(0).normal(size=(2, 21))
    t, ellipse = np.linspace(0, 2 * np.pi, 200_000), np.array([1.0, minor, 0.7, 0.1, -0.2])

    def twin(e):
        curve = (e[0] * np.cos(t) + 1j * e[1] * np.sin(t)) * np.exp(1j * e[2]) + e[3] + 1j * e[4]
        return 0.5 * np.sum(abs((x + 1j * y)[:, None] - curve).min(axis=1) ** 2)

    assert_matches(distances(ellipse, Points(x, y)), twin, ellipse, np.full(5, 1e-4), newton=False)


@given(st.integers(0, 2**32), st.integers(5, 70), st.floats(-3, 0.5), st.floats(-4, 0))
def test_feet_from_any_earlier_ellipse_lead_to_the_nearest_points(seed, shots, log_minor, log_move):
    rng, minor = np.random.default_rng(seed), 10**log_minor
    points, feet = Points(*rng.normal(size=(2, shots))), new_feet(shots)
    ellipse = np.array([1.0, minor, 0.0, 0.0, 0.0])
    earlier = ellipse + 10**log_move * rng.uniform(-0.9, 0.9, 5) * [1, minor, 1, 1, 1]
    distances_with_feet(earlier, (points, feet))
    t = np.linspace(0, np.pi / 2, 5000)
    gaps = (abs(points.x) + 1j * abs(points.y))[:, None] - np.cos(t) - 1j * minor * np.sin(t)
    expected = 0.5 * np.sum(abs(gaps).min(axis=1) ** 2)
    found = distances_with_feet(ellipse, (points, feet))[0]
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-5)
