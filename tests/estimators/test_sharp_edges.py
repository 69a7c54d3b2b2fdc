"""PEAC's fits of one signal where σ is far below the bin width, and there are several optima."""

import numpy as np
import pytest
from scipy import optimize

import peac_bench as pb
from peac_bench._bench import scipy_twins


@pytest.mark.parametrize("sigma", [0.005, 0.02])
def test_lsq_follows_a_narrow_valley_to_its_end(sigma):
    """About one of these fits in ten pins both edges beside bin centres, and lets σ fall."""
    signals = pb.simulate(2.0, sigma, replications=200)[0]
    fits = pb.fit_signal(signals, "lsq")
    for row in np.argsort(fits.sigma)[:20]:
        centres, heights = scipy_twins.histogram(signals[row])
        least_sigma = 0.01 * (centres[1] - centres[0])

        def residuals(x, centres=centres, heights=heights):
            return pb.density(centres, *x) - heights

        found = fits.amplitude[row], max(fits.sigma[row], least_sigma), fits.mean[row]
        bounds = [0, least_sigma, -1], 1
        best = optimize.least_squares(residuals, found, bounds=bounds, max_nfev=30)
        assert np.sum(residuals(found) ** 2) / 2 < 1.001 * best.cost


def test_mle_stops_at_the_maximum_with_the_larger_sigma():
    """A stepped phase puts two clusters near each edge. A small σ would fit the outer one alone."""
    phases = np.arange(300) * 2 * np.pi / 20
    shots = 0.824 * np.cos(phases) + 0.005 * np.random.default_rng(0).normal(size=300)

    def scipys_sigma(start):
        def cost(x):
            return -pb.log_density(shots, x[0], np.exp(x[1]), x[2]).sum()

        x = np.array([shots.max() - start, np.log(start), 0.0])
        options = {"initial_simplex": x + np.eye(4, 3) * [0.001, 0.05, 0.001]}
        return np.exp(optimize.minimize(cost, x, method="Nelder-Mead", options=options).x[1])

    larger, smaller = scipys_sigma(0.015), scipys_sigma(0.005)
    assert larger > 2 * smaller
    assert pb.fit_signal(shots, "mle").sigma == pytest.approx(larger, rel=0.02)
