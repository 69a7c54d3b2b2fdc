"""What `joint-robust` promises: on clean shots, with outliers, with atoms and on measured data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench import measured
from peac_kernels.pair import robust
from tests.support import one_data_set

PI = np.pi
ROBUST = "joint-robust"
CLEAN = [
    {"theta": 0.0},
    {"theta": PI},
    {"theta": 0.02, "sigma": 0.01},
    {"theta": 0.1, "sigma": 0.01},
    {"theta": PI, "sigma": 0.003},
    {"theta": 3.12, "sigma": 0.003},
    {"theta": 0.02, "sigma": 0.0, "atoms": 1000, "amplitude": 0.98},
    {"theta": 0.3},
    {"theta": 0.3, "sigma": 0.16},
    {"theta": 1.5},
]


def misled(shots, replications, settings):
    """Count the fits that find more outliers than 2.5 and 1 %, or under a fifth of a σ."""
    amplitude, atoms = settings.get("amplitude", 0.824), settings.get("atoms", np.inf)
    noise = np.sqrt(settings.get("sigma", 0.063) ** 2 + (1 - amplitude**2 / 2) / atoms)
    fits = map(robust.fit, *pb.simulate(shots=shots, replications=replications, **settings))
    return sum(
        not (fit.outliers < max(2.5 / shots, 0.01) and fit.sigma.min() > noise / 5) for fit in fits
    )


@pytest.mark.parametrize("settings", CLEAN, ids=str)
def test_clean_shots_keep_their_tips_and_their_noise(settings):
    assert misled(50, 100, settings) + misled(300, 50, settings) <= 3


@pytest.mark.slow
@pytest.mark.parametrize(("shots", "replications"), [(50, 2000), (300, 600), (100_000, 1)])
def test_under_one_clean_data_set_in_500_misleads(shots, replications):
    count = sum(misled(shots, replications, settings) for settings in CLEAN)
    assert count <= replications * len(CLEAN) / 500


@pytest.mark.slow
def test_ideal_shots_cost_it_under_eight_percent():
    scan = pb.Scan(theta="0.1pi:0.9pi:5", estimators=["joint-mle", ROBUST], replications=4000)
    rmse = pb.run(scan, workers=1).rmse
    assert (rmse.sel(estimator=ROBUST) < 1.08 * rmse.sel(estimator="joint-mle")).all()


# What a failed shot reads, given a function that draws from [−1, 1]. None spares that signal.
FAILURES = {
    "scattered": lambda draw: (draw(), draw()),
    "at a corner": lambda draw: (-1, -1),
    "about a corner": lambda draw: (-1 + draw() / 30, -1 + draw() / 30),
    "at the centre": lambda draw: (0, 0),
    "one scattered": lambda draw: (draw(), None),
    "one stuck": lambda draw: (None, 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("theta", [0.6 * PI, 0.9 * PI])
@pytest.mark.parametrize("kind", FAILURES)
def test_five_percent_of_outliers_do_little_harm(theta, kind):
    rng, signals = np.random.default_rng(0), pb.simulate(theta, replications=2000)
    failed = rng.random(signals[0].shape) < 0.05
    readings = FAILURES[kind](lambda: rng.uniform(-1, 1, failed.shape))
    plus, minus = (
        signal if reading is None else np.where(failed, reading, signal)
        for signal, reading in zip(signals, readings, strict=True)
    )
    errors = pb.estimate(plus, minus, ROBUST).theta - theta
    assert abs(errors.mean()) < errors.std() / 5
    assert np.sqrt(np.mean(errors**2)) < 1.25 * pb.cramer_rao(theta)


def test_outliers_too_faint_to_be_reported_still_do_not_move_theta():
    """Fitted as noise, they bias θ by 0.035."""
    shots = pb.simulate(0.9 * PI, sigma=0.16, outliers=0.05, replications=400)
    assert np.mean([fit.theta for fit in map(robust.fit, *shots)]) == pytest.approx(
        0.9 * PI, abs=0.022
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"theta": 0.16 * PI, "amplitude": 0.9, "atoms": 100},
        {"theta": 0.16 * PI, "amplitude": 0.98, "atoms": 1000},
        {"theta": 0.0325 * PI, "amplitude": 0.82, "atoms": 3100, "atoms_ratio": 0.658},
    ],
    ids=str,
)
def test_it_reaches_the_bound_of_projection_noise(settings):
    cell = pb.run(pb.Scan(sigma=0, estimators=ROBUST, replications=3000, **settings), workers=1)
    assert (cell.rmse / cell.cramer_rao).item() == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_fewer_than_one_fit_in_ten_thousand_fails():
    imperfections = [
        {"outliers": [0, 0.05]},
        {"phase_noise": 1, "phase_centre": 0.5},
        {"phase_noise": 0.05, "phase_steps": 20},
        {"contrast_noise": 0.05},
        {"offset_noise": 0.05},
        {"saturation": 0.8},
        {"atoms": 1000},
    ]
    common = {"theta": "0:pi:11", "sigma": 0.824 / np.array([5, 13, 50, 300]), "replications": 60}
    grids = [
        pb.run(pb.Scan(estimators=ROBUST, **common, **each), workers=1) for each in imperfections
    ]
    assert sum(g.failed.sum() for g in grids) < sum(g.replications.sum() for g in grids) / 10_000


@given(
    st.floats(0.2, PI - 0.2),
    st.floats(5, 300),
    st.lists(st.floats(-9, 9), min_size=2, max_size=2),
    st.lists(st.floats(-1000, 1000), min_size=2, max_size=2),
    st.integers(0, 99),
)
def test_each_signal_may_have_any_unit_and_offset(theta, ratio, exponents, offsets, seed):
    signals = np.array(one_data_set(theta, sigma=0.824 / ratio, outliers=0.03, seed=seed))
    gains, offsets = 10.0 ** np.array(exponents), np.array(offsets)
    plain, moved = robust.fit(*signals), robust.fit(*(gains * (signals.T + offsets)).T)
    # Where the signals change places the solver takes other steps, and stops a little elsewhere.
    error = pb.cramer_rao(theta, 0.824 / ratio)
    assert moved.theta == pytest.approx(plain.theta, abs=error / 2)
    assert moved.amplitude / gains == pytest.approx(plain.amplitude, abs=error)
    assert moved.mean / gains - offsets == pytest.approx(plain.mean, abs=error)
    likelihood = moved.log_likelihood + signals.shape[1] * np.log(gains).sum()
    assert likelihood == pytest.approx(plain.log_likelihood, abs=1)


@given(st.floats(0, PI), st.integers(0, 99))
def test_swapping_the_signals_mirrors_the_whole_fit(theta, seed):
    settings = {"sigma_ratio": 2, "outliers": 0.03, "phase_noise": 1.5, "phase_centre": 1}
    plus, minus = one_data_set(theta, seed=seed, **settings)
    forward, backward = robust.fit(plus, minus), robust.fit(minus, plus)
    assert forward.theta == backward.theta == pb.estimate(plus, minus, ROBUST).theta
    for name in ("amplitude", "mean", "sigma", "swing"):
        np.testing.assert_array_equal(getattr(forward, name), getattr(backward, name)[::-1])
    np.testing.assert_array_equal(forward.phase, backward.phase * [1, -1, 1, -1])
    np.testing.assert_array_equal(forward.outlier_probability, backward.outlier_probability)


@pytest.mark.parametrize("stuck", [np.s_[:, :9], np.s_[0, :30], np.s_[1, :30]], ids=str)
def test_a_stuck_readout_counts_as_outliers_even_on_the_curve(stuck):
    signals = np.array(one_data_set(3.0))
    signals[stuck] = 0.0
    probability = robust.fit(*signals).outlier_probability
    assert probability[stuck[1]] == pytest.approx(1)
    assert np.mean(probability[stuck[1].stop :] > 0.5) < 0.05


@pytest.mark.parametrize(
    "settings", [{"saturation": 0.8}, {"atoms": 30, "sigma": 0, "amplitude": 0.95}], ids=str
)
def test_values_that_repeat_by_nature_are_not_stuck(settings):
    fits = map(robust.fit, *pb.simulate(2.0, replications=20, **settings))
    assert np.median([fit.outliers for fit in fits]) < 0.01


@pytest.mark.parametrize("theta", [0.03, PI / 2, 2.8])
def test_clipped_shots_do_not_take_the_noise_from_a_signal(theta):
    for fit in map(robust.fit, *pb.simulate(theta, saturation=0.8, replications=10)):
        assert fit.sigma.min() > 0.063 / 10


def test_aion(shared):
    shots = np.loadtxt(shared / "data/aion.csv", delimiter=",", skiprows=3, usecols=(1, 2))
    assert pb.estimate(*shots.T, ROBUST).theta == pytest.approx(0.1005, abs=0.001)


def test_the_papers_magnetometry(magnetometry_data):
    time, plus, minus = (magnetometry_data[name] for name in ("T_ms", "plus", "minus"))
    curves = measured.magnetometry(
        time / 1000, plus=plus, minus=minus, estimators=ROBUST, bootstrap=0
    )
    found = curves[ROBUST].quantities["acceleration"].value
    assert found == pytest.approx(32.09e-3, abs=0.05e-3)


@pytest.mark.parametrize(
    ("name", "theta"), [("zero-rows", 2.0), ("dropouts", 2.83), ("slipped-rows", 2.0)]
)
def test_files_with_failed_shots(inputs, name, theta):
    shots = np.loadtxt(inputs / f"{name}.csv", delimiter=",", skiprows=1)
    assert pb.estimate(*shots.T, ROBUST).theta == pytest.approx(theta, abs=0.005)
