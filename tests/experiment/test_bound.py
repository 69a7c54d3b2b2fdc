import numpy as np
import pytest

import peac_bench as pb
from peac_bench._bench.baseline import log_pair_density
from tests.support import REFERENCE, read_csv


def test_matches_the_reference():
    table = read_csv(REFERENCE / "cramer_rao.csv")
    assert pb.cramer_rao(table["theta_over_pi"] * np.pi) == pytest.approx(table["bound"], rel=0.005)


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
    assert np.isnan([pb.cramer_rao(1, atoms=100), pb.cramer_rao(1, dephasing=0.1)]).all()
    with pytest.raises(ValueError, match="sigma"):
        pb.cramer_rao(1, [0.1, -0.1])
