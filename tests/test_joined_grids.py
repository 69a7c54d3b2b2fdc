"""Grids that xarray has concatenated or merged give the right answer, or a clear error."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import peac_bench as pb
from peac_bench import analysis, plots

pytestmark = pytest.mark.filterwarnings("error")
OUTER = {"join": "outer", "data_vars": "all"}
LSQ, ELLIPSE = "peac-lsq", "ellipse-algebraic"


def run(theta=(1.5, 2, 2.5), **settings):
    settings = {"estimators": [LSQ, ELLIPSE], "replications": 20} | settings
    return pb.run(pb.Scan(theta=theta, **settings), workers=1)


def merge(*grids):
    return xr.merge(grids, join="outer", compat="no_conflicts")


JOINS = {
    "concat sigma": (lambda *grids: xr.concat(grids, "sigma", **OUTER), {}, {"sigma": 0.1}),
    "merge sigma": (merge, {}, {"sigma": 0.1}),
    "merge alpha": (merge, {"estimators": LSQ}, {"estimators": LSQ, "alpha": 0.5}),
    "merge estimators": (merge, {"estimators": LSQ}, {"estimators": ELLIPSE}),
    "concat estimators": (
        lambda *grids: xr.concat(grids, "estimator", **OUTER),
        {"estimators": LSQ},
        {"estimators": ELLIPSE},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", JOINS)
def test_gaps_count_for_nothing(name, cli):
    join, *settings = JOINS[name]
    parts = run(**settings[0]), run([1.7, 2, 2.2, 2.9], **settings[1])
    joined = join(*parts)
    for part in parts:
        own = {dim: part[dim].values for dim in ("estimator", "sigma", "alpha")}
        found, expected = analysis.summary(joined).sel(own), analysis.summary(part)
        xr.testing.assert_allclose(*xr.broadcast(found, expected), check_dim_order=False)
        found, expected = analysis.optimum(joined).sel(own), analysis.optimum(part)
        xr.testing.assert_allclose(found, expected, check_dim_order=False)
        replayed = pb.replay(joined, workers=1).estimate.sel(own).sel(theta=part.theta)
        expected = pb.replay(part, workers=1).estimate
        xr.testing.assert_allclose(replayed, expected, rtol=0, atol=0, check_dim_order=False)

    joined.to_netcdf("joined.nc", engine="h5netcdf")
    shown = cli("show joined.nc --details")
    assert "joined from several" in shown.out, shown.err
    table = shown.out.partition("in cone")[2]
    [row, *_] = [line for line in table.splitlines() if line.startswith(f"{LSQ} ")]
    inside = np.concatenate(
        [
            (p.normalised_bias.sel(estimator=LSQ) <= 1).values.flat
            for p in parts
            if LSQ in p.estimator
        ]
    )
    assert f" {inside.mean():.1%} " in row


def test_a_cell_that_comes_twice_counts_once_unless_its_results_differ():
    whole = analysis.summary(run([1.5, 2, 2.5, 3]))
    overlapping = xr.concat([run(), run([2.5, 3])], "theta", **OUTER)
    xr.testing.assert_allclose(analysis.summary(overlapping), whole)
    for use in (analysis.summary, plots.overview):
        with pytest.raises(ValueError, match="different results for the same theta"):
            use(xr.concat([run(), run([2.5, 3], seed=1)], "theta", **OUTER))


def test_the_first_grids_amplitude_is_not_taken_for_that_of_all():
    parts = run(), run(amplitude=0.4)
    named = xr.concat(parts, pd.Index([0.824, 0.4], name="amplitude"), **OUTER)
    assert analysis.merge_phase(named).values.ravel().tolist() == [
        analysis.merge_phase(part).item() for part in parts
    ]
    assert analysis.merge_phase(xr.concat(parts, "run", **OUTER)).isnull().all()
    seeds = xr.concat([parts[0], run(seed=1)], "run", **OUTER)
    assert analysis.merge_phase(seeds) == analysis.merge_phase(parts[0])
    with pytest.raises(ValueError, match="lost its amplitude"):
        analysis.summary(xr.concat(parts, "run", combine_attrs="drop_conflicts", **OUTER))


@pytest.mark.slow
@pytest.mark.parametrize("view", ["lines", "maps"])
def test_an_axis_of_names_is_shown_and_drawn(cli, view):
    parts = [run(seed=seed) for seed in range(6)]
    joined = xr.concat(parts, pd.Index(list("abcdef"), name="run"), **OUTER)
    assert plots.overview(joined, view).get_suptitle().endswith("run = a") == (view == "lines")
    joined.to_netcdf("joined.nc", engine="h5netcdf")
    assert f"{LSQ}, run = c" in cli("show joined.nc --select run=b,c").out


def test_the_model_says_nothing_of_a_users_simulator():
    def faint(rng, theta):
        phase = rng.uniform(0, 2 * np.pi, 300)
        return 0.1 * np.cos([phase, phase + theta]) + rng.normal(0, 0.01, (2, 300))

    grid = run(simulator=faint)
    assert analysis.merge_phase(grid).isnull().all()
    assert [line.get_label() for line in plots.collapse(grid).lines] == [LSQ]
