import io
import itertools

import numpy as np
import pandas as pd
import pytest

import peac_bench as pb
from peac_bench import plots
from peac_bench._scan import compute
from tests.support import ESTIMATORS

TWO = ["ellipse-trace", "ellipse-algebraic"]


@pytest.mark.slow
def test_a_case_is_the_scan_with_its_settings():
    card = pb.scorecard(TWO, replications=200, seed=3)
    assert (card.rmse.dims, card.rmse.shape) == (("case", "theta", "estimator"), (15, 2, 2))
    case = card.sel(case="noisy, outliers")
    assert case.settings == "outliers = 0.05, sigma = 0.16"
    scan = pb.Scan(
        theta="0.6pi,0.9pi", outliers=0.05, sigma=0.16, estimators=TWO, replications=200, seed=3
    )
    np.testing.assert_array_equal(case.rmse.T, pb.run(scan).rmse.squeeze())
    ideal = card.sel(case="ideal").isel(theta=1)
    assert ideal.biased.values.tolist() == [False, True]
    assert ideal.relative_rmse.values.tolist() == [1, ideal.rmse[1] / ideal.rmse[0]]
    assert (card.cost > 0).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* failed on some")
def test_an_estimator_that_breaks_is_scored_and_cannot_be_the_best():
    def picky(plus, minus):
        """It refuses clipped shots, and otherwise answers only where it knows that it is right."""
        theta = pb.estimate(plus, minus, "ellipse-trace").theta
        is_close = abs(theta - 0.6 * np.pi) < 0.005
        return theta if is_close and np.sum(plus == plus.max()) == 1 else None

    with pytest.warns(UserWarning, match="picky always fails in the case"):
        card = pb.scorecard(["ellipse-trace", picky], replications=60, workers=1)
    broken = card.sel(case="heavy saturation", estimator="picky")
    assert (broken.failed == 60).all()
    assert broken.rmse.isnull().all()
    ideal = card.sel(case="ideal").isel(theta=0)
    assert ideal.relative_rmse[0] == 1 > ideal.relative_rmse[1]
    assert "-!" in [each.get_text() for each in plots.scorecard(card).axes[0].texts]
    with pytest.raises(ValueError, match="failed on all"):
        pb.scorecard(lambda plus, minus: None, workers=1)


@pytest.mark.slow
def test_the_command_ranks_a_function_among_all(cli, folder):
    (folder / "mine.py").write_text("def fit(plus, minus):\n    return 0.6 * 3.14159")
    command = "scorecard --estimators all,mine:fit --replications 2 --workers 1"
    status, out, _ = cli(command, "--plot card.png")
    assert (status, (folder / "card.png").exists()) == (0, True)
    assert max(map(len, out.splitlines())) <= 100
    wins, loses = (line.split()[-2] for line in out.splitlines() if line.startswith("ideal"))
    assert (wins, float(loses.rstrip("*")) > 10) == ("1.0*", True)
    table = pd.read_csv(io.StringIO(cli(command, "--csv").out))
    assert list(table.estimator[:9]) == [*ESTIMATORS, "mine:fit"]
    assert len(table) == 15 * 2 * 9
    assert list(table.case[:: 2 * 9][:3]) == ["ideal", "1 % outliers", "5 % outliers"]


def correlation(plus, minus):
    return np.arccos(np.corrcoef(plus, minus)[0, 1])


def only_whole_fringes(plus, minus):
    """Refuses whole cases."""
    return correlation(plus, minus) if abs(plus.mean()) < 0.1 and plus.max() > 0.9 else None


def only_when_close(plus, minus):
    """Refuses the data sets that it would get most wrong, in any case."""
    theta = correlation(plus, minus)
    return theta if min(abs(theta - 0.6 * np.pi), abs(theta - 0.9 * np.pi)) < 0.05 else None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* failed on some", "ignore:.* always fails")
def test_refusing_data_never_improves_the_rank():
    twins = [correlation, only_whole_fringes, only_when_close]
    card = pb.scorecard([*twins, "ellipse-trace"], replications=40, workers=1)
    answers, refuses = card.isel(estimator=0, drop=True), card.isel(estimator=[1, 2])
    # The median of the table's entries alone would reward a refusal.
    assert (refuses.relative_rmse.median("case") < answers.relative_rmse.median("case")).any()
    assert (refuses.median_ratio >= answers.median_ratio).all()


def test_without_failures_the_rank_is_the_median_of_the_entries():
    card = pb.scorecard(TWO, replications=20, workers=1)
    assert not card.failed.any()
    np.testing.assert_allclose(card.median_ratio, card.relative_rmse.median("case"))


@pytest.mark.slow
def test_a_cost_does_not_depend_on_the_other_estimators(monkeypatch):
    """On a clock that ticks once at each reading."""
    monkeypatch.setattr(compute, "work_time", itertools.count().__next__)
    alone, among = (pb.scorecard(names, replications=4, workers=1) for names in (TWO[0], TWO))
    assert alone.cost[0] == among.cost[0]
