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
    monkeypatch.setattr(timing, "twin_draws", lambda name: 1000.0)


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


@pytest.mark.parametrize("option", ["--shots 7", "--shots 30.5", "--shots x", "--plot a.txt"])
def test_bad_input_is_refused_before_any_work(cli, monkeypatch, option):
    monkeypatch.delattr(timing, "simulate")
    assert cli("bench", option).status == 2


def test_the_baseline_fits_the_same_shots_however_slow_the_machine(monkeypatch):
    def fitted(seconds):
        seen = set()
        monkeypatch.setitem(scipy_twins.TWINS, "spy", lambda plus, *_: seen.add(plus.tobytes()))
        monkeypatch.setattr(draws, "timed", lambda twin, *args: twin(*args) or seconds)
        monkeypatch.setattr(draws, "draw_seconds", lambda: seconds / 100)
        assert draws.twin_draws("spy") == pytest.approx(100)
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
    assert (draws.twin_draws("loud"), recwarn.list) == (1, [])
