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
    {"theta": 2.2, "sigma": 0.03, "offset_noise": 0.06},
    {"theta": 1.0, "sigma": 0.02, "offset_noise": 0.04, "atoms": 200},
]


@pytest.mark.slow  # It compiles the objective once more.
@pytest.mark.parametrize("theta", [0.1, np.pi / 2, 2.5])
@pytest.mark.parametrize("sigma", [0.01, 0.063, 0.2])
@pytest.mark.parametrize("rho", [0.0, 0.6, -0.4])
def test_the_objective_and_its_gradient(theta, sigma, rho):
    plus, minus = one_data_set(theta, sigma=sigma, sigma_ratio=2, outliers=0.1, shots=61)
    signals = [0.822, 0.001, 1.1 * sigma**2, 0.3, 0.826, -0.002, 4 * sigma**2, 0.6]
    x = np.array([*signals, np.arctanh(rho), 1 - np.cos(theta), 0.5, -0.3, 0.2, 0.4, 0.08])
    steps = 1e-3 * np.array([*[sigma, sigma, sigma**2, 1] * 2, 1, sigma * theta, 1, 1, 1, 1, 0.1])

    def twin(x):
        theta = np.arccos(1 - x[9])
        each = [(a, var**0.5, mean, np.tanh(t)) for a, mean, var, t in x[:8].reshape(2, 4)]
        turned = x[10:14].view(complex) * np.exp(-0.5j * theta * np.array([1, 2]))
        parameters = np.r_[theta, *each, turned.view(float), x[14], np.tanh(x[8])]
        return scipy_twins.robust_cost(plus, minus, parameters, PHASES)

    shots = Shots(plus, minus, np.ptp(plus) * np.ptp(minus), np.empty(61), np.empty((0, 61)))
    assert_matches(posterior(x, shots), twin, x, steps, newton=False)


def parameters_of(fit):
    signals = np.c_[fit.amplitude, fit.sigma, fit.mean, fit.swing]
    return np.r_[fit.theta, signals.ravel(), fit.phase, fit.outliers, fit.correlation]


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


@pytest.mark.slow
@pytest.mark.parametrize("settings", EXPERIMENTS, ids=str)
def test_influence_and_the_error_of_rho_match_finite_differences(settings):
    plus, minus = one_data_set(shots=2000, **settings)
    fit = robust.fit(plus, minus)
    x, step, squashed = parameters_of(fit), 1e-5, [4, 8, 14]
    x[squashed] = np.arctanh(x[squashed])  # The priors of t and ρ are normal in these terms.
    held = [13, *(index for index in (4, 8) if x[index] == 0)]  # ε, and a t on its bound
    moves = step * np.delete(np.eye(15), held, axis=0)

    def unpack(x):
        return np.where(np.isin(np.arange(15), squashed), np.tanh(x), x)

    def penalty(x):
        """The prior of w is not convex, and counts as the parabola that touches it from above."""
        others = scipy_twins.robust_penalty(unpack(np.r_[x[:9], fit.phase, x[13:]]))
        return others + 1.5 * np.sum(x[9:13] ** 2) / (0.25 + np.sum(fit.phase**2))

    def slopes(function, x):
        return np.array([function(x + move) - function(x - move) for move in moves]) / (2 * step)

    scores = slopes(
        lambda x: np.logaddexp(*scipy_twins.log_robust_density(plus, minus, unpack(x))), x
    )
    of_priors = slopes(lambda x: slopes(penalty, x), x)
    one_shot = np.zeros(15)  # What a shot of known phase tells of each A, σ and mean
    one_shot[[1, 2, 3, 5, 6, 7]] = np.outer(fit.sigma**-2, [0.5, 2, 1]).ravel()
    covariance = np.linalg.inv(scores @ scores.T + of_priors + np.diag(np.delete(one_shot, held)))
    expected = len(plus) * covariance[0] @ scores
    assert np.std(fit.influence - expected) < 0.01 * expected.std()
    error = (1 - fit.correlation**2) * np.sqrt(covariance[-1, -1])
    assert fit.correlation_error == pytest.approx(error, rel=0.03)
