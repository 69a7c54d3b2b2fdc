import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import peac_bench as pb


def oracle(s, ratio):
    """log f for σ = 1 in 30 digits, with the range cut up where the integrand is large."""
    with mpmath.workdps(30):
        s, ratio = mpmath.mpf(s), mpmath.mpf(ratio)
        outside, nearest = max(s - ratio, 0), min(s, ratio)
        offsets = [sign * size / (1 + outside) for size in (1, 4, 12, 50) for sign in (1, -1)]
        cuts = {mpmath.acos((nearest + d) / ratio) for d in offsets if abs(nearest + d) < ratio}
        integral = mpmath.quad(
            lambda t: mpmath.exp((outside**2 - (s - ratio * mpmath.cos(t)) ** 2) / 2),
            sorted(cuts | {0, +mpmath.pi}),
        )
        return float(mpmath.log(integral / mpmath.sqrt(2 * mpmath.pi**3)) - outside**2 / 2)


@pytest.mark.parametrize("ratio", [0, 1e-3, 0.5, 1.78, 4, 4.3, 8.4, 9, 13, 50, 1e3, 1e6])
def test_log_density_matches_high_precision_quadrature(ratio):
    beyond_edge = [-30, -8.6, -8.4, -4, -1, 0, 0.3, 2, 8, 20, 40]
    points = [0, ratio / 2, *(ratio + gap for gap in beyond_edge if ratio + gap > 0)]
    expected = [oracle(s, ratio) for s in points]
    assert pb.log_density(points, ratio, 1.0) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@given(st.floats(0, 300), st.floats(1e-6, 1e6), st.floats(-10, 10))
def test_integrates_to_one_with_the_right_mean_and_variance(ratio, sigma, shift):
    u = np.arange(-ratio - 10, ratio + 10, 0.25)
    mass = pb.density((u + shift) * sigma, ratio * sigma, sigma, shift * sigma) * 0.25 * sigma
    assert [mass.sum(), mass @ u] == pytest.approx([1, 0], abs=1e-8)
    assert mass @ u**2 == pytest.approx(1 + ratio**2 / 2, rel=1e-9)


def test_limits_are_the_normal_and_the_arcsine_law():
    s = np.linspace(-2, 2, 40)
    np.testing.assert_allclose(pb.density(s, 0, 0.3, 0.1), stats.norm.pdf(s, 0.1, 0.3), rtol=1e-12)
    for sigma in (0, 1e-300, 1e-12, 1e-8):
        np.testing.assert_allclose(pb.density(s, 1, sigma), stats.arcsine.pdf(s, -1, 2), rtol=1e-11)
    assert pb.density([0, 1], 0, 0).tolist() == [np.inf, 0]


def test_broadcasts_and_passes_missing_points_on():
    values = pb.density([[0.0], [np.inf], [np.nan], [1e200]], [0.5, 1.0], 0.1)
    assert values[0].tolist() == [pb.density(0, 0.5, 0.1), pb.density(0, 1, 0.1)]
    np.testing.assert_array_equal(values[1:, 0], [0, np.nan, 0])


@pytest.mark.parametrize(
    "bad", [(-1, 1), (1, -1), (np.nan, 1), (1, np.inf), (1, 1, np.nan), ("a", 1)]
)
def test_refuses_bad_parameters(bad):
    with pytest.raises(ValueError, match="must"):
        pb.density(0, *bad)
