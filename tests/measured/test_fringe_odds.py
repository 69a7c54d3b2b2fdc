"""The likelihoods behind the odds of a shared fringe, against slow twins."""

import numpy as np
import pytest
from scipy.stats import norm

from peac_bench.measured import _fringe_odds as odds
from peac_kernels.pair import robust
from tests.measured.dead_channels import PHASES, dead, live, noise, phases


@pytest.mark.parametrize("phase", [*PHASES, "wandering"])
def test_a_live_signal_against_products_of_matrices(phase):
    rng, grid = np.random.default_rng(0), odds._PHASES
    values = np.cos(phases(phase, 40, rng)) + rng.normal(0, 0.1, 40)
    densities = norm.pdf(values[:, None], np.cos(grid), 0.1)
    turn = np.angle(np.exp(1j * (grid[:, None] - grid + 1e-9)))

    def log_likelihood(mean, spread):
        transition = norm.pdf(turn, mean, spread)
        weights = np.full(len(grid), 1 / len(grid))
        for density in densities:
            weights = transition / transition.sum(axis=0) @ (weights * (density + odds._OUTLIER))
        return np.log(weights.sum())

    expected = max(log_likelihood(*step) for step in odds._STEPS)
    assert odds._log_likelihood_if_live(densities[:, None]) == pytest.approx(expected, abs=1e-5)


def test_a_dead_channel_against_white_noise_and_a_random_walk():
    rng = np.random.default_rng(0)
    white, walk = (50 * noise(kind, 2000, rng) for kind in ("white", "wandering"))
    for values, surprises in [(white, white - white.mean()), (walk, np.diff(walk))]:
        per_shot = norm.logpdf(surprises, 0, np.sqrt(np.mean(surprises**2))).mean()
        assert odds._log_likelihood_if_dead(values) / 2000 == pytest.approx(per_shot, abs=1e-3)


@pytest.mark.parametrize("phase", PHASES)
def test_the_odds_tell_a_fringe_from_a_wandering_channel(phase):
    def median(make):
        return np.median([odds.log_odds(s := make(), robust.fit(*s)) for _ in range(9)])

    rng = np.random.default_rng(0)
    assert median(lambda: live(phase, 60, rng)) > 0
    assert median(lambda: dead("wandering", phase, 60, rng)) < 0
