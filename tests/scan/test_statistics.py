import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import peac_bench as pb
from peac_bench._experiment.settings import SETTINGS
from peac_bench._experiment.theory import fold, unfold
from peac_bench._run import schedule
from peac_bench._scan import compute
from tests.support import ESTIMATORS, assert_same_results

PI = np.pi
SCAN = pb.Scan(
    theta=[2.0, PI, 4.0],
    sigma=[0.03, 0.063],
    alpha=[0.249 * PI, 0.75 * PI],
    shots=[50, 400],
    estimators=ESTIMATORS,
    replications=230,
    out_of_range="drop",
    keep_estimates=True,
    seed=7,
)


@pytest.fixture(scope="module")
def grid():
    return pb.run(SCAN, workers=2)


def test_workers_change_nothing(grid):
    assert_same_results(pb.run(SCAN, workers=1), grid)


def test_the_rest_of_the_grid_changes_nothing(grid):
    cell = {"theta": [4.0], "sigma": [0.063], "alpha": [0.75 * PI], "shots": [400]}
    alone = pb.run(dataclasses.replace(SCAN, **cell, estimators="peac-mle"))
    assert_same_results(alone, grid.sel(**cell, estimator=["peac-mle"]))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("theta", [PI, 4.0])
def test_a_cell_is_the_statistics_of_its_replayed_replications(grid, estimator, theta):
    cell = grid.sel(estimator=estimator, theta=theta, sigma=0.063, alpha=0.249 * PI, shots=400)
    shots = pb.simulate(theta, shots=400, replications=230, seed=7)
    found = pb.estimate(*shots, estimator, 0.249 * PI, out_of_range="drop")
    unfolded, kept = found.theta if theta == PI else 2 * PI - found.theta, found.status == 0
    np.testing.assert_array_equal(cell.estimate, unfolded)

    x, n = unfolded[kept], kept.sum()
    spread = x.std(ddof=1)
    expected = {
        "bias": x.mean() - theta,
        "uncertainty": spread,
        "rmse": np.sqrt(np.mean((x - theta) ** 2)),
        "normalised_bias": abs(x.mean() - theta) / spread,
        "bias_error": stats.sem(x),
        "uncertainty_error": np.sqrt((stats.moment(x, 4) - (n - 3) / (n - 1) * spread**4) / n)
        / (2 * spread),
        "fitted_amplitude": found.amplitude[kept].mean(),
        "fitted_amplitude_std": found.amplitude[kept].std(ddof=1),
        "replications": 230,
        "failed": 0,
        "dropped": 230 - n,
        "at_bound": found.at_bound.sum(),
        "cramer_rao": pb.cramer_rao(theta, shots=400),
    }
    assert {name: cell[name].item() for name in expected} == pytest.approx(
        expected, rel=1e-9, nan_ok=True
    )


def test_an_estimator_without_alpha_is_repeated_along_it(grid):
    part = grid.sel(estimator="joint-mle", drop=True)
    assert part.isel(alpha=0, drop=True).equals(part.isel(alpha=1, drop=True))
    assert (grid.seconds > 0).all()


def test_every_model_parameter_can_be_an_axis():
    axes = {
        "amplitude": [0.5, 0.8],
        "shots": [30, 20],
        "amplitude_ratio": [1, 0.9],
        "sigma_ratio": [1, 2],
        "atoms": [np.inf, 100],
        "dephasing": [0, 0.1],
    }
    grid = pb.run(pb.Scan(theta=1, estimators="ellipse-algebraic", replications=9, **axes))
    assert grid.bias.dims == ("estimator", "theta", "sigma", "alpha", *axes)
    cell = {name: values[index % 2] for index, (name, values) in enumerate(axes.items())}
    replayed = pb.estimate(*pb.simulate(1, replications=9, **cell), "ellipse-algebraic").theta
    assert grid.bias.sel(cell).item() == pytest.approx(replayed.mean() - 1)
    assert grid.cramer_rao.count() == grid.cramer_rao.size / 2


def test_a_cell_without_any_result_is_counted_and_nan():
    cell = pb.run(pb.Scan(theta=PI, sigma=0, replications=20, precision=0.1))
    assert (cell.failed == 20).all()
    assert cell.bias.isnull().all()


@given(st.floats(-30, 30))
def test_unfolding_undoes_folding(theta):
    assert unfold(fold(theta), theta) == pytest.approx(theta, abs=1e-12)


@pytest.mark.parametrize(
    ("turns", "expected"), [(0, 1), (1, 1), (2, 2 * PI - 1), (3, 2 * PI + 1), (-1, 1 - 2 * PI)]
)
def test_a_multiple_of_pi_belongs_to_the_branch_below(turns, expected):
    around = [np.nextafter(turns * PI, -99), turns * PI, np.nextafter(turns * PI, 99)]
    assert unfold(1.0, around) == pytest.approx(expected)


@pytest.mark.slow
def test_precision_stops_early_without_changing_the_answer():
    full = pb.Scan(theta="0.7pi:pi:31", estimators="peac-lsq", replications=2000)
    frugal = dataclasses.replace(full, precision=0.001)
    grid, reference = pb.run(frugal, workers=2), pb.run(full)
    early = (grid.replications < 2000).values
    assert 15 < early.sum() < 31
    assert np.mean(grid.bias_error.values[early] <= 1.2 * 0.001) >= 0.9
    assert (abs(grid.bias - reference.bias) < 4 * grid.bias_error).all()
    assert_same_results(pb.run(frugal, workers=1), grid)


@pytest.mark.filterwarnings("ignore:.*failed")
def test_the_pilot_decides_the_replications_with_a_margin_and_allows_for_failures():
    def fussy(plus, minus):
        return 2 + plus[0] / 9 if minus[0] > 0 else np.nan

    scan = pb.Scan(theta=2, shots=10, estimators=fussy, replications=200)
    pilot = pb.run(scan, workers=1)
    margin = (pilot.uncertainty + pilot.uncertainty_error).item()
    needed = (margin / 0.001) ** 2 / (1 - pilot.failed.item() / 200)
    grid = pb.run(dataclasses.replace(scan, replications=50_000, precision=0.001), workers=1)
    assert needed <= grid.replications.item() < needed + 100


def test_the_seconds_add_up_to_the_time_that_was_spent(monkeypatch):
    ticks = []
    monkeypatch.setattr(compute, "work_time", lambda: ticks.append(0) or len(ticks))
    monkeypatch.setattr(schedule, "try_out", lambda *_: 1e-12)
    grid = pb.run(pb.Scan(theta=2, alpha=[0.5, 0.7], replications=2), workers=1)
    assert grid.seconds.sum() == pytest.approx(len(ticks) - 1)


def test_estimates_past_an_early_stop_are_nan():
    grid = pb.run(pb.Scan(theta=2, estimators="peac-lsq", precision=0.01, keep_estimates=True))
    assert grid.estimate.count() == grid.replications.item() == 200


def test_every_imperfection_can_be_an_axis_and_is_replayed():
    cell = {"atoms": 500, "phase_noise": 0.3, "phase_steps": 7, "phase_centre": 1, "outliers": 0.1}
    cell |= {"contrast_noise": 0.1, "offset_noise": 0.1, "saturation": 0.8, "atoms_ratio": 2}
    axes = {name: [SETTINGS[name].default, value] for name, value in cell.items()}
    small = {"theta": 1, "shots": 20, "replications": 2, "sigma": 0.01, "dephasing": 0.1}
    grid = pb.run(pb.Scan(estimators="ellipse-algebraic", **small, **axes))
    assert len(np.unique(grid.bias)) == 3 * 5 * 2**4  # Ratio, steps and centre count only when on.
    for values in (cell, cell | {"phase_noise": np.inf, "phase_steps": 1, "phase_centre": 0}):
        replayed = pb.estimate(*pb.simulate(**small, **values), "ellipse-algebraic").theta
        assert grid.bias.sel(values).item() == pytest.approx(replayed.mean() - 1)


@pytest.mark.parametrize(("estimator", "gain"), [("peac-lsq", 5), ("peac-mle", 100)])
def test_common_shots_make_neighbouring_cells_alike(estimator, gain):
    scan = pb.Scan(theta="0.7pi,0.702pi", estimators=estimator, keep_estimates=True)
    apart, common = (
        pb.run(dataclasses.replace(scan, common_shots=flag)).estimate for flag in (False, True)
    )
    assert apart.diff("theta").var() > gain * common.diff("theta").var()
    shots = pb.simulate(0.7 * PI, common_shots=True, start=5, replications=1)
    assert pb.estimate(*shots, estimator).theta == common.squeeze()[0, 5].item()
