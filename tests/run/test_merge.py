import dataclasses
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench._scan.shards import deal
from tests.support import REFERENCE, assert_same_results, scan_of

pytestmark = pytest.mark.filterwarnings("error")
LSQ, ELLIPSE = "peac-lsq", "ellipse-algebraic"
SCAN = pb.Scan(theta=[3, 1, 2], shots=[30, 20], estimators=LSQ, replications=6, keep_estimates=True)


def write(path, shard=None, **settings):
    pb.run(dataclasses.replace(SCAN, **settings), path, shard=shard, workers=1)
    return path


@pytest.mark.parametrize(
    ("total", "rules"), [(7, {}), (2, {"precision": 0.01, "replications": 500})]
)
def test_shards_merge_into_what_one_run_gives(folder, computed, total, rules):
    parts = [write(f"{i + 1}.h5", (i + 1, total), **rules) for i in range(total)]
    assert len(computed) == 6
    grid = pb.merge(parts[::-1], "all.h5")
    assert_same_results(grid, pb.run(dataclasses.replace(SCAN, **rules)))
    assert "shard" not in grid.attrs


@given(st.integers(1, 30), st.integers(1, 6), st.integers(1, 12))
def test_each_shard_gets_its_share_of_the_cheap_cells_and_of_the_dear(thetas, sigmas, total):
    axes = {"theta": np.arange(thetas), "sigma": 0.1 + np.arange(sigmas), "shots": [10, 10_000]}
    numbers = deal(pb.Scan(**axes), total).reshape(-1, 2)
    for cells in (numbers.ravel(), *numbers.T):
        assert np.ptp(np.bincount(cells - 1, minlength=total)) <= 1


@pytest.mark.parametrize("shard", ["0/3", "4/3", "3", "a/b", "1/0", (1.5, 3), (1, 2, 3), 2, True])
def test_a_bad_shard_is_refused(shard):
    with pytest.raises(ValueError, match="shard"):
        pb.run(SCAN, shard=shard)


def test_the_command_line_names_missing_shards_and_a_run_finishes_them(cli, folder, computed):
    (folder / "plan.toml").write_text('theta = "1:3:7"\nreplications = 4\noutput = "all.h5"')
    assert "2 (2 to compute)" in cli("run plan.toml --shard 1/4 --dry-run").out
    assert "shard 1/4 is done, with 2 of 7 cells" in cli("run plan.toml --shard 1/4").out
    cli("run plan.toml --shard 3/4 -o third.h5")
    assert "This is shard 3/4" in cli("show third.h5").out
    status, out, _ = cli("merge all-1-of-4.h5 third.h5 -o all.h5")
    assert (status, "3 of 7 cells are missing, those of the shards 2, 4 of 4" in out) == (0, True)
    assert "all 7 cells are done" in cli("run plan.toml").out
    assert len(computed) == 7
    assert "all cells are done" in cli("merge all.h5 third.h5 -o all.h5").out
    assert_same_results(pb.load("all.h5"), pb.run(pb.study("plan.toml")))


def test_a_toml_file_may_name_its_shard(cli, folder):
    for shard in ('"1/2"', "[1, 2]"):
        (folder / "plan.toml").write_text(f"theta = [1, 2]\nreplications = 2\nshard = {shard}")
        assert "grid.h5: shard 1/2 is done" in cli("run plan.toml").out


def test_other_values_and_estimators_merge_and_the_gaps_are_named(folder, capsys, computed):
    parts = write("a.h5", shots=20), write("b.h5", shots=30, estimators=[ELLIPSE, LSQ])
    grid = pb.merge(parts, "all.h5")
    assert (
        "3 of 6 cells are missing, within shots [20]; estimator ['ellipse"
        in capsys.readouterr().err
    )
    assert grid.bias.notnull().any(["estimator", "theta"]).values.ravel().tolist() == [0, 1]
    computed.clear()
    finished = pb.run(scan_of(grid), "all.h5")
    assert computed == [1, 1, 1]
    assert_same_results(finished, pb.run(scan_of(grid)))


def test_values_that_differ_by_rounding_are_one_cell_with_the_first_files_value(folder, capsys):
    near = np.nextafter(2, 3)
    parts = write("a.h5", theta=[1, 2], shots=20), write("b.h5", theta=[near, 3], shots=20)
    assert_same_results(pb.merge(parts, "ab.h5"), pb.run(scan_of(pb.load("ab.h5"))))
    assert pb.load("ab.h5").theta.values.tolist() == [1, 2, 3]
    grid = pb.merge(["a.h5", write("c.h5", theta=[1, near], shots=30)], "ac.h5")
    assert grid.done.values.ravel().tolist() == [1, 1, 1, 0]  # Its shots are not those of θ = 2.
    assert "c.h5 rounds some theta differently" in capsys.readouterr().err


@pytest.mark.parametrize(
    "rule",
    [
        {"seed": 1},
        {"out_of_range": "drop"},
        {"precision": 0.1},
        {"common_shots": True},
        {"replications": 7},
        {"keep_estimates": False},
    ],
)
def test_other_rules_are_refused_with_the_difference(folder, rule):
    with pytest.raises(ValueError, match=f"{min(rule)} is .* in a.h5 and .* in b.h5"):
        pb.merge([write("a.h5"), write("b.h5", **rule)], "all.h5")
    assert sorted(each.name for each in folder.iterdir()) == ["a.h5", "b.h5"]


def test_with_a_precision_other_estimators_are_refused(folder):
    parts = write("a.h5", precision=0.1), write("b.h5", precision=0.1, estimators=ELLIPSE)
    with pytest.raises(ValueError, match="with precision decides the replications"):
        pb.merge(parts, "all.h5")


@pytest.mark.parametrize("role", ["estimators", "simulator"])
def test_users_functions_are_compared_without_being_at_hand(folder, role):
    def estimators(plus, minus):
        return 1 + scale * plus[0]

    def simulator(rng, theta, shots):
        return rng.normal(theta, scale, (2, shots))

    own, scale = {role: locals()[role]}, 0.1
    parts = [write("a.h5", theta=1, **own), write("b.h5", theta=2.5, **own)]
    whole = pb.run(dataclasses.replace(SCAN, theta=[1, 2.5], **own), workers=1)
    assert_same_results(pb.merge(parts, "all.h5"), whole)
    scale = 0.2
    with pytest.raises(ValueError, match=f"{role} in c.h5 is not the function .* answers differ"):
        pb.merge([*parts, write("c.h5", theta=3, **own)], "other.h5")


def test_an_existing_output_is_replaced_only_on_request(folder):
    parts, kept = [write("a.h5", theta=1)], write("b.h5", theta=2)
    with pytest.raises(ValueError, match=r"b\.h5 exists"):
        pb.merge(parts, kept)
    assert pb.merge([*parts, kept], kept).theta.values.tolist() == [1, 2]
    assert pb.merge(parts, kept, overwrite=True).theta.values.tolist() == [1]


@pytest.mark.parametrize(
    ("paths", "output", "message"),
    [
        ([], "all.h5", "merge needs paths"),
        ([3], "all.h5", "merge needs paths"),
        (["a.h5"], None, "a path for its output"),
        (["a.h5", "absent.h5"], "all.h5", "Cannot read absent.h5"),
        (["a.h5", "saved.nc"], "all.h5", "saved by another program"),
    ],
)
def test_bad_input(folder, paths, output, message):
    pb.load(write("a.h5")).to_netcdf("saved.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match=message):
        pb.merge(paths, output)


def test_files_of_format_1_merge_with_new_ones(folder):
    old = pb.load(shutil.copy(REFERENCE / "format-1-unfinished.h5", "old.h5"))
    new = pb.run(scan_of(old), "new.h5")
    with pytest.warns(UserWarning, match="come from peac-bench 0.1.0 and"):
        grid = pb.merge(["old.h5", "new.h5"], "all.h5")
    assert grid.equals(old.where(old.done, new))
    assert grid.resumed_with == pb.__version__
