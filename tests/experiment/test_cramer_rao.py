import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import peac_bench as pb
from peac_bench._bench.scipy_twins import log_pair_density
from tests.support import REFERENCE, read_csv


def test_matches_the_reference():
    table = read_csv(REFERENCE / "cramer_rao.csv")
    assert pb.cramer_rao(table["theta_over_pi"] * np.pi) == pytest.approx(table["bound"], rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theta", "sigma", "amplitude_ratio", "sigma_ratio"),
    [(0.7, 0.063, 1.2, 2), (3.0, 0.05, 0.6, 1), (2.0, 0.3, 1, 1), (2.8, 0.5, 1, 0.5)],
)
def test_matches_a_quadrature_over_the_plane(theta, sigma, amplitude_ratio, sigma_ratio):
    truth = np.array([theta, 0.824, sigma, 0, 0.824 * amplitude_ratio, sigma * sigma_ratio, 0])
    axes = [np.arange(-a - 7 * s, a + 7 * s, s / 2) for a, s in (truth[1:3], truth[4:6])]
    plus, minus = (each.ravel() for each in np.meshgrid(*axes))
    weight = np.exp(log_pair_density(plus, minus, truth))
    scores = (
        np.array(
            [
                log_pair_density(plus, minus, truth + step)
                - log_pair_density(plus, minus, truth - step)
                for step in 1e-6 * np.eye(7)
            ]
        )
        / 2e-6
    )
    information = 300 * (scores * weight / weight.sum()) @ scores.T
    found = pb.cramer_rao(theta, sigma, amplitude_ratio=amplitude_ratio, sigma_ratio=sigma_ratio)
    assert found == pytest.approx(np.sqrt(np.linalg.inv(information)[0, 0]), rel=0.005)


@pytest.mark.parametrize("sigma", [0.002, 1e-5, 1e-9, 0])
def test_a_circle_at_low_noise_has_the_closed_form(sigma):
    expected = np.sqrt(8 / 300) * sigma / 0.824
    assert pb.cramer_rao(np.pi / 2, sigma) == pytest.approx(expected, rel=1e-3)


def test_symmetries_and_special_values():
    bound = pb.cramer_rao(1.0)
    assert pb.cramer_rao([-1, np.pi - 1, 1 + 2 * np.pi]) == pytest.approx(bound, rel=1e-4)
    assert pb.cramer_rao(1.0, 63, 824, shots=1200) == pytest.approx(bound / 2)
    assert np.isposinf(pb.cramer_rao(np.linspace(0, 3 * np.pi, 4))).all()
    assert np.isnan([pb.cramer_rao(1, outliers=0.01), pb.cramer_rao(1, dephasing=0.1)]).all()
    with pytest.raises(ValueError, match="sigma"):
        pb.cramer_rao(1, [0.1, -0.1])


def test_with_atoms_it_matches_the_exact_reference():
    table = read_csv(REFERENCE / "projection_bound.csv")
    settings = {name: table[name] for name in table.dtype.names[:5]}
    assert pb.cramer_rao(sigma=0, shots=300, **settings) == pytest.approx(table["bound"], rel=0.02)


def bound_from_law(law, truth):
    """`law` gives the probability of every outcome. θ is its first parameter."""
    steps = 1e-6 * np.eye(len(truth))
    slopes = np.array([law(*truth + step) - law(*truth - step) for step in steps]) / 2e-6
    slopes, p = slopes.reshape(len(truth), -1), law(*truth).ravel() + 1e-300
    return np.sqrt(np.linalg.inv(300 * slopes / p @ slopes.T)[0, 0])


PHI = np.linspace(0, 2 * np.pi, 150, endpoint=False)


@pytest.mark.slow
@given(st.floats(0.01, 3.13), st.floats(0.05, 0.979) | st.just(0.979), st.integers(100, 130))
def test_with_the_fewest_atoms_it_is_still_that_of_the_binomial_law(theta, amplitude, atoms):
    def counts(signal):
        return stats.binom.pmf(np.arange(atoms + 1)[:, None], atoms, (1 + signal) / 2)

    def law(theta, plus, minus, mean_plus, mean_minus):
        first = counts(mean_plus + plus * np.cos(PHI + theta))
        return first @ counts(mean_minus + minus * np.cos(PHI)).T / len(PHI)

    expected = bound_from_law(law, np.array([theta, amplitude, amplitude, 0, 0]))
    assert pb.cramer_rao(theta, 0, amplitude, atoms=atoms) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("theta", "amplitude"), [(0.2, 0.8), (2.0, 1.0)])
def test_with_atoms_and_baseline_noise_it_matches_a_quadrature_over_the_plane(theta, amplitude):
    points = np.arange(-1.6, 1.6, 0.015)[:, None]

    def normal(signal, sigma, atoms):
        return 0.015 * stats.norm.pdf(points, signal, np.sqrt(sigma**2 + (1 - signal**2) / atoms))

    def law(theta, plus, minus, sigma_plus, sigma_minus, mean_plus, mean_minus):
        first = normal(mean_plus + plus * np.cos(PHI + theta), sigma_plus, 200)
        return first @ normal(mean_minus + minus * np.cos(PHI), sigma_minus, 120).T / len(PHI)

    expected = bound_from_law(law, np.array([theta, amplitude, 0.9 * amplitude, 0.03, 0.06, 0, 0]))
    ratios = {"amplitude_ratio": 0.9, "sigma_ratio": 2, "atoms_ratio": 0.6}
    found = pb.cramer_rao(theta, 0.03, amplitude, atoms=200, **ratios)
    assert found == pytest.approx(expected, rel=0.003)


def test_limits_in_the_number_of_atoms():
    few, enough, countless, none = pb.cramer_rao(1, atoms=[99, 100, 10**15, np.inf])
    assert np.isnan([few, pb.cramer_rao(1, atoms=150, atoms_ratio=0.6)]).all()
    assert np.isnan(pb.cramer_rao(1, 0, amplitude=1, atoms=1000))
    assert enough > countless == pytest.approx(none, rel=1e-3)
    assert np.divide(*pb.cramer_rao(1, 0, atoms=[10**9, 10**15])) == pytest.approx(1000, rel=1e-3)
    assert pb.cramer_rao(np.pi, atoms=100) == np.inf
