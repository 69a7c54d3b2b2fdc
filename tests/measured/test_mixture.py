"""θ and its interval from one unresolved mixture."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench import measured
from peac_bench._experiment.physics import PULSE, WAVELENGTH, phase_per_acceleration
from peac_bench.measured._mixture import three_state_amplitude
from tests.measured.mixture_coverage import THREE, TWO, coverage, holds

pytestmark = pytest.mark.filterwarnings("error")
PHI = np.random.default_rng(0).uniform(0, 2 * np.pi, 4000)
NOISE = np.random.default_rng(1).normal(0, 0.02, 4000)
EVEN, PAPERS = (0.5, 0.5), (0.40, 0.39, 0.21)


def mixed(theta, weights):
    phases = np.linspace(theta / 2, -theta / 2, len(weights))
    return 0.8 * np.cos(PHI[:, None] + phases) @ weights + NOISE


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(-7, 7)), min_size=1, max_size=6))
def test_a_mixture_is_the_sum_of_its_states(states):
    weights, phases = np.array(states).T
    amplitude, offset = measured.mixture(weights, phases)
    expected = np.cos(PHI[:20, None] + phases) @ weights
    np.testing.assert_allclose(amplitude * np.cos(PHI[:20] + offset), expected, atol=1e-12)


@given(st.floats(0, 13))
def test_the_three_state_envelope_is_a_mixture(theta):
    general, _ = measured.mixture([0.38, 0.42, 0.2], [theta / 2, 0, -theta / 2])
    assert three_state_amplitude(theta, 0.42, 0.18) == pytest.approx(general)


@pytest.mark.parametrize(
    ("weights", "theta", "roots"),
    [
        ((0.5, 0.5), 2.0, 1),
        ((1, -1), 1.0, 1),
        ((0.4, 0.2, 0.4), 1.5, 1),
        ((0.4, 0.2, 0.4), 2.4, 2),
        ((0.4, 0.2, 0.4), 5.0, 2),
        ((0.6, 0.4, 0), 4.0, 1),
        ((0.1, 0.8, 0.1), 3.0, 1),
    ],
)
def test_theta_from_one_mixture(weights, theta, roots):
    phases = measured.fit_mixture(mixed(theta, weights), 0.8, weights, "mle", bootstrap=20)
    assert len(phases) == roots
    assert min(abs(each.theta - theta) / each.uncertainty for each in phases) < 4
    sizes = [measured.mixture(weights, np.linspace(0, p.theta, len(weights)))[0] for p in phases]
    assert sizes == pytest.approx([sizes[0]] * roots)


def test_an_amplitude_that_no_theta_gives_is_flagged():
    with pytest.warns(UserWarning, match="No θ gives"):
        assert (
            measured.fit_mixture(mixed(0.5, (0.5, 0.5)), 0.6, (0.5, 0.5), bootstrap=0)[0].theta == 0
        )
    with pytest.raises(ValueError, match="does not depend"):
        measured.fit_mixture(NOISE, 0.8, (1, 0))


def fit(theta, weights, amplitude=0.8, **options):
    signal = mixed(theta, weights)[:300]
    return measured.fit_mixture(signal, amplitude, weights, "mle", **{"workers": 1} | options)


def half_width(phase):
    return (phase.upper - phase.lower) / 2


@pytest.mark.parametrize(("confidence", "sides"), [(0.68, 0.994), (0.95, 1.96)])
def test_the_errors_of_the_calibration_propagate_as_calculus_says(confidence, sides):
    theta, weights, both = 2.0, (0.7, 0.3), partial(np.linspace, 0, num=2)
    errors = {"amplitude_error": 0.008, "weights_error": (0.01, 0.02)}
    [exact], [found] = (fit(theta, weights, confidence=confidence, **e) for e in ({}, errors))

    def size(theta, plus, minus):
        return np.log(measured.mixture([plus, minus], both(theta))[0] / (plus + minus))

    steps = 1e-6 * np.eye(3) + [theta, *weights]
    slope, *by_weights = ((size(*each) - size(theta, *weights)) / 1e-6 for each in steps)
    added = sides * np.hypot(0.01, np.hypot(*np.multiply(by_weights, (0.01, 0.02)))) / abs(slope)
    assert half_width(found) == pytest.approx(np.hypot(half_width(exact), added), rel=0.15)
    assert found.calibration_share == pytest.approx(1 - half_width(exact) / half_width(found))
    assert (exact.calibration_share, found.theta) == (0, exact.theta)


@pytest.mark.parametrize(
    ("errors", "remark"),
    [
        ({}, "The calibration was taken as exact."),
        ({"amplitude_error": 0.01}, "of the width. The weights were taken as exact."),
        ({"weights_error": 0.01}, "of the width. The amplitude was taken as exact."),
        ({"amplitude_error": 0.01, "weights_error": 0.01}, "% of the width."),
    ],
)
def test_the_answer_says_what_was_taken_as_exact(errors, remark):
    found = fit(2.0, EVEN, bootstrap=30, **errors)
    answer = measured.describe(found).splitlines()[0]
    assert (float(answer.split()[3]), answer.endswith(remark)) == (pytest.approx(2, abs=0.05), True)
    assert pickle.loads(pickle.dumps(found)) == found == fit(2.0, EVEN, bootstrap=30, **errors)


def test_sides_count_as_equal_within_the_noise_of_the_fits_own_simulations():
    def answer(bootstrap):
        [phase] = fit(2.0, EVEN, bootstrap=bootstrap)
        return measured.describe([replace(phase, corrected=2, lower=1.88, upper=2.08)])

    assert "2.00 ± 0.10 rad" in answer(20)
    assert "2.00 +0.08 -0.12 rad" in answer(1000)


def test_two_solutions_stay_two_until_their_intervals_join():
    first, second = apart = fit(4.3, PAPERS, bootstrap=200)
    assert first.lower < first.corrected < first.upper < second.lower < second.upper
    assert " or " in measured.describe(apart).splitlines()[0]
    joined = fit(4.3, PAPERS, bootstrap=200, weights_error=0.1)
    assert [each.theta for each in joined] == [first.theta, second.theta]
    [(lower, upper)] = {(each.lower, each.upper) for each in joined}
    assert lower < first.lower < second.upper < upper
    answer = measured.describe(joined).splitlines()[0]
    assert (" or " in answer, "two solutions join" in answer) == (False, True)


def test_a_solution_that_only_the_errors_allow_is_listed():
    # At 2π the mixture's amplitude is 0.22 of one state's, and at 3.95 it is 0.23.
    assert len(fit(3.95, PAPERS, bootstrap=200)) == 1
    _, other = fit(3.95, PAPERS, bootstrap=200, weights_error=0.05)
    assert (other.theta, other.upper) == pytest.approx([2 * np.pi] * 2)
    assert other.lower < 6.2


def test_an_amplitude_just_beyond_the_greatest_keeps_a_width_and_one_far_beyond_gets_no_quote():
    with pytest.warns(UserWarning, match="No θ gives"):
        [near], [far] = (fit(0, EVEN, each, amplitude_error=0.01) for each in (0.78, 0.7))
    assert (near.lower, near.corrected) == pytest.approx([0, 0], abs=0.02)
    assert 0.1 < near.upper < 0.3
    assert np.isnan([far.corrected, far.lower, far.upper, far.calibration_share]).all()
    assert "no interval to quote from peac-mle: no θ gives" in measured.describe([far])


def test_groups_that_get_no_interval_say_why():
    good = mixed(2.0, EVEN)[:300]
    signal, labels = np.r_[good, good[1:], 9, np.ones(300)], np.repeat(["a", "b", "c"], 300)
    with pytest.warns(match="Outliers in group b"), pytest.warns(match="failed on the data"):
        found = measured.fit_mixture(signal, 0.8, EVEN, by=labels, bootstrap=20)
    assert np.isnan([each.lower for each in found]).tolist() == [False, True, True]
    text = measured.describe(found)
    assert ("the shots have outliers" in text, "a fit that succeeds" in text) == (True, True)


def test_the_interval_depends_neither_on_the_unit_nor_on_the_workers():
    signal, options = mixed(2.0, EVEN)[:300], {"bootstrap": 100, "weights_error": 0.02}
    [one] = measured.fit_mixture(signal, 0.8, EVEN, "mle", amplitude_error=0.01, **options)
    options |= {"amplitude_error": 1e-8, "workers": 1}
    [other] = measured.fit_mixture(1e-6 * (signal + 50), 8e-7, EVEN, "mle", **options)
    assert (other.lower, other.upper) == pytest.approx((one.lower, one.upper), abs=1e-3)


def test_a_mixture_whose_resamples_scatter_far_more_gets_their_width(monkeypatch):
    signal = mixed(2.0, EVEN)[:300]

    def touchy(shots, method):
        """It is upset if the first measured shot comes twice, as it does in 1 of 4 resamples."""
        found = pb.fit_signal(shots, method)
        found.amplitude[:] += 0.1 * (np.sum(shots == signal[0], axis=-1) > 1)
        return found

    monkeypatch.setattr("peac_bench.measured._mixture.fit_signal", touchy)
    with pytest.warns(UserWarning, match="times as much as its simulations"):
        [found] = measured.fit_mixture(signal, 0.8, EVEN, "mle", bootstrap=300)
    assert half_width(found) == pytest.approx(found.uncertainty, rel=0.35)


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ({"amplitude_error": -0.1}, "amplitude_error must be at least 0"),
        ({"weights_error": [0.1, -0.1]}, "weights_error must be at least 0"),
        ({"weights_error": [0.1, 0.1, 0.1]}, "each of the 2 weights"),
        ({"weights_error": [0.1, np.nan]}, "each of the 2 weights"),
        ({"confidence": 68}, "between 0 and 1"),
    ],
)
def test_bad_errors(errors, message):
    with pytest.raises(pb.InputError, match=message):
        fit(2.0, EVEN, **errors)


def test_the_papers_mixture_agrees_with_its_acceleration(magnetometry_data):
    signal, times = magnetometry_data["all"], magnetometry_data["T_ms"]
    errors = {"amplitude_error": 0.01, "weights_error": THREE[1]}
    with pytest.warns(match="peaks have merged"), pytest.warns(match="No θ gives"):
        found = measured.fit_mixture(signal, 0.83, PAPERS, by=times, bootstrap=400, **errors)
    times = np.unique(times)
    thetas = 32.2e-3 * phase_per_acceleration(times / 1e3, WAVELENGTH, PULSE)
    by_time = ([each for each in found if each.group == time] for time in times)
    assert sum(holds(*each, 3) for each in zip(by_time, thetas, strict=True)) >= 14


@pytest.mark.slow
@pytest.mark.parametrize(
    ("calibration", "theta"), [(TWO, 0.6), (THREE, 1.1), (THREE, 1.65)], ids=str
)
def test_intervals_hold_the_truth(calibration, theta):
    # 11 % is four standard errors of 300 data sets.
    assert coverage(calibration, theta * np.pi, 300) == pytest.approx(0.69, abs=0.11)
