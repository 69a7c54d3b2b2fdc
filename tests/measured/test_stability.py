"""θ against time."""

import json
import pickle

import allantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import peac_bench as pb
from peac_bench import measured, plots
from peac_bench.measured._in_time.allan import allan_deviation
from peac_bench.measured._in_time.spectrum import Spectrum
from peac_bench.measured._verdict import examine
from tests.support import one_data_set

PI = np.pi


def shots_of(theta, sigma=0.063, seed=0, phi=None):
    """A shot for each θ."""
    rng = np.random.default_rng(seed)
    phi = rng.uniform(0, 2 * PI, len(theta)) if phi is None else phi
    return rng.normal(0.824 * np.cos([phi + theta / 2, phi - theta / 2]), sigma)


def rough_times(count, seed=0):
    """Cycles of 3 s that jitter, a tenth of them lost, and one pause as long as all the rest."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(3, 0.2, count) * (1 + (rng.random(count) < 0.1))
    steps[count // 3] = 3 * count
    return 1.7e9 + np.cumsum(steps)


@pytest.mark.slow
def test_the_modulated_file(cli, inputs, folder):
    path = inputs / "modulated-theta.csv"
    _, out, err = cli("stability", path, "--time time --unit ms --json --plot a.png")
    found = json.loads(out)
    assert 1 / found["peak_frequency"] == pytest.approx(1, rel=0.01)
    assert found["peak_amplitude"] == pytest.approx(0.04, abs=0.003)
    assert (len(found["theta"]), "Warning" in err, (folder / "a.png").exists()) == (
        6000,
        False,
        True,
    )
    assert "θ varies" in cli("stability", path, "--time time").out
    _, out, err = cli("fit", path, "--bootstrap 5 --estimators joint-mle")
    assert "peac-bench stability" in err
    assert "θ varies, so this is its mean" in out
    assert "atoms" not in out


@pytest.mark.slow
@pytest.mark.parametrize("sweeps", [None, 2, 50])
def test_the_drift_is_unbiased_and_within_its_error(sweeps):
    time = rough_times(2000)
    theta, pulls = 2 + 5e-6 * (time - time[0]), []
    for seed in range(30):
        phi = sweeps and np.linspace(0, 2 * PI * sweeps, len(time))
        found = measured.stability(*shots_of(theta, seed=seed, phi=phi), time)
        pulls.append((found.drift.item() - 5e-6) / found.drift_error.item())
    assert abs(np.mean(pulls)) < 0.9
    assert 0.5 < np.std(pulls) < 1.6


def test_the_drift_is_the_slope_of_a_straight_line(cli, folder):
    time, shots = 3.0 * np.arange(2000), shots_of(np.linspace(2, 2.1, 2000))
    found = measured.stability(*shots, time)
    line = stats.linregress(time, found.theta)
    assert (found.drift, found.drift_error) == pytest.approx((line.slope, line.stderr))
    np.savez("shots.npz", plus=shots[0], minus=shots[1], time=time)
    out = cli("stability shots.npz --time time").out
    assert f"of 5,997 s, θ drifts by {line.slope * 5997e3:.3g}" in out
    assert "the oscillation may be a drift" in out


@pytest.mark.filterwarnings("ignore:The shots are distorted")
def test_a_single_sweep_has_no_drift_to_show(cli, folder):
    plus, minus = shots_of(np.linspace(2, 2.02, 2000), phi=np.linspace(0, 2 * PI, 2000))
    assert measured.stability(plus, minus).drift.isnull()
    np.savez("shots.npz", plus=plus, minus=minus)
    assert "hides any drift" in cli("stability shots.npz --plot a.png").out


@pytest.mark.parametrize("function", [measured.stability, measured.analyse, measured.fit])
def test_warnings_point_at_the_callers_line(function):
    options = {} if function is measured.stability else {"bootstrap": 0}
    with pytest.warns(UserWarning, match="Outliers") as shown:
        function(*one_data_set(2.8, outliers=0.05), **options)
    assert {each.filename for each in shown} == {__file__}


def test_aion_has_its_published_scatter(shared):
    shots = pb.read_shots(shared / "data/aion.csv")
    assert measured.stability(**shots).theta.std() == pytest.approx(0.0435, abs=0.004)
    assert measured.analyse(**shots, estimators="joint-mle", bootstrap=0)[0].verdict == "ok"


@pytest.mark.filterwarnings("error")
def test_on_an_even_record_it_is_that_of_allantools():
    series = measured.stability(*one_data_set(2.0, shots=1000), 5 + 0.25 * np.arange(1000))
    taus, expected, *_ = allantools.oadev(
        series.theta.values, rate=4, data_type="freq", taus=series.tau.values
    )
    np.testing.assert_array_equal(taus, 0.25 * 2 ** np.arange(8))
    np.testing.assert_allclose(series.allan_deviation, expected, rtol=1e-9)
    assert pickle.loads(pickle.dumps(series)).identical(series)


@given(st.lists(st.sampled_from([1, 1, 1, 2, 9]), min_size=12, max_size=60))
def test_with_gaps_it_is_the_weighted_mean_over_all_pairs_of_windows(steps):
    cycles = np.cumsum([0, 1, *steps], dtype=float)
    values = np.random.default_rng(0).normal(size=len(cycles))
    found = allan_deviation(cycles, values)
    for width, deviation in zip(found.cycles, found.deviation, strict=True):
        squares, weights = [], []
        for start in cycles[cycles + 2 * width <= cycles[-1] + 1]:
            first, second = (values[(cycles - start) // width == n] for n in (0, 1))
            if len(second):
                squares.append((first.mean() - second.mean()) ** 2 / 2)
                weights.append(1 / (1 / len(first) + 1 / len(second)))
        assert deviation**2 == pytest.approx(np.average(squares, weights=weights))


@pytest.mark.parametrize("law", ["normal", "laplace"])
def test_the_allan_error_is_the_scatter_between_records(law):
    records = getattr(np.random.default_rng(0), law)(size=(600, 500))
    found = [allan_deviation(np.arange(500.0), values) for values in records]
    scatter = np.std([each.deviation[:4] for each in found], axis=0)
    # The standard error of this scatter is 3 %.
    assert np.mean([each.error[:4] for each in found], axis=0) == pytest.approx(scatter, rel=0.17)


def test_the_spectrum_is_scipys_periodogram():
    times = np.arange(400) + np.random.default_rng(0).uniform(0, 0.5, 400)
    values = np.random.default_rng(1).normal(size=400) + 2 * np.sin(2.9 * times)
    found = Spectrum(times, values)
    power = signal.lombscargle(times, values - values.mean(), 2 * PI * found.frequencies)
    expected = np.sqrt(4 * power / 400)  # The last frequency, an alternation, has no sine.
    np.testing.assert_allclose(found.amplitudes[:-1], expected[:-1], rtol=0.05, atol=0.15)
    assert found.peak()[:2] == (pytest.approx(2.9 / (2 * PI), abs=3e-4), pytest.approx(2, abs=0.3))


def test_jitter_gaps_outliers_and_disorder_leave_an_oscillation_as_it_is():
    time = rough_times(4000)
    shots = shots_of(2 + 0.05 * np.sin(2 * PI * time / 77), sigma=0.02)
    shots[:, 5::100], shots[0, 7] = 0, np.nan
    order = np.random.default_rng(0).permutation(4000)
    with pytest.warns(match="missing value: 1 of"), pytest.warns(match="left out: 4[01] of"):
        series = measured.stability(*shots[:, order], time[order])
    assert np.flatnonzero(series.theta.isnull()[np.argsort(order)][:200]).tolist() == [5, 7, 105]
    assert 1 / series.peak_frequency == pytest.approx(77, rel=1e-3)
    assert abs(series.peak_amplitude - 0.05) < 4 * series.peak_amplitude_error < 0.01
    assert (series.false_alarm < 1e-9, series.tau[0]) == (True, pytest.approx(3, rel=0.02))
    assert len(plots.stability(series).axes) == 3


SWINGING = 2 + 0.03 * np.sin(np.arange(3000) / 50) + np.linspace(0, 0.05, 3000)
FAILURES = {
    "zeros": (0.3, lambda shots: 0),
    "one signal": (0.2, lambda shots: shots * [[1], [0]]),
    "no atoms": (0.3, lambda shots: np.random.default_rng(2).normal(-1, 0.03, shots.shape)),
    "noise alone": (0.25, lambda shots: np.random.default_rng(2).normal(0, 0.02, shots.shape)),
    "far off": (0.3, lambda shots: np.random.default_rng(2).normal(-3, 0.03, shots.shape)),
    "wild": (0.3, lambda shots: np.random.default_rng(2).normal(0, 1000, shots.shape)),
}


@pytest.mark.parametrize("sigma", [0.02, 0.063])
@pytest.mark.parametrize("kind", FAILURES)
def test_failed_shots_leave_the_results_of_the_record_without_them(kind, sigma):
    (share, failed), shots = FAILURES[kind], shots_of(SWINGING, sigma)
    bad = np.random.default_rng(1).random(3000) < share
    shots[:, bad] = failed(shots[:, bad])
    with pytest.warns(UserWarning, match="Outliers are left out"):
        found = measured.stability(*shots)
    expected = measured.stability(*shots[:, ~bad], np.flatnonzero(~bad))
    assert found.theta[bad].isnull().all()
    for name in ("drift", "peak_amplitude", "allan_deviation"):
        error = expected[f"{name.removesuffix('_deviation')}_error"].values
        assert np.all(abs(found[name].values - expected[name].values) < error), name


@pytest.mark.parametrize("name", ["six-phases", "slight-ripple"])
def test_a_slight_distortion_makes_no_outliers(inputs, name):
    with pytest.warns(UserWarning, match="distorted"):
        assert measured.stability(**pb.read_shots(inputs / f"{name}.csv")).theta.notnull().all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("sigma", [0.02, 0.063])
def test_among_scattered_outliers_a_change_of_theta_comes_back_in_full(sigma):
    """The two records share their noise, which so drops out of the difference."""
    rng, drifts = np.random.default_rng(1), []
    bad, wild = rng.random(20_000) < 0.3, rng.uniform(-1, 1, (2, 20_000))
    for change in (-sigma, sigma):
        shots = shots_of(2 + change * np.linspace(-0.5, 0.5, 20_000), sigma)
        drifts.append(measured.stability(*np.where(bad, wild, shots)).drift.item() * 20_000)
    assert np.diff(drifts).item() == pytest.approx(2 * sigma, rel=0.06)


def test_near_degeneracy_it_warns_or_refuses():
    swing = np.sin(np.arange(6000) / 50)
    with pytest.warns(UserWarning, match="so near π .* overstated"):
        measured.stability(*shots_of(PI - 0.1 + 0.09 * swing, sigma=0.015))
    with pytest.raises(ValueError, match="no single ellipse"):
        measured.stability(*one_data_set(2.0, dephasing=9))
    with pytest.raises(ValueError, match="same time"):
        measured.stability(*one_data_set(2.0), np.ones(300))
    with pytest.raises(ValueError, match=r"time \(299,\)"):
        measured.stability(*one_data_set(2.0), np.arange(299))


@pytest.mark.parametrize("stop", [2000, 1600], ids=["a jump", "an excursion"])
def test_shots_at_another_theta_do_not_vanish_as_outliers(stop):
    count = np.arange(2000)
    shots = shots_of(2 + 0.4 * ((count >= 1500) & (count < stop)), sigma=0.01)
    message = r"ellipse of their own, with θ = 2\.(39|40)\d, in about rows 15\d\d to"
    with pytest.warns(UserWarning, match=message):
        measured.stability(*shots)
    with pytest.warns(UserWarning, match=message):
        measured.fit(*shots, "joint-robust", bootstrap=0)


def test_of_aliases_the_slowest_is_reported():
    count = np.arange(2000)
    shots = shots_of(2 + 0.04 * np.sin(2 * PI * count / 1000), sigma=0.02)
    with pytest.warns(UserWarning, match="a faster oscillation can look the same"):
        series = measured.stability(*shots, count // 10 + 0.01 * (count % 10))
    assert 1 / series.peak_frequency == pytest.approx(100, rel=0.05)
    assert series.tau[-1] > 20


def test_dates_are_times_and_noiseless_shots_have_no_scatter_to_show():
    dates = np.datetime64("2026-01-01") + np.arange(300) * np.timedelta64(2500, "ms")
    assert measured.stability(*one_data_set(2.0), dates).tau[0] == 2.5
    with pytest.raises(ValueError, match="no noise"):
        measured.stability(*one_data_set(2.0, sigma=0))


@pytest.mark.parametrize("sigma", [1e-6, 1e-3])
def test_however_quiet_the_shots_an_oscillation_is_no_distortion(sigma):
    assert (
        examine(shots_of(2 + 0.04 * np.sin(np.arange(2000) / 16), sigma)).verdict == "theta varies"
    )


def test_a_vast_gap_takes_no_vast_memory():
    time = np.arange(300.0) + 1e11 * (np.arange(300) > 150)
    with pytest.warns(UserWarning, match="before row 152, the spectrum ends at"):
        assert measured.stability(*one_data_set(2.0), time).frequency.size < 1e6


@pytest.mark.parametrize("turns", [1, 12])
def test_a_drift_under_one_sweep_is_called_distortion(turns):
    ramp = np.linspace(0, 1, 600, endpoint=False)
    shots = shots_of(2 + 0.04 * ramp, sigma=0.002, phi=2 * PI * turns * ramp)
    assert examine(shots).verdict == ("distorted" if turns == 1 else "theta varies")


@pytest.mark.parametrize("theta", [0.6 * PI, 0.9 * PI])
def test_a_stepped_phase_is_no_oscillation_and_hides_none(theta):
    count = np.arange(20_000)
    steady, swinging = (
        shots_of(theta + size * np.sin(count / 9), phi=2 * PI * count / 20) for size in (0, 0.03)
    )
    assert measured.stability(*steady).false_alarm > 1e-4
    assert measured.stability(*swinging).peak_amplitude == pytest.approx(0.03, abs=0.009)


def found_drifts(theta, data_sets):
    ramp = 20 * pb.cramer_rao(theta) * np.linspace(-0.5, 0.5, 300)
    verdicts = [examine(shots_of(theta + ramp, seed=seed)).verdict for seed in range(data_sets)]
    return verdicts.count("theta varies") / data_sets


@pytest.mark.slow
@pytest.mark.parametrize("theta", [0.6 * PI, 0.85 * PI])
def test_a_drift_of_twenty_standard_errors_is_found(theta):
    assert found_drifts(theta, 200) >= 0.9


def test_an_alternation_is_found_although_the_cycles_jitter():
    time = np.cumsum(np.random.default_rng(0).normal(3, 0.2, 1000))
    shots = shots_of(2 + 0.04 * (-1) ** np.arange(1000), sigma=0.03)
    series = measured.stability(*shots, time)
    assert (series.verdict, series.false_alarm < 1e-6) == ("theta varies", True)
    assert 1 / series.peak_frequency == pytest.approx(6, rel=0.01)
    assert abs(series.peak_amplitude - 0.04) < 4 * series.peak_amplitude_error < 0.02


def test_held_readings_have_the_errors_of_the_readings():
    shots = shots_of(np.full(1000, 2.0))
    single = measured.stability(*shots)
    with pytest.warns(UserWarning, match="are correlated"):
        held = measured.stability(*shots.repeat(5, axis=1), np.arange(5000) / 5)
    assert held.drift_error.item() == pytest.approx(single.drift_error.item(), rel=0.25)
    assert held.false_alarm > 1e-4


def test_distortion_is_warned_of_although_theta_varies():
    phi = np.random.default_rng(1).uniform(0, 2 * PI, 1000)
    shots = shots_of(np.linspace(2, 2.02, 1000), sigma=0.003, phi=phi)
    shots[0] += 0.01 * np.cos(3 * phi)
    with pytest.warns(UserWarning, match="are distorted"):
        assert measured.stability(*shots).verdict == "theta varies"


def white_records(time, data_sets):
    shots = np.stack(pb.simulate(2.0, shots=500, replications=data_sets), axis=1)
    found = [measured.stability(*each, time) for each in shots]
    names = "allan_deviation", "allan_error", "white_noise", "false_alarm"
    return [np.array([each[name].values for each in found]) for name in names]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("time", [None, rough_times(500)], ids=["even", "with gaps"])
def test_on_white_shots_the_errors_and_false_alarms_are_as_stated(time):
    deviation, error, white, false_alarm = white_records(time, 2500)
    # The fit has more parameters than the bound, which costs it a few per cent.
    expected = pb.cramer_rao(2.0, shots=500) * np.sqrt(500) * white[0] / white[0, 0]
    true = np.sqrt(np.mean(deviation**2, axis=0))
    np.testing.assert_allclose(true, expected, rtol=0.1)
    held = np.mean(abs(deviation - true) < error, axis=0)
    np.testing.assert_allclose(held, 0.68, atol=0.08)
    # At 1 % so many data sets would tell too little.
    assert np.mean(false_alarm < 0.05) == pytest.approx(0.05, abs=0.025)
