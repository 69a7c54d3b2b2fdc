"""Replayed estimates are those that a scan would have kept."""

import numpy as np
import pytest
import xarray as xr

import peac_bench as pb
from peac_bench import _replay, analysis
from tests.support import REFERENCE

pytestmark = pytest.mark.filterwarnings("error")
PAIR = ["peac-lsq", "ellipse-algebraic"]
SCANS = {
    "branches and α": {"theta": [-1, np.pi, 5], "alpha": [0.7, 2.3], "out_of_range": "drop"},
    "further axes": {"shots": [20, 50], "atoms": [None, 100], "outliers": 0.1, "seed": 2**62 + 1},
    "common shots": {"common_shots": True, "sigma": [0.01, 0.1]},
    "precision": {"precision": 0.002, "replications": 2500, "shots": 60, "theta": [1.6, 2.8]},
}


def run(**settings):
    usual = {"theta": [2, 3], "estimators": PAIR, "replications": 20, "keep_estimates": True}
    return pb.run(pb.Scan(**usual | settings), workers=1)


def bare(grid):
    return grid.drop_vars(["estimate", "replication"])


@pytest.mark.parametrize("name", SCANS)
def test_they_are_the_kept_ones_bit_for_bit(name):
    kept = run(**SCANS[name])
    xr.testing.assert_identical(pb.replay(bare(kept), workers=2), kept)
    for dim in kept.bias.dims:
        xr.testing.assert_identical(pb.replay(bare(kept).isel({dim: -1})), kept.isel({dim: -1}))


def test_one_cell_of_a_range_keeps_its_last_bit():
    kept = run(theta="0.5pi:pi:11").sel(theta=0.55 * np.pi, method="nearest").isel(estimator=0)
    xr.testing.assert_identical(pb.replay(bare(kept).squeeze()), kept.squeeze())


def test_unfinished_cells_stay_empty():
    grid = pb.run(pb.Scan(theta=[1, 2], estimators=PAIR, replications=5), shard=(1, 2), workers=1)
    assert grid.done.sum() == 1
    assert (pb.replay(grid).estimate.count("replication") == 5 * grid.done).all()


def test_a_file_of_the_first_format_replays():
    grid = pb.load(REFERENCE / "format-1.h5")
    found = pb.replay(grid)
    bias = (found.estimate - found.theta).mean("replication")
    xr.testing.assert_allclose(bias, grid.bias, rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", ["bias", "uncertainty"])
def test_a_statistic_that_does_not_match_is_reported(name):
    grid = run()
    grid[name][0, 1] += 0.5 * grid.bias_error[0, 1]
    with pytest.warns(UserWarning, match="do not match .* in 1 of 4 results, by up to 0\\.[45]"):
        pb.replay(grid)


def test_other_shots_are_reported_with_what_the_grid_shows_of_the_cause():
    joined = xr.concat([bare(run()), bare(run(seed=1))], "run", data_vars="all")
    with pytest.warns(UserWarning, match="in 4 of 8 results.* joined from several"):
        analysis.compare(joined, *PAIR)
    pb.replay(joined.assign_coords(seed=("run", [0, 1])))


def test_a_users_function_is_refused_unless_it_is_left_out():
    def mine(plus, minus):
        return 1.0

    def lab(rng, theta):
        return rng.normal(size=(2, 300))

    grid = bare(run(estimators=[*PAIR, mine]))
    with pytest.raises(pb.InputError, match=r"estimator mine: .* --keep-estimates"):
        pb.replay(grid)
    assert analysis.compare(grid, *PAIR).difference.notnull().all()
    with pytest.raises(pb.InputError, match=r"simulator lab: .* --keep-estimates"):
        analysis.compare(bare(run(simulator=lab)), *PAIR)


def test_a_selection_that_hides_a_setting_or_is_too_large_is_refused():
    grid = bare(run(outliers=[0, 0.1]))
    for lost in (
        grid.isel(outliers=1, drop=True),
        grid.isel(theta=0, drop=True),
        grid.drop_attrs(),
    ):
        with pytest.raises(pb.InputError, match="has lost its"):
            pb.replay(lost)
    with pytest.raises(pb.InputError, match="Select fewer cells"):
        pb.replay(grid.assign_attrs(replications=10**9))


def test_compare_replays_a_few_phases_at_a_time(monkeypatch):
    kept = run(theta="2:3:5", sigma=[0.03, 0.1])
    monkeypatch.setattr(_replay, "_PART_ESTIMATES", 160)
    monkeypatch.setattr(_replay, "_MOST_ESTIMATES", 160)
    xr.testing.assert_identical(analysis.compare(bare(kept), *PAIR), analysis.compare(kept, *PAIR))
