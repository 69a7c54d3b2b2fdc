import dataclasses
import json
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench._run.missing_cells import Plan
from peac_bench._scan import compute
from peac_bench._store import checksums, layout
from tests.support import REFERENCE, assert_same_results, scan_of, unfinish

pytestmark = pytest.mark.filterwarnings("error")
LSQ, ELLIPSE = "peac-lsq", "ellipse-algebraic"
SCAN = pb.Scan(theta=[1, 2], shots=30, estimators=LSQ, replications=10, keep_estimates=True)


def changed(**settings):
    return dataclasses.replace(SCAN, **settings)


def extend(**settings):
    return pb.run(changed(**settings), "grid.h5", extend=True, workers=1)


@pytest.fixture
def old(folder):
    return pb.run(SCAN, "grid.h5")


@pytest.mark.parametrize(
    ("asked", "whole", "work"),
    [
        ({"theta": [3, 1.5]}, {"theta": [1, 1.5, 2, 3]}, [1, 1]),
        ({"theta": [3, 2, 1]}, {"theta": [3, 2, 1]}, [1]),
        ({"theta": 2}, {}, []),
        ({"theta": 3, "sigma": 0.1}, {"theta": [1, 2, 3], "sigma": [0.063, 0.1]}, [1] * 4),
        ({"shots": 20}, {"shots": [20, 30]}, [1, 1]),
        ({"shots": [30]}, {"shots": [30]}, []),
        ({"atoms": 50}, {"atoms": [50, np.inf]}, [1, 1]),
        ({"estimators": ELLIPSE}, {"estimators": [LSQ, ELLIPSE]}, [1, 1]),
        (
            {"estimators": ELLIPSE, "theta": 3},
            {"estimators": [LSQ, ELLIPSE], "theta": [1, 2, 3]},
            [2, 1, 1],
        ),
        ({"alpha": 0.5}, {"alpha": [0.5, np.pi / 4]}, [1, 1]),
        ({"replications": 15}, {"replications": 15}, [1, 1]),
        ({"replications": 5, "keep_estimates": False}, {}, []),
    ],
)
def test_a_file_grows_to_the_union_and_only_the_rest_is_computed(
    folder, old, computed, asked, whole, work
):
    grid = extend(**asked)
    assert computed == work
    assert_same_results(grid, pb.run(changed(**whole)))
    assert scan_of(grid) == changed(**whole)
    assert [each.name for each in folder.iterdir()] == ["grid.h5"]


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, unique=True)


SCANS = st.fixed_dictionaries(
    {
        "theta": some(1, 2, 3),
        "alpha": some(0.5, 0.7),
        "shots": some(20, 30) | st.just(20),
        "dephasing": st.sampled_from([0, 0.1]),
        "estimators": some(LSQ, ELLIPSE),
    }
)


@pytest.mark.slow
@settings(max_examples=8)
@given(SCANS, SCANS, st.sampled_from([None, 0.02]), st.booleans(), st.sampled_from([3, 2**18]))
def test_any_two_scans_give_what_one_would(
    tmp_path_factory, first, second, precision, keep, at_once
):
    path = tmp_path_factory.mktemp("grown") / "grid.h5"
    rules = {"precision": precision, "keep_estimates": keep, "replications": 6}
    pb.run(changed(**first, **rules), path, workers=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checksums, "_ESTIMATES", at_once)
        grid = pb.run(changed(**second, **rules), path, extend=True, workers=1)
    assert set(grid.theta.values) == {*first["theta"], *second["theta"]}
    assert_same_results(grid, pb.run(scan_of(grid), workers=1))


@pytest.mark.parametrize("asked", [{"theta": 3}, {"estimators": LSQ}])
def test_with_a_precision_all_estimators_decide_the_replications(folder, asked):
    rules = {"precision": 0.004, "replications": 900, "estimators": ELLIPSE}
    assert pb.run(changed(**rules), "grid.h5").replications.max() < 900
    grid = extend(**rules | asked)
    assert (grid.replications.max() == 900) == ("estimators" in asked)
    assert_same_results(grid, pb.run(scan_of(grid)))


def test_with_a_precision_the_estimators_of_a_cell_are_only_computed_together(folder):
    rules = {"precision": 0.004, "replications": 900}
    pb.run(changed(**rules, estimators=ELLIPSE), "grid.h5")
    assert not Plan(changed(**rules, estimators=LSQ), "grid.h5", extend=True).held.any()
    scan = changed(**rules, estimators=[ELLIPSE, LSQ])
    pb.run(scan, "both.h5")
    with h5py.File("both.h5", "r+") as file:  # As after a kill between two checksums
        file[layout.SUMS][0, 1] = layout.UNWRITTEN
    [job] = Plan(scan, "both.h5").jobs
    assert (job.estimators, job.cells.tolist()) == ([0, 1], [1])


def test_a_cell_is_done_only_with_all_its_estimators(old):
    pb.run(changed(theta=1, estimators=ELLIPSE), "other.h5")
    pb.merge(["grid.h5", "other.h5"], "all.h5")
    with h5py.File("all.h5") as file:  # As a reader without our checksums sees it
        assert file["done"][()].ravel().tolist() == [1, 0]


def test_a_bound_that_another_version_rounds_anew_spoils_no_old_entry(old, monkeypatch):
    monkeypatch.setattr(compute, "bound", lambda model: 0.123)
    grid = extend(estimators=ELLIPSE)
    assert grid.sel(estimator=[LSQ]).equals(old)


def test_values_that_differ_by_rounding_keep_the_files(folder, computed):
    first = pb.run(changed(theta="0.5pi:pi:11"), "grid.h5")
    finer = changed(theta="0.55pi:pi:19").theta
    assert len({*finer} & {*first.theta.values}) < 10
    computed.clear()
    grid = extend(theta=finer)
    assert (len(computed), grid.sizes["theta"]) == (9, 20)
    assert grid.sel(theta=first.theta).equals(first)
    assert_same_results(grid, pb.run(scan_of(grid)))


def test_an_unfinished_file_is_finished_too(old, computed):
    unfinish("grid.h5")
    grid = extend(theta=3)
    assert len(computed) == 2
    assert_same_results(grid, pb.run(changed(theta=[1, 2, 3])))


@pytest.mark.parametrize(
    "rule", [{"seed": 1}, {"out_of_range": "drop"}, {"precision": 0.1}, {"common_shots": True}]
)
def test_other_rules_are_refused(folder, old, rule):
    before = (folder / "grid.h5").read_bytes()
    with pytest.raises(ValueError, match=f"{min(rule)} is .* in the file and .* here. --extend"):
        extend(theta=3, **rule)
    assert (folder / "grid.h5").read_bytes() == before


def test_a_users_estimator_is_needed_only_for_new_cells_and_must_not_change(folder):
    def mine(plus, minus):
        return 1 + scale * plus[0]

    scale = 0.1
    pb.run(changed(estimators=mine), "grid.h5", workers=1)
    assert extend().done.all()
    with pytest.raises(ValueError, match="has the estimator mine, which some cells lack"):
        extend(theta=3)
    grid = extend(estimators=mine, theta=0.5, sigma=0.1)
    whole = changed(estimators=[mine, LSQ], theta=[0.5, 1, 2], sigma=[0.063, 0.1])
    assert_same_results(grid, pb.run(whole, workers=1))
    scale = 0.2
    with pytest.raises(ValueError, match="mine gives other answers"):
        extend(estimators=mine, theta=3)


def test_a_simulators_parameter_becomes_an_axis(folder):
    def noisy(rng, theta, noise):
        phase = rng.uniform(0, 2 * np.pi, 30)
        return np.cos([phase, phase + theta]) + rng.normal(0, noise, (2, 30))

    own = {"simulator": noisy}
    pb.run(changed(parameters={"noise": 0.1}, **own), "grid.h5", workers=1)
    whole = pb.run(changed(parameters={"noise": [0.05, 0.1]}, **own), workers=1)
    assert_same_results(extend(parameters={"noise": 0.05}, **own), whole)


@pytest.mark.parametrize("name", ["format-1.h5", "format-1-unfinished.h5"])
def test_a_file_of_format_1_extends(folder, name):
    before = pb.load(shutil.copy(REFERENCE / name, "grid.h5"))
    with pytest.warns(UserWarning, match="begun by peac-bench 0.1.0"):
        grid = pb.run(dataclasses.replace(scan_of(before), theta=0.1), "grid.h5", extend=True)
    assert (grid.format_version, grid.peac_bench_version, grid.done.all()) == (2, "0.1.0", True)
    assert grid.sel(theta=before.theta).where(before.done).equals(before.where(before.done))
    assert_same_results(grid.sel(theta=0.1), pb.run(scan_of(grid)).sel(theta=0.1))


def test_the_option_overrides_a_files_overwrite(cli, folder):
    (folder / "plan.toml").write_text('replications = 4\noutput = "a.h5"\noverwrite = true')
    cli("run plan.toml --theta 1")
    assert "all 2 cells are done" in cli("run plan.toml --theta 2 --extend").out


def test_the_command_line(cli):
    small = "--replications 4 --estimators peac-lsq"
    assert cli("run --theta 1,2 --extend", small).status == 0
    status, _, err = cli("run --theta 3", small)
    assert (status, "run grid.h5 --extend" in err) == (2, True)
    assert "3 (1 to compute)" in cli("run --theta 3 --extend --dry-run", small).out
    assert "all 3 cells are done" in cli("run --theta 3 --extend", small).out
    assert json.loads(pb.load("grid.h5").definition)["theta"] == [1, 2, 3]
    assert "Give one" in cli("run --extend --overwrite").err
    assert "A shard cannot be extended" in cli("run --extend --shard 1/2").err
