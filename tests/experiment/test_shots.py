import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import peac_bench as pb
from peac_kernels import shots as kernels

A, SIGMA, THETA = 0.824, 0.063, 1.1


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(values.size)


def test_kernels_match_numpy():
    rng = np.random.default_rng(0)
    uniform, jitter, (plus, minus) = (
        rng.random((12, 37)),
        rng.normal(size=(4, 37)),
        np.empty((2, 4, 37)),
    )
    kernels.write_fringes(uniform, jitter, THETA, 0.8, 0.5, plus, minus)
    kernels.add_baseline_noise(uniform, 0.1, 0.2, plus, minus)
    phi, half = 2 * np.pi * uniform[0::3], (THETA + jitter) / 2
    noise = np.sqrt(-2 * np.log(1 - uniform[1::3])) * np.exp(2j * np.pi * uniform[2::3])
    np.testing.assert_allclose(plus, 0.8 * np.cos(phi + half) + 0.1 * noise.real, atol=1e-14)
    np.testing.assert_allclose(minus, 0.5 * np.cos(phi - half) + 0.2 * noise.imag, atol=1e-14)


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"amplitude_ratio": 0.7},
        {"sigma_ratio": 3},
        {"atoms": 20, "sigma": 0},
        {"dephasing": 0.5},
        {"amplitude_ratio": 1.1, "sigma_ratio": 2, "atoms": 50, "dephasing": 0.3},
        {"atoms": 20, "atoms_ratio": 0.33},
        {"contrast_noise": 0.3},
        {"offset_noise": 0.2},
        {"outliers": 0.3},
        {"phase_steps": 20, "phase_noise": 0.05, "phase_centre": 1},
        {"contrast_noise": 0.05, "offset_noise": 0.1, "outliers": 0.1, "atoms": 100},
    ],
    ids=str,
)
def test_moments_match_theory(model):
    plus, minus = pb.simulate(THETA, **model)
    sigma, amplitudes = model.get("sigma", SIGMA), (A, A * model.get("amplitude_ratio", 1))
    sigmas = sigma, sigma * model.get("sigma_ratio", 1)
    atoms = model.get("atoms", np.inf) * np.array([1, model.get("atoms_ratio", 1)])
    gain, offset = 1 + model.get("contrast_noise", 0) ** 2, model.get("offset_noise", 0) ** 2
    lost = model.get("outliers", 0)
    for signal, amplitude, noise, count in zip(
        (plus, minus), amplitudes, sigmas, atoms, strict=True
    ):
        fringe = gain * amplitude**2 / 2
        variance = fringe + noise**2 + offset + (1 - fringe) / count.round()
        assert_mean(signal, 0)
        assert_mean(signal**2, (1 - lost) * variance + lost / 3)
    coherence = np.exp(-(model.get("dephasing", 0) ** 2) / 2)
    covariance = gain * np.prod(amplitudes) / 2 * np.cos(THETA) * coherence + offset
    assert_mean(plus * minus, (1 - lost) * covariance)


def test_the_phase_is_stepped_about_its_centre():
    model = {"theta": THETA, "sigma": 0, "phase_steps": 7, "phase_centre": -20.0}
    phi = -20 + 2 * np.pi * (np.arange(300) % 7) / 7
    exact = A * np.cos([phi + THETA / 2, phi - THETA / 2])
    np.testing.assert_allclose(np.mean(pb.simulate(**model, phase_noise=0), 1), exact, atol=1e-13)
    blurred = np.array(pb.simulate(**model, phase_noise=0.8)) * exact[:, None]
    assert_mean(blurred[0] - exact[0] ** 2 * np.exp(-(0.8**2) / 2), 0)


def test_outliers_fill_the_square_and_saturation_comes_last():
    for signal in pb.simulate(THETA, outliers=1):
        assert stats.kstest(signal.ravel(), stats.uniform(-1, 2).cdf).pvalue > 1e-5
    shots = np.abs(pb.simulate(THETA, outliers=1, offset_noise=3, saturation=0.6))
    assert shots.max() == 0.6
    assert_mean(shots == 0.6, 0.4)


def test_distributions_are_normal_arcsine_and_binomial():
    plus, minus = pb.simulate(0, sigma_ratio=2)
    assert stats.kstest((plus - minus).ravel(), stats.norm(0, SIGMA * np.sqrt(5)).cdf).pvalue > 1e-3
    assert stats.kstest(pb.simulate(0, 0)[0].ravel(), stats.arcsine(-A, 2 * A).cdf).pvalue > 1e-3
    assert np.unique(pb.simulate(1, 0, atoms=4)[0]).tolist() == [-1, -0.5, 0, 0.5, 1]


@given(st.integers(0, 250), st.integers(1, 150), st.sampled_from([10, 300, 701]))
def test_a_replication_depends_only_on_its_index(start, count, shots):
    model = {"theta": 2.0, "shots": shots, "atoms": 30, "dephasing": 0.1, "outliers": 0.1}
    model |= {"phase_noise": 1, "contrast_noise": 0.1, "offset_noise": 0.1, "atoms_ratio": 2}
    whole = np.array(pb.simulate(**model, replications=400))
    part = pb.simulate(**model, replications=count, start=start)
    np.testing.assert_array_equal(part, whole[:, start : start + count])


def test_seeds_cells_and_blocks_are_independent():
    first = pb.simulate(2.0, replications=200)[0]
    others = [pb.simulate(2.0, seed=1)[0], pb.simulate(np.nextafter(2.0, 3))[0], first[100:]]
    for other in others:
        assert_mean(first[:100] * other[:100], 0)
    np.testing.assert_array_equal(pb.simulate(-0.0, shots=300.0), pb.simulate(0))


@pytest.mark.parametrize(
    "bad",
    [
        {"sigma": -1},
        {"shots": 3},
        {"atoms": 0},
        {"atoms": 9, "amplitude": 2},
        {"replications": 10**9},
        {"outliers": 1.1},
        {"sigma_correlation": -1.1},
        {"saturation": 0},
        {"phase_steps": 20},
        {"phase_centre": 1},
        {"phase_steps": 2.5, "phase_noise": 0},
        {"atoms_ratio": 2},
        {"atoms_ratio": 0.01, "atoms": 10},
    ],
    ids=str,
)
def test_refuses_bad_values(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        pb.simulate(1.0, **bad)


@pytest.mark.parametrize("rho", [-1, -0.4, 0.7])
def test_correlated_baseline_noises_keep_their_widths(rho):
    model = {"theta": THETA, "common_shots": True}
    noisy = pb.simulate(**model, sigma_ratio=2, sigma_correlation=rho)
    plus, minus = np.subtract(noisy, pb.simulate(**model, sigma=0)) / SIGMA
    assert_mean(plus**2, 1)
    assert_mean(minus**2, 4)
    assert_mean(plus * minus, 2 * rho)
