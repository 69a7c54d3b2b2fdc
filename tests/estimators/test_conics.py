"""`ellipse-trace` and `ellipse-taubin` against their twins and OpenCV."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench._bench import scipy_twins
from tests.support import one_data_set

CONICS = ["ellipse-trace", "ellipse-taubin"]


@given(
    st.sampled_from(CONICS),
    st.floats(0, np.pi),
    st.floats(0.001, 0.4),
    st.sampled_from([10, 30, 300]),
    st.sampled_from([{}, {"outliers": 0.05}, {"phase_noise": 0.7}, {"sigma_ratio": 3}]),
)
def test_they_match_their_twins_and_fail_where_those_do(estimator, theta, sigma, shots, settings):
    signals = pb.simulate(theta, sigma, shots=shots, replications=20, **settings)
    expected = [scipy_twins.TWINS[estimator](*row, None) for row in zip(*signals, strict=True)]
    found = pb.estimate(*signals, estimator)
    np.testing.assert_allclose(np.cos(found.theta), np.cos(expected), atol=1e-8)
    np.testing.assert_array_equal(found.at_bound, np.isin(expected, [0, np.pi]))


@given(
    st.sampled_from(CONICS),
    st.floats(0.2, np.pi - 0.2),
    st.lists(st.floats(-9, 9), min_size=2, max_size=2),
    st.lists(st.floats(-1000, 1000), min_size=2, max_size=2),
)
def test_each_signal_may_have_any_unit_and_offset(estimator, theta, exponents, offsets):
    signals = np.array(one_data_set(theta, sigma=0.03))
    moved = (10.0 ** np.array(exponents) * (signals.T + offsets)).T
    expected = pb.estimate(*signals, estimator).theta
    assert pb.estimate(*moved, estimator).theta == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("estimator", CONICS)
@pytest.mark.parametrize(("b", "theta"), [(3, np.pi), (-3, 0)])
def test_a_hyperbola_counts_as_degeneracy_if_its_squares_have_one_sign(estimator, b, theta):
    """x² + b x y + y² = 1"""
    x = np.linspace(-2, 2, 21)
    root = np.sqrt((b * b - 4) * x * x + 4)
    found = pb.estimate(np.r_[x, x], np.r_[-b * x + root, -b * x - root] / 2, estimator)
    assert (found.theta, found.at_bound, found.status) == (theta, True, pb.Status.OK)


@pytest.mark.parametrize("estimator", CONICS)
@pytest.mark.parametrize("curve", [lambda t: (np.cosh(t), np.sinh(t)), lambda t: (t, t * t)])
def test_other_hyperbolas_and_a_parabola_have_no_theta(estimator, curve):
    found = pb.estimate(*curve(np.linspace(-1, 2, 30)), estimator)
    assert found.status == pb.Status.DEGENERATE


@pytest.mark.parametrize("theta", [0.3, 1.0, np.pi / 2, 2.5, 2.85])
@pytest.mark.parametrize("sigma", [0.005, 0.063])
def test_taubins_is_opencvs(theta, sigma):
    cv2 = pytest.importorskip("cv2")
    signals = np.array(one_data_set(theta, sigma=sigma, amplitude_ratio=0.7))
    points = (signals.T - signals.mean(axis=1)) / signals.std(axis=1)
    _, (first, second), degrees = cv2.fitEllipseAMS(points.astype(np.float32))
    turn = np.exp(1j * np.radians(degrees))
    x, y = first * turn.real - 1j * second * turn.imag, first * turn.imag + 1j * second * turn.real
    # OpenCV takes and returns floats.
    expected = pytest.approx(abs(np.angle(y / x)), abs=1e-5)
    assert pb.estimate(*signals, "ellipse-taubin").theta == expected
