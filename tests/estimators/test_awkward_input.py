import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from tests.support import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore:The amplitudes differ too much")
PAIR_FITS = ESTIMATORS[2:]
(PLUS,), (MINUS,) = pb.simulate(2.0, 0.03, replications=1)
PHI = np.linspace(0, 2 * np.pi, 60, endpoint=False) + 0.1


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "convert",
    [
        lambda x, y: (800 + 7 * x, 300 + 7 * y),
        lambda x, y: (1e-6 * x, 1e-6 * y),
        lambda x, y: (1e6 * x, 1e6 * y),
        lambda x, y: (2 * x, 2 * y),
        lambda x, y: ((1e9 * x).astype(np.int32), (1e9 * y).astype(np.int32)),
        lambda x, y: (x.astype(np.float32), y.astype(">f8")),
        lambda x, y: (np.c_[x, y][:, 0], y[::-1].copy()[::-1]),
        lambda x, y: (x.tolist(), tuple(y)),
    ],
    ids=["distant", "tiny", "huge", "volts", "integers", "float32", "strided", "lists"],
)
def test_units_and_types_do_not_matter(estimator, convert):
    # Rounding decides the bins of LSQ's two extreme shots.
    within = 0.03 if estimator == "peac-lsq" else 1e-4
    expected = pb.estimate(PLUS, MINUS, estimator).theta
    assert pb.estimate(*convert(PLUS, MINUS), estimator).theta == pytest.approx(
        expected, abs=within
    )


@pytest.mark.parametrize(("theta", "sigma"), [(2.5, 0.063), (2.0, 0.15), (2.0, 0.25)])
@pytest.mark.parametrize("gain", [1.35, 1.5, 1.8, 2.5])
def test_signals_just_too_large_to_be_normalised_are_not_clamped(theta, sigma, gain):
    plus, minus = pb.simulate(theta, sigma, replications=100)
    free, scaled = (pb.estimate(k * plus, k * minus, "ellipse-geometric").theta for k in (99, gain))
    assert abs(scaled.mean() - free.mean()) < free.std() / 2


def test_signals_of_full_contrast_keep_the_papers_limit():
    shots = pb.simulate(np.pi, amplitude=1)
    found = pb.estimate(*shots, "ellipse-geometric")
    assert found.at_bound.mean() > 0.99
    assert found.theta.std() < 0.005


@given(st.sampled_from(PAIR_FITS), st.floats(0.01, 3.13) | st.just(np.pi / 2), st.floats(0.1, 10))
def test_a_noiseless_ellipse_is_exact(estimator, theta, ratio):
    found = pb.estimate(np.cos(PHI + theta), ratio * np.cos(PHI), estimator)
    assert found.theta == pytest.approx(theta, abs=1e-7)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_exact_circle(estimator):
    phi = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    found = pb.estimate(np.cos(phi), np.sin(phi), estimator)
    assert found.theta == pytest.approx(np.pi / 2, abs=0.02 if "peac" in estimator else 1e-9)


@given(st.sampled_from(ESTIMATORS), st.floats(0, np.pi), st.integers(0, 99))
def test_swapping_the_signals_changes_nothing(estimator, theta, seed):
    plus, minus = pb.simulate(theta, sigma_ratio=2, replications=3, seed=seed)
    forward, backward = pb.estimate(plus, minus, estimator), pb.estimate(minus, plus, estimator)
    np.testing.assert_array_equal(forward.theta, backward.theta)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_replication_does_not_depend_on_its_neighbours(estimator):
    """Quick, slow and failing fits share a block, in two orders, and are then fitted alone."""
    cells = [(2.0, 0.063), (np.pi, 0.063), (2.4, 0.005), (3.0, 0.3)]
    shots = np.concatenate([pb.simulate(*cell, replications=5) for cell in cells], axis=1)
    shots[0, 3, 7], shots[1, 11] = np.nan, 0.5
    order = np.random.default_rng(0).permutation(shots.shape[1])
    alone = np.array([pb.estimate(*pair, estimator).theta for pair in shots.swapaxes(0, 1)])
    np.testing.assert_array_equal(pb.estimate(*shots, estimator).theta, alone)
    np.testing.assert_array_equal(pb.estimate(*shots[:, order], estimator).theta, alone[order])


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("plus", "minus", "status"),
    [
        (np.full(300, 0.1), MINUS, "DEGENERATE"),
        (np.zeros(300), np.zeros(300), "DEGENERATE"),
        (np.tile(PLUS[:4], 75), np.tile(MINUS[:4], 75), "DEGENERATE"),
        (PLUS, 3 - 2 * PLUS, "DEGENERATE"),
        (np.r_[PLUS[1:], np.nan], MINUS, "NOT_FINITE"),
        (PLUS, np.r_[np.inf, MINUS[1:]], "NOT_FINITE"),
        (np.ma.masked_greater(PLUS, 0.8), MINUS, "NOT_FINITE"),
    ],
    ids=["constant", "zero", "four points", "collinear", "nan", "infinite", "masked"],
)
def test_shots_without_an_answer_get_a_status(estimator, plus, minus, status):
    found = pb.estimate(plus, minus, estimator)
    assert found.status == pb.Status[status]
    assert np.isnan(found.theta)


@given(st.integers(0, 2**32), st.integers(10, 60), st.sampled_from(["cauchy", "levels", "spike"]))
def test_wild_shots_give_an_angle_or_a_status(seed, shots, kind):
    rng, shape = np.random.default_rng(seed), (2, 20, shots)
    signals = {
        "cauchy": rng.standard_cauchy(shape) ** 3,
        "levels": rng.integers(0, 3, shape) + 1e12,
        "spike": rng.normal(size=shape) * np.r_[1e9, np.ones(shots - 1)],
    }[kind]
    for estimator in ESTIMATORS:
        found = pb.estimate(*signals, estimator)
        valid = (found.theta >= 0) & (found.theta <= np.pi)
        np.testing.assert_array_equal(valid, found.status == pb.Status.OK)


def test_leading_axes_and_several_alphas_shape_the_result():
    plus, minus = (each.reshape(2, 3, 300) for each in pb.simulate(2.0, replications=6))
    for estimator in ("peac-lsq", "ellipse-algebraic"):
        found = pb.estimate(plus, minus, estimator, alpha=[0.5, 0.7])
        assert found.theta.shape == found.status.shape == (2, 3, 2)
        assert found.theta[1, 2, 1] == pb.estimate(plus[1, 2], minus[1, 2], estimator, 0.7).theta


def test_out_of_range_rules():
    shots = pb.simulate(np.pi, replications=200)
    clip, drop = (
        pb.estimate(*shots, alpha=0.249 * np.pi, out_of_range=r) for r in ("clip", "drop")
    )
    dropped = drop.status == pb.Status.DROPPED
    assert 50 < dropped.sum() < 150
    assert (clip.theta[dropped] == np.pi).all()
    assert clip.at_bound[dropped].all()
    np.testing.assert_array_equal(clip.theta[~dropped], drop.theta[~dropped])
    for alpha in (np.pi / 4, 3 * np.pi / 4):  # A fit exactly on a limit is in range.
        on_limit = pb.estimate(*shots, alpha=alpha, out_of_range="drop")
        assert on_limit.at_bound.any()
        assert not on_limit.status.any()


@pytest.mark.parametrize("method", ["lsq", "mle"])
def test_fit_signal_recovers_the_parameters(method):
    fit = pb.fit_signal(5 + 10 * pb.simulate(1.0, shots=20_000, replications=1)[0][0], method)
    assert [fit.amplitude, fit.sigma, fit.mean] == pytest.approx([8.24, 0.63, 5], abs=0.06)
    assert pb.fit_signal(np.ones(20), method).status == pb.Status.DEGENERATE


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PLUS, MINUS[1:]), "pairs"),
        ((PLUS[:3], MINUS[:3]), "3 shots"),
        ((PLUS * 1j, MINUS), "real numbers"),
        ((PLUS, MINUS, "peac-lqs"), "Did you mean 'peac-lsq'"),
        ((PLUS, MINUS, "peac-mle", np.pi / 2), "no phase"),
    ],
)
def test_refuses_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        pb.estimate(*arguments)
