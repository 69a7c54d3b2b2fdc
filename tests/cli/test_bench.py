import json
import warnings

import numpy as np
import pytest
from scipy.integrate import IntegrationWarning

import peac_bench as pb
from peac_bench import plots
from peac_bench._bench import draws, scipy_twins, timing

FUSSY = """
def fussy(plus, minus):
    return 2.0 if len(plus) > 50 or plus[0] > 0 else float("nan")
"""


@pytest.fixture(autouse=True)
def _small(monkeypatch):
    monkeypatch.setattr(timing, "_REPLICATIONS", 20)
    monkeypatch.setattr(timing, "draw_seconds", lambda: 30e-6)
    monkeypatch.setattr(timing, "twin_draws", lambda *_: 1000.0)


def test_the_figures_are_consistent(cli):
    out = cli("bench --json --estimators peac-lsq,ellipse-algebraic --shots 1200").out
    lsq, algebraic = json.loads(out)
    seconds = algebraic["seconds_per_replication"]
    assert algebraic["ratio_to_lsq"] == seconds / lsq["seconds_per_replication"]
    assert algebraic["million_replications_seconds"] == seconds * 1e6
    assert algebraic["speedup_over_scipy"] * algebraic["draws"] == pytest.approx(1000)
    assert algebraic["rmse"] == pytest.approx(0.087, rel=0.1)

    few, many = algebraic["by_shots"]
    assert (few["shots"], many["shots"]) == (300, 1200)
    assert (few["seconds_per_replication"], few["rmse"]) == (seconds, algebraic["rmse"])
    squares = 7 * few["rmse_far_from_pi"] ** 2 + 4 * few["rmse_near_pi"] ** 2
    assert squares == pytest.approx(11 * few["rmse"] ** 2)
    bounds = pb.cramer_rao(np.linspace(0.5, 0.8, 7) * np.pi, shots=1200)
    assert many["cramer_rao_far_from_pi"] == pytest.approx(np.sqrt(np.mean(bounds**2)))


@pytest.mark.filterwarnings("ignore:.*failed")
def test_tables_and_picture_cover_a_users_estimator_and_its_failures(cli, folder):
    (folder / "mine.py").write_text(FUSSY)
    out = cli("bench --estimators mine:fussy --shots 30 --plot costs.svg").out
    assert ("÷ LSQ: " in out, "× SciPy" in out) == (True, True)
    _, at_30, at_300 = out.splitlines()[-1].split()
    assert (float(at_30.rstrip("%")), at_300) == (pytest.approx(50, abs=12), "0.00%")
    assert "fussy" in (folder / "costs.svg").read_text("utf-8")


@pytest.mark.parametrize(
    "option", ["--shots 7", "--shots 30.5", "--shots x", "--plot a.txt", "--sigma -1"]
)
def test_bad_input_is_refused_before_any_work(cli, monkeypatch, option):
    monkeypatch.delattr(timing, "simulate")
    assert cli("bench", option).status == 2


def test_the_baseline_fits_the_same_shots_however_slow_the_machine(monkeypatch):
    def fitted(seconds):
        seen = set()
        monkeypatch.setitem(scipy_twins.TWINS, "spy", lambda plus, *_: seen.add(plus.tobytes()))
        monkeypatch.setattr(draws, "timed", lambda twin, *args: twin(*args) or seconds)
        monkeypatch.setattr(draws, "draw_seconds", lambda: seconds / 100)
        assert draws.twin_draws("spy", [2, 3], {}) == pytest.approx(100)
        return seen

    assert fitted(0.01) == fitted(100.0)


def test_python_gets_a_dataset_with_what_the_command_prints(cli):
    names = ["ellipse-trace", "peac-mle"]
    costs = pb.bench(names, shots=[100, 300])
    assert costs.cost.dims == costs.rmse.dims == ("estimator", "shots")
    assert ((costs.cost > 0) & (costs.cost < 0.01)).all()
    assert (costs.draws == costs.cost.sel(shots=300) / 30e-6).all()
    printed = json.loads(
        cli("bench --json --no-scipy --shots 100 --estimators", ",".join(names)).out
    )
    assert [
        [at["rmse"] for at in each["by_shots"]] for each in printed
    ] == costs.rmse.values.tolist()
    assert [each["speedup_over_scipy"] for each in printed] == [None, None]

    drawn = plots.costs(costs.transpose()).axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in drawn], costs.cost * 1e6)
    with pytest.raises(ValueError, match="both of its axes"):
        plots.costs(costs.sel(shots=300))


def test_scipys_warnings_do_not_reach_the_user(monkeypatch, recwarn):
    def twin(*_):
        warnings.warn("The integral is probably divergent", IntegrationWarning, stacklevel=1)

    monkeypatch.setitem(scipy_twins.TWINS, "loud", twin)
    monkeypatch.setattr(draws, "timed", lambda twin, *args: twin(*args) or 1.0)
    monkeypatch.setattr(draws, "draw_seconds", lambda: 1.0)
    assert (draws.twin_draws("loud", [2], {}), recwarn.list) == (1, [])


def test_the_settings_reach_the_scans_and_the_baseline(monkeypatch):
    asked = []
    monkeypatch.setattr(timing, "twin_draws", lambda *given: asked.append(given) or 1.0)
    settings = {"theta": 0.9 * np.pi, "sigma": [0.01, 0.1], "outliers": 0.02}
    costs = pb.bench("ellipse-trace", shots=300, **settings).squeeze(["estimator", "shots"])
    scans = (
        pb.Scan(**settings, estimators="ellipse-trace", replications=220, seed=seed)
        for seed in range(3)
    )
    squares = [pb.run(scan, workers=1).rmse.values.ravel() ** 2 for scan in scans]
    assert costs.rmse.values == pytest.approx(np.sqrt(np.mean(squares, axis=0)))
    assert (costs.rmse == costs.rmse_near_pi).all()
    assert costs.rmse_far_from_pi.isnull().all()
    assert [(each["sigma"], each["outliers"]) for *_, each in asked] == [(0.01, 0.02), (0.1, 0.02)]


def test_the_spread_is_that_of_the_rounds(monkeypatch):
    def run(scan, workers):
        grid = pb.run(scan, workers=workers)
        each = [2e-6, 7e-6, 1e-6][scan.seed]
        return grid.assign(seconds=each * grid["replications"] / grid.sizes["alpha"])

    monkeypatch.setattr(timing, "run", run)
    costs = pb.bench("peac-lsq", shots=30, scipy=False)
    found = [costs[name].values.ravel() for name in ("cost_lower", "cost", "cost_upper")]
    np.testing.assert_allclose(found, [[1e-6] * 2, [2e-6] * 2, [7e-6] * 2])
    heights = plots.costs(costs).axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((1, 7))


@pytest.mark.slow
def test_the_command_names_the_experiment_and_has_tables_for_each_value(cli, folder):
    command = "bench --estimators peac-lsq --shots 30 --theta 0.9pi --sigma 0.01,0.1 --atoms 500"
    out = cli(command, "--plot costs.svg").out
    assert "with θ = 0.9π and atoms = 500." in out
    assert [line[:8] for line in out.splitlines() if "÷ LSQ " in line] == [
        "σ = 0.01",
        "σ = 0.1 ",
    ]
    assert "RMSE (rad), θ = 0.9π; σ = 0.1" in out
    assert "atoms = 500" in (folder / "costs.svg").read_text("utf-8")
    records = json.loads(cli(command, "--json").out)
    assert [(e["settings"]["sigma"], e["settings"]["atoms"]) for e in records] == [
        (0.01, 500),
        (0.1, 500),
    ]
    for each in (*records, *records[0]["by_shots"]):
        cost = each["seconds_per_replication"]
        assert each["fastest_round_seconds"] <= cost <= each["slowest_round_seconds"]


@pytest.fixture
def seen(monkeypatch):
    """The S₊ of each data set that the baseline "spy" is given."""
    seen = []
    monkeypatch.setitem(scipy_twins.TWINS, "spy", lambda plus, *_: seen.append(plus))
    monkeypatch.setattr(draws, "timed", lambda twin, *args: twin(*args) or 1.0)
    monkeypatch.setattr(draws, "draw_seconds", lambda: 1.0)
    return seen


def test_the_baseline_fits_four_data_sets_of_the_experiment(seen):
    draws.twin_draws("spy", [np.pi / 2], {"amplitude": 5})
    np.testing.assert_array_equal(seen, pb.simulate(np.pi / 2, replications=4, amplitude=5)[0])


def test_the_baseline_takes_a_cell_in_which_a_setting_has_no_effect(seen):
    # A scan may have such a cell, as long as the setting has an effect in another.
    assert draws.twin_draws("spy", [np.pi / 2], {"atoms": np.inf, "atoms_ratio": 2.0}) == 1
    np.testing.assert_array_equal(seen, pb.simulate(np.pi / 2, replications=4)[0])


def test_a_baseline_that_fails_costs_only_its_own_figure(monkeypatch):
    monkeypatch.setitem(scipy_twins.TWINS, "weak", lambda *_: np.linalg.inv(np.zeros((2, 2))))
    monkeypatch.setattr(draws, "draw_seconds", lambda: 1.0)
    with pytest.warns(UserWarning, match="weak fails on these shots.*Singular"):
        assert np.isnan(draws.twin_draws("weak", [2], {}))


@pytest.mark.filterwarnings("ignore:.*failed")
@pytest.mark.slow
def test_an_experiment_in_which_every_fit_fails_is_still_drawn(cli):
    finished = cli("bench --estimators ellipse-taubin --theta pi --sigma 0 --shots 30 --plot a.png")
    assert (finished.status, finished.out.split()[-1]) == (0, "100.00%")
