"""The table of a signal's density, against the quadrature and SciPy."""

import importlib.util
import platform

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import peac_bench as pb
from peac_kernels.signal.density import Fringe, evaluate_for_fit
from peac_kernels.signal.moments import look_up_moments
from peac_kernels.simd import table
from peac_kernels.simd.elementary import log
from peac_kernels.simd.lanes import BATCH, load_batch, minimum, store, to_singles


@numba.njit
def tabulated_log_density(shots, ratio):
    scale, exponent = np.empty(len(shots)), np.empty(len(shots))
    for start in range(0, len(shots), BATCH):
        density = evaluate_for_fit(load_batch(shots, start), Fringe(ratio, 1.0, 0.0))
        store(scale, start, density.scale)
        store(exponent, start, density.exponent)
    return np.log(scale) + exponent


@numba.njit
def tabulated_moments(gap, ratio):
    gaps, moments = to_singles(load_batch(np.array([gap]), 0)), np.empty((4, 1))
    nearest = minimum(1.0 + gaps / ratio, 1.0)
    for power, mean in enumerate(look_up_moments(gaps, nearest, ratio)[1]):
        store(moments[power], 0, mean)
    return moments[:, 0]


def test_every_cell_has_five_digits():
    """A/σ visits each row several times, and the shots each cell from the mean to far outside."""
    for ratio in [0.0, 1e-9, *np.geomspace(1e-3, 1e3, 500), 1e5, 1e7]:
        steps = np.geomspace(1e-3, 1e5, 100)
        shots = np.r_[np.linspace(-ratio, ratio, 61), ratio + steps, ratio - steps[steps < ratio]]
        expected = pb.log_density(shots, ratio, 1)
        found = tabulated_log_density(shots, ratio)
        np.testing.assert_allclose(found, expected, rtol=3e-7, atol=3e-6, err_msg=f"{ratio}")


@given(st.floats(-2, 2.5), st.floats(0, 1), st.floats(0, 30), st.booleans())
def test_the_moments_are_scipys(log_ratio, inside, outside, is_inside):
    ratio = 10**log_ratio
    gap = -ratio * inside if is_inside else outside

    def integrand(t):
        b = ratio * (1 - np.cos(t)) + min(gap, 0)
        return np.exp(-b * (b / 2 + max(gap, 0))) * b ** np.arange(5)

    peak = np.arccos(min(1 + gap / ratio, 1))
    near = np.clip(peak + np.array([-5, 0, 5]) / ratio, 0, np.pi)
    mass, *sums = integrate.quad_vec(integrand, 0, np.pi, points=near)[0]
    # b is no larger than A/σ, and the highest powers enter only the Hessian.
    error = (tabulated_moments(gap, ratio) - sums / mass) / min(ratio, 1) ** np.arange(1, 5)
    np.testing.assert_array_less(abs(error), [1e-5, 2e-5, 2e-4, 3e-4])


def test_the_slope_of_merged_peaks_is_precise_outside_the_edge():
    """Most of their shots lie there, and in their flat valley a small error moves a fit far."""
    cos, gaps = np.cos(np.linspace(0, np.pi, 129)[1::2]), np.linspace(0, 3, 61)
    for ratio in (0.1, 0.3, 0.5):
        b = ratio * (1 - cos)
        weights = np.exp(-b * (b / 2 + gaps[:, None]))
        found = np.array([tabulated_moments(gap, ratio)[0] for gap in gaps])
        error = found / (weights @ b / weights.sum(axis=1)) - 1
        assert np.sqrt(np.mean(error**2)) < 2e-6, ratio


def test_the_shuffle_finds_each_lanes_cell_and_nan_stays_nan():
    def steps(x, y):
        return np.array([np.floor(table.CELLS * x) + x**5 * y**3])

    look_up = table.tabulate(steps, 1)

    @numba.njit
    def evaluate(x, y):
        values = np.empty(BATCH)
        store(values, 0, look_up(to_singles(load_batch(x, 0)), y)[0])
        return values

    x = (np.random.default_rng(0).permutation(BATCH) + 0.3) / BATCH
    x[3] = np.nan
    for y in (0.0, 0.37, 1.0, np.nan):
        np.testing.assert_allclose(evaluate(x, y), steps(x, y)[0], atol=2e-6)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="ARM64 has one shape")
def test_the_other_shape_of_table_gives_the_same(monkeypatch):
    """AVX-512 has a shape of its own. Any x86 processor can run either, if slowly."""
    cells, terms = (16, 6) if table.CELLS == 8 else (8, 9)
    gaps, ratios = np.linspace(-1, 1, 12 * BATCH) ** 3, np.geomspace(1e-2, 1e3, 100)

    def tabulated(look_up):
        @numba.njit
        def evaluate(gaps, ratio):
            found = np.empty((5, len(gaps)))
            for start in range(0, len(gaps), BATCH):
                gap = to_singles(load_batch(gaps, start))
                scale, means = look_up(gap, minimum(1.0 + gap / ratio, 1.0), ratio)
                for row, values in enumerate((log(scale),) + means):  # noqa: RUF005
                    store(found[row], start, values)
            return found

        return np.array([evaluate(gaps * np.where(gaps < 0, r, 30), r) for r in ratios])

    ours = tabulated(look_up_moments)
    monkeypatch.setattr(table, "CELLS", cells)
    monkeypatch.setattr(table, "_X_TERMS", terms)
    spec = importlib.util.find_spec(look_up_moments.__module__)
    spec.loader.exec_module(other := importlib.util.module_from_spec(spec))
    difference = abs(tabulated(other.look_up_moments) - ours).max(axis=(0, 2))
    assert difference.all()
    np.testing.assert_array_less(difference, [5e-6, 1e-5, 2e-5, 2e-4, 3e-4])


@pytest.mark.parametrize("method", ["lsq", "mle"])
def test_rounding_does_not_keep_a_collapsed_amplitude_from_zero(method):
    """Half of the fits to pure noise collapse. Of the others, next to none end below A/σ = 0.1."""
    fits = pb.fit_signal(np.random.default_rng(0).normal(size=(4000, 300)), method)
    ratio = fits.amplitude / fits.sigma
    assert np.mean(ratio == 0) > 0.4
    assert np.mean((ratio > 0) & (ratio < 0.1)) < 0.003
