"""`joint-robust` under noise that is common to both signals."""

import numpy as np
import pytest

import peac_bench as pb
from peac_kernels.pair import robust
from tests.support import one_data_set

PI = np.pi


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["offset_noise", "contrast_noise"])
def test_the_bias_is_under_a_fifth_of_the_uncertainty(setting):
    """The worst cell has about 0.13, which is five standard errors below the limit."""
    theta = np.array([0.1, 0.6, 0.9, 0.95]) * PI
    cells = {"theta": theta, "outliers": [0, 0.02], setting: 0.05}
    grid = pb.run(pb.Scan(estimators="joint-robust", replications=5000, **cells), workers=1)
    assert (abs(grid.bias) < grid.uncertainty / 5).all()


@pytest.mark.parametrize("theta", [0.7, 2.4])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("order", [1, -1])
def test_rho_has_the_sign_of_the_signals_as_given(theta, sign, order):
    plus, minus = one_data_set(theta, sigma=0.03, offset_noise=0.03, shots=5000)
    fit = robust.fit(*[plus, sign * minus][::order])
    assert fit.correlation_error < 0.05
    assert fit.correlation == pytest.approx(sign * 0.5, abs=5 * fit.correlation_error)


def test_the_covariance_leaves_projection_noise_out():
    settings = {"sigma": 0.03, "offset_noise": 0.04, "atoms": 200, "shots": 50_000}
    fit = robust.fit(*one_data_set(2.0, **settings))
    covariance = fit.correlation * np.prod(fit.sigma * np.sqrt(1 - fit.swing))
    assert covariance == pytest.approx(0.04**2, rel=0.15)


def test_the_error_of_rho_is_its_scatter():
    shots = pb.simulate(2.0, offset_noise=0.05, shots=2000, replications=300)
    rho, error = np.array([(f.correlation, f.correlation_error) for f in map(robust.fit, *shots)]).T
    assert rho.std() == pytest.approx(error.mean(), rel=0.25)
