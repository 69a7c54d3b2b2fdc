"""The robust likelihood, its gradient and its maximum against the slow twin."""

import numpy as np
import pytest

from peac_bench._bench import scipy_twins
from peac_kernels.pair import robust
from peac_kernels.pair.robust_likelihood import Shots, negative_log_posterior
from tests.kernels.objectives import assert_matches, callable_from_python
from tests.support import one_data_set

posterior = callable_from_python(negative_log_posterior)
PHASES = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
EXPERIMENTS = [
    {"theta": 2.8, "outliers": 0.05, "sigma_ratio": 2},
    {"theta": 1.9},
    {"theta": 0.4, "outliers": 0.05, "amplitude_ratio": 0.8},
    {"theta": 2.5, "phase_noise": 1, "phase_centre": 0.5},
    {"theta": 0.9, "phase_noise": 1, "phase_centre": -2},
    {"theta": 0.5, "sigma": 0, "amplitude": 0.9, "atoms": 100},
]


@pytest.mark.slow  # It compiles the objective once more.
@pytest.mark.parametrize("theta", [0.1, np.pi / 2, 2.5])
@pytest.mark.parametrize("sigma", [0.01, 0.063, 0.2])
def test_the_objective_and_its_gradient(theta, sigma):
    plus, minus = one_data_set(theta, sigma=sigma, sigma_ratio=2, outliers=0.1, shots=61)
    signals = [0.822, 0.001, 1.1 * sigma**2, 0.3, 0.826, -0.002, 4 * sigma**2, 0.6]
    x = np.array([*signals, 1 - np.cos(theta), 0.5, -0.3, 0.2, 0.4, 0.08])
    steps = 1e-3 * np.array([*[sigma, sigma, sigma**2, 1] * 2, sigma * theta, 1, 1, 1, 1, 0.1])

    def twin(x):
        theta = np.arccos(1 - x[8])
        each = [(a, var**0.5, mean, np.tanh(t)) for a, mean, var, t in x[:8].reshape(2, 4)]
        turned = x[9:13].view(complex) * np.exp(-0.5j * theta * np.array([1, 2]))
        parameters = np.r_[theta, *each, turned.view(float), x[13]]
        return scipy_twins.robust_cost(plus, minus, parameters, PHASES)

    shots = Shots(plus, minus, np.ptp(plus) * np.ptp(minus), np.empty(61))
    assert_matches(posterior(x, shots), twin, x, steps, newton=False)


def parameters_of(fit):
    signals = np.c_[fit.amplitude, fit.sigma, fit.mean, fit.swing]
    return np.r_[fit.theta, signals.ravel(), fit.phase, fit.outliers]


@pytest.mark.parametrize("settings", EXPERIMENTS, ids=str)
def test_a_fit_reports_the_model_that_it_found(settings):
    plus, minus = one_data_set(**settings)
    fit = robust.fit(plus, minus)
    regular, outlying = scipy_twins.log_robust_density(plus, minus, parameters_of(fit))
    whole = np.logaddexp(regular, outlying)
    assert fit.log_likelihood == pytest.approx(whole.sum(), abs=0.1)
    assert fit.outlier_probability == pytest.approx(np.exp(outlying - whole), abs=0.01)


@pytest.mark.parametrize(
    "settings",
    [EXPERIMENTS[0], *(pytest.param(each, marks=pytest.mark.slow) for each in EXPERIMENTS[1:])],
    ids=str,
)
def test_the_twin_finds_the_same_theta_from_its_own_start(settings):
    """Within a fifth of the uncertainty, which is 0.01 or more."""
    plus, minus = one_data_set(**settings)
    expected = scipy_twins.TWINS["joint-robust"](plus, minus, None)
    assert robust.fit(plus, minus).theta == pytest.approx(expected, abs=0.002)
