import numpy as np
import pytest

import peac_bench as pb
from peac_bench import measured
from tests.support import one_data_set

pytestmark = pytest.mark.filterwarnings("error")
PHI = np.random.default_rng(0).uniform(0, 2 * np.pi, 4000)
NOISE = np.random.default_rng(1).normal(0, 0.02, 4000)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["peac-mle", "joint-mle"])
def test_the_bootstrap_matches_the_spread_over_replications(estimator):
    plus, minus = pb.simulate(2.3)
    groups = np.repeat(np.arange(30), 300)
    phases = measured.fit(
        plus[:30].ravel(), minus[:30].ravel(), estimator, by=groups, bootstrap=150
    )
    thetas = pb.estimate(plus, minus, estimator).theta
    assert [each.theta for each in phases] == thetas[:30].tolist()
    assert np.mean([each.uncertainty for each in phases]) == pytest.approx(thetas.std(), rel=0.2)


def test_the_seed_decides_the_resamples():
    first, again, other = (
        measured.fit(*one_data_set(2.0), bootstrap=20, seed=s) for s in (0, 0, 1)
    )
    assert first == again != other
    assert np.isnan(measured.fit(*one_data_set(2.0), "peac-lsq", bootstrap=0)[0].uncertainty)


def test_calibration_returns_what_was_simulated():
    model = {"amplitude": 40, "sigma": 2, "amplitude_ratio": 0.7, "sigma_ratio": 2, "shots": 20_000}
    [found] = measured.calibrate(*one_data_set(2.0, **model))
    assert {name: getattr(found, name) for name in model} == pytest.approx(model, rel=0.05)


def test_calibration_says_when_the_noise_is_not_resolved():
    with pytest.warns(UserWarning, match="tell its sigma from 0"):
        measured.calibrate(*one_data_set(2.0, sigma=0))


@pytest.mark.parametrize(
    ("theta", "model", "message"),
    [(3.1, {}, "peaks have merged"), (2.0, {"amplitude_ratio": 1.4}, "amplitudes differ")],
)
def test_warns_where_peac_cannot_be_trusted(theta, model, message):
    with pytest.warns(UserWarning, match=message):
        measured.fit(*one_data_set(theta, **model), "peac-mle", bootstrap=30)
    assert measured.fit(*one_data_set(theta, **model), "joint-mle", bootstrap=30)[0].failed == 0


def test_warns_of_outliers_and_of_half_a_fringe():
    plus, minus = one_data_set(2.0)
    with pytest.warns(UserWarning, match="Outliers: 1 of the shots .* rows 301"):
        measured.fit(np.r_[plus, 6], np.r_[minus, 6], "ellipse-algebraic", bootstrap=0)
    half = [np.cos(PHI[:300] / 2 + shift) + NOISE[:300][::shift] for shift in (1, -1)]
    with pytest.warns(UserWarning, match="too short an arc"):
        measured.fit(*half, "joint-mle", bootstrap=0)


def test_auto_takes_the_more_precise_projection_of_each_group():
    shots = np.concatenate([one_data_set(0.5), one_data_set(2.6)], axis=1)
    options = {"by": np.arange(2).repeat(300), "bootstrap": 0}
    auto, total, difference = (
        [each.theta for each in measured.fit(*shots, "peac-mle", alpha=alpha, **options)]
        for alpha in ("auto", np.pi / 4, 3 * np.pi / 4)
    )
    assert auto == [difference[0], total[1]]


def test_labels_of_mixed_types():
    with pytest.warns(UserWarning, match="100 of 300"):
        phases = measured.fit(*one_data_set(2.0), "joint-mle", by=["a", None, 1] * 100, bootstrap=0)
    assert [each.group for each in phases] == ["1", "a"]


def test_missing_shots_are_left_out_in_pairs_and_failures_are_announced():
    plus, minus = one_data_set(2.0)
    with pytest.warns(UserWarning, match="2 of 302"):
        gapped = measured.fit(np.r_[np.nan, 1, plus], np.r_[1, np.nan, minus], bootstrap=5)
    assert gapped == measured.fit(plus, minus, bootstrap=5)
    with (
        pytest.warns(match="no single ellipse"),
        pytest.warns(match="joint-mle failed on the data"),
    ):
        assert measured.fit(plus, plus, "joint-mle", bootstrap=5)[0].failed == 5
    with pytest.raises(ValueError, match="there are 1 in group b"):
        measured.fit(plus, minus, by=["a"] * 299 + ["b"])
