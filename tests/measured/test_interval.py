from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import peac_bench as pb
from peac_bench import measured
from peac_bench.measured import _interval
from peac_bench.measured._fitted_experiment import Experiment
from peac_bench.measured._interval import PILOT, Construction, Simulations
from peac_bench.measured._verdict import examine
from peac_kernels.pair import robust
from tests.measured.coverage import coverage
from tests.support import one_data_set

pytestmark = pytest.mark.filterwarnings("error")
PI = np.pi


def ideal(centre, width):
    """An estimator that is exactly normal, with these functions of θ as its mean and width."""
    return lambda theta, n: centre(theta) + width * stats.norm.ppf(np.arange(1, n + 1) / (n + 1))


def interval(confidence, estimate, fitted, simulate):
    construction = Construction(confidence, 1000)
    pilot, count = simulate(fitted, PILOT), construction.replications
    return construction.interval(estimate, fitted, pilot, lambda theta: simulate(theta, count))


@given(
    st.floats(1.2, 2),
    st.floats(1e-6, 0.02),
    st.floats(0.2, 3),
    st.floats(-10, 10),
    st.sampled_from([0.3, 0.68, 0.95, 0.99999]),
)
def test_a_normal_estimator_has_the_textbook_interval(theta, width, slope, off, confidence):
    simulate = ideal(lambda theta: 0.1 + slope * theta, width)
    fitted = theta + off * width / slope
    found = interval(confidence, 0.1 + slope * theta, fitted, simulate)
    half = NormalDist().inv_cdf((1 + confidence) / 2) * width / slope
    assert found == pytest.approx([theta, theta - half, theta + half], abs=0.02 * half)


@pytest.mark.parametrize("measured_theta", [3.0, 3.1])
def test_beyond_every_median_the_interval_keeps_its_width(measured_theta):
    simulate = ideal(lambda theta: 3 - 2 * (PI - theta) ** 2, 0.02)
    found = interval(0.68, measured_theta, 3.1, simulate)
    assert found == pytest.approx([PI, PI - 0.1, PI], abs=0.01)


def test_correlated_shots_widen_the_interval_by_their_factor():
    construction, simulate = Construction(0.68, 1000).widened(3), ideal(lambda x: x, 0.01)
    found = construction.interval(2.0, 2.0, simulate(2.0, PILOT), lambda x: simulate(x, 300))
    assert found == pytest.approx([2, 1.97, 2.03], abs=0.001)


def test_a_curved_belt_is_simulated_again_near_the_ends():
    simulate = ideal(lambda theta: np.exp(30 * (theta - 2)), 0.2)
    found = interval(0.68, 1.0, 1.8, simulate)
    ends = 2 + np.log([1, 1 - 0.199, 1 + 0.199]) / 30
    assert found == pytest.approx(ends, abs=0.002)


@pytest.mark.parametrize(("share", "has_interval"), [(0.4, True), (0.6, False)])
def test_an_estimator_that_mostly_fails_has_no_interval(share, has_interval):
    def simulate(theta, n):
        return np.where(np.arange(n) % 10 < 10 * share, np.nan, ideal(lambda x: x, 0.01)(theta, n))

    assert np.isfinite(interval(0.68, 2.0, 2.0, simulate)).all() == has_interval


def test_an_estimator_that_ignores_the_shots_allows_any_theta():
    [found] = measured.fit(*one_data_set(2.0), lambda plus, minus: 1.0, bootstrap=2)
    assert (found.lower, found.upper) == (0, PI)


@pytest.mark.parametrize("fitted", [2.6, 3.0, PI])
def test_an_estimator_that_is_stuck_at_pi_allows_every_theta_that_sticks(fitted):
    def simulate(theta, n):
        return np.minimum(ideal(lambda theta: theta + 0.6, 0.01)(theta, n), PI)

    found = interval(0.68, PI, fitted, simulate)
    # The belt is interpolated across its kink, which blurs the end.
    assert (found.lower, found.upper) == (pytest.approx(PI - 0.61, abs=0.2), PI)


@pytest.mark.parametrize(("measured_theta", "fitted"), [(PI, PI), (0, 0), (3.3, PI), (-0.2, 0)])
def test_an_estimate_at_an_end_has_a_one_sided_interval(measured_theta, fitted):
    found = interval(0.68, measured_theta, fitted, ideal(lambda x: x, 0.01))
    assert (found.corrected, found.upper - found.lower) == pytest.approx([fitted, 0.01], abs=1e-3)


def test_a_users_estimator_is_corrected_in_the_signals_own_unit():
    def too_large(plus, minus):
        return 0.2 + np.arccos(np.mean((plus - 500) * (minus + 30)) / (0.5 * 82.4**2))

    plus, minus = one_data_set(2.0, shots=3000)
    [found] = measured.fit(500 + 100 * plus, 100 * minus - 30, too_large, bootstrap=100)
    assert found.theta - found.corrected == pytest.approx(0.2, abs=0.02)
    assert found.lower < found.corrected < found.upper < found.lower + 0.06


def test_workers_change_nothing_and_no_bootstrap_means_no_interval():
    one, two = (measured.fit(*one_data_set(2.0), bootstrap=30, workers=n) for n in (1, 2))
    assert list(map(vars, one)) == list(map(vars, two))
    [bare] = measured.fit(*one_data_set(2.0), "peac-lsq", bootstrap=0)
    assert np.isnan([bare.uncertainty, bare.corrected, bare.lower, bare.upper]).all()


def test_what_the_simulations_cannot_give_is_said():
    shots = one_data_set(2.0)
    with pytest.warns(UserWarning, match="takes their tails to be normal"):
        measured.fit(*shots, "ellipse-algebraic", confidence=0.999, bootstrap=10)

    def picky(plus, minus):
        return 1.0 if plus[0] in shots[0] else 1 / 0

    with pytest.warns(RuntimeWarning, match="ZeroDivision"), pytest.warns(match="has no interval"):
        assert np.isnan(measured.fit(*shots, picky, bootstrap=5)[0].lower)
    with pytest.raises(ValueError, match=r"as 0\.95 does, not 95"):
        measured.fit(*shots, confidence=95)


def test_aion_is_corrected_and_planned_with_its_projection_noise(shared):
    shots = np.loadtxt(shared / "data/aion.csv", delimiter=",", skiprows=3, usecols=(1, 2)).T
    algebraic, joint = measured.fit(*shots, ["ellipse-algebraic", "joint-mle"])
    assert algebraic.corrected == pytest.approx(0.101, abs=0.005)
    grid = pb.run(measured.matching_scan(*shots, estimators="joint-mle", replications=3000))
    assert grid.uncertainty.item() == pytest.approx(2.33e-3, rel=0.15)
    assert joint.uncertainty == pytest.approx(2.33e-3, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theta", "settings", "estimators"),
    [
        (0.9, {}, "peac-lsq,ellipse-geometric"),
        (0.6, {"shots": 50}, "peac-lsq,peac-mle"),
        (0.9, {"shots": 50}, "joint-mle"),
        (0.9, {"offset_noise": 0.05}, "joint-robust"),
    ],
    ids=str,
)
def test_intervals_hold_the_truth(theta, settings, estimators):
    # 8 % is four standard errors of 550 data sets.
    shares = coverage(theta * PI, settings, estimators, 0.68, data_sets=550, bootstrap=67)
    assert shares == pytest.approx(0.68, abs=0.08)


@pytest.mark.slow
def test_a_bias_that_grows_with_the_noise_does_not_widen_the_interval():
    # Bands that ignored the fit of the noise would hold 77 %. The standard error is 1.1 %.
    share = coverage(0.9 * PI, {}, "ellipse-algebraic", 0.68, data_sets=1800, bootstrap=67)
    assert share == pytest.approx(0.68, abs=0.05)


@pytest.mark.slow
def test_wide_intervals_hold_the_truth():
    assert coverage(0.9 * PI, {}, "ellipse-algebraic", 0.95, 600, bootstrap=67) >= 0.91


@pytest.mark.slow
@pytest.mark.parametrize(("theta", "bootstrap"), [(2.5, 480), (PI - 0.02, 40)])
def test_with_many_shots_a_straight_band_gives_the_interval_of_the_whole_one(
    theta, bootstrap, monkeypatch
):
    shots = one_data_set(theta, shots=5000)
    options = {"estimators": "ellipse-algebraic", "bootstrap": bootstrap}
    [quick] = measured.fit(*shots, **options)
    monkeypatch.setattr(_interval, "_MANY_SHOTS", np.inf)
    [whole] = measured.fit(*shots, **options)
    ends = [(each.lower, each.corrected, each.upper) for each in (quick, whole)]
    assert ends[0] == pytest.approx(ends[1], abs=0.2 * (whole.upper - whole.lower))


def half_width(shots, estimator):
    """Of the interval around the estimate that an estimator of rows gives for the fitted θ."""
    experiment = examine(np.array(one_data_set(2.0, shots=shots))).experiment
    centre = np.median(estimator(*map(np.copy, next(experiment.simulate(30, seed=1)))))
    found = Simulations(experiment, seed=0).interval(centre, estimator, Construction(0.68, 500))
    return (found.upper - found.lower) / 2


def by_trace(plus, minus):
    return pb.estimate(plus, minus, "ellipse-trace").theta


@pytest.mark.slow
@pytest.mark.parametrize("shots", [300, 5000])
def test_a_bias_that_follows_the_fitted_noise_is_corrected_without_widening(shots):
    def with_bias(plus, minus):
        fits = (Experiment.of(robust.fit(*pair), shots) for pair in zip(plus, minus, strict=True))
        return by_trace(plus, minus) + np.array([each.noise_parameters()[0] for each in fits])

    # The bias scatters three times as much as the estimate. Ignoring that would triple the width.
    assert half_width(shots, with_bias) < 1.7 * half_width(shots, by_trace)


def test_a_straight_band_has_the_estimators_own_slope():
    halved = half_width(5000, lambda plus, minus: by_trace(plus, minus) / 2)
    assert halved == pytest.approx(half_width(5000, by_trace), rel=0.02)


def test_a_band_that_bends_is_not_taken_for_straight():
    theta = examine(np.array(one_data_set(2.0, shots=5000))).theta

    def bent(plus, minus):
        """A rising function of an estimator has that estimator's interval."""
        found = by_trace(plus, minus)
        return found + 30 * np.maximum(found - theta - 0.015, 0)

    assert half_width(5000, bent) == pytest.approx(half_width(5000, by_trace), rel=0.2)


def test_the_last_bit_of_the_data_does_not_move_the_interval():
    shots = np.array(one_data_set(2.0))
    first, second = (
        measured.fit(*each, "joint-mle", bootstrap=50)[0]
        for each in (shots, np.nextafter(shots, 9))
    )
    assert (first.lower, first.upper) == pytest.approx((second.lower, second.upper), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("confidence", [0.68, 0.95])
def test_the_simulations_add_under_a_tenth_of_a_standard_error_to_a_quote(confidence):
    shots, options = one_data_set(2.0, shots=100), {"confidence": confidence}
    found = [measured.fit(*shots, "ellipse-trace", seed=n, **options)[0] for n in range(40)]
    ends = np.array([(each.corrected, each.lower, each.upper) for each in found])
    assert ends.std(axis=0).max() < 0.1 * found[0].uncertainty


def test_an_estimator_whose_resamples_scatter_far_more_gets_their_width():
    plus, minus = one_data_set(2.0)

    def touchy(first, second):
        """It is upset by one measured shot, which no simulation has, and 2 in 3 resamples do."""
        return by_trace(first, second) + 0.4 * (plus[0] in first)

    with pytest.warns(UserWarning, match=r"touchy scatter 1\d times as much as its simulations"):
        [report] = measured.analyse(plus, minus, touchy, bootstrap=300)
    quote = report.quote
    assert (quote.upper - quote.lower) / 2 == pytest.approx(quote.uncertainty, rel=0.2)
    assert report.reason.endswith("interval is widened to the scatter of its resamples")
    assert "no fault" not in report.reason


def test_resamples_that_always_overstate_the_scatter_widen_nothing():
    def minds_repeats(plus, minus):
        return by_trace(plus, minus) + 0.1 * ((len(plus) - len(set(plus))) % 10)

    [found] = measured.fit(*one_data_set(2.0), minds_repeats, bootstrap=30)
    assert found.uncertainty > 5 * (found.upper - found.lower)


@pytest.mark.slow
def test_clipped_signals_get_no_narrow_interval(inputs):
    shots = pb.read_shots(inputs / "clipped.csv")
    with pytest.warns(match="distorted"), pytest.warns(match="joint-robust scatter"):
        [found] = measured.fit(**shots, estimators="joint-robust", bootstrap=60)
    assert (found.upper - found.lower) / 2 == pytest.approx(0.019, rel=0.5)
