"""θ of each shot, from the scores of `joint-robust`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_kernels.pair import robust
from tests.support import one_data_set

PI = np.pi


@pytest.mark.parametrize("theta", [0.1 * PI, 0.5 * PI, 0.7 * PI, 0.9 * PI])
def test_ideal_shots_scatter_by_the_bound(theta):
    """The parameters that the bound does not know of add 3 to 6 %."""
    influence = robust.fit(*one_data_set(theta, shots=30_000)).influence
    assert 1 < influence.std() / (pb.cramer_rao(theta, shots=100) * 10) < 1.1


def test_aions_values_give_their_published_scatter():
    signals = one_data_set(0.1, sigma=0, amplitude=0.83, atoms=2500, shots=30_000)
    assert robust.fit(*signals).influence.std() == pytest.approx(0.0435, rel=0.04)


def test_aions_shots(shared):
    shots = np.loadtxt(shared / "data/aion.csv", delimiter=",", skiprows=3, usecols=(1, 2))
    assert robust.fit(*shots.T).influence.std() == pytest.approx(0.0435, abs=0.004)


def test_an_oscillation_comes_back(inputs):
    time, *signals = np.loadtxt(inputs / "modulated-theta.csv", delimiter=",", skiprows=1).T
    amplitude = np.polyfit(np.sin(2 * PI * time / 1000), robust.fit(*signals).influence, 1)[0]
    assert amplitude == pytest.approx(0.04, abs=0.003)


@given(st.floats(0.4, PI - 0.4), st.sampled_from([1, -1]), st.floats(-5, 5), st.integers(0, 99))
def test_the_mean_over_a_block_is_that_blocks_theta(theta, order, exponent, seed):
    settings = {"sigma": 0.02, "shots": 2000, "outliers": 0.02}
    steps = np.array([-0.01, 0.01])
    blocks = [one_data_set(theta + s, seed=2 * seed + i, **settings) for i, s in enumerate(steps)]
    plus, minus = np.concatenate(blocks, axis=1)
    fit = robust.fit(*[plus, 10**exponent * minus][::order])
    assert fit.influence.mean() == pytest.approx(0, abs=1e-12)
    own = np.array([robust.fit(*block).theta for block in blocks])
    assert fit.influence.reshape(2, -1).mean(axis=1) == pytest.approx(own - own.mean(), abs=0.001)


def test_outliers_and_stuck_shots_have_none():
    signals = np.array(one_data_set(2.8))
    signals[:, :9], signals[:, 9:12] = 0.0, [[0.9, -0.9, 50], [0.9, -0.9, 7]]
    influence = robust.fit(*signals).influence
    assert influence[:12] == pytest.approx(0, abs=1e-6)
    assert influence[12:].std() > 0.1


@pytest.mark.parametrize("theta", [0, PI])
def test_it_is_nan_just_where_theta_is_on_its_limit(theta):
    fits = list(map(robust.fit, *pb.simulate(theta, replications=300)))
    on_limit = [fit.theta == theta for fit in fits]
    assert any(on_limit)
    assert [np.isnan(fit.influence).all() for fit in fits] == on_limit
    assert [np.isfinite(fit.influence).all() for fit in fits] == [not each for each in on_limit]


@given(st.integers(0, 2**32), st.integers(10, 60), st.sampled_from(["cauchy", "levels", "exact"]))
@pytest.mark.filterwarnings("error")
def test_wild_shots_give_numbers_or_a_status(seed, shots, kind):
    rng = np.random.default_rng(seed)
    for _ in range(10):
        signals = {
            "cauchy": rng.standard_cauchy((2, shots)) ** 3,
            "levels": rng.integers(0, 3, (2, shots)) + 1e12,
            "exact": np.cos(np.arange(shots) + rng.uniform(0, PI, (2, 1))),
        }[kind]
        fit = robust.fit(*signals)
        assert np.isfinite(fit.correlation_error) == (fit.status == pb.Status.OK)
        assert np.isfinite(fit.influence).all() == (0 < fit.theta < PI)
