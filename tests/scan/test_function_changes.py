"""A changed function never keeps its cells, and an unchanged one is never refused."""

import dataclasses
import functools
import itertools
import json
import platform
import sys
import warnings

import numpy as np
import pytest

import peac_bench as pb
from tests.support import assert_same_results, unfinish

pytestmark = pytest.mark.filterwarnings("error", "ignore:mine (failed|gives different answers)")
ELLIPSE = "ellipse-algebraic"
SCAN = pb.Scan(theta=[1, 2], shots=20, estimators=ELLIPSE, replications=200, keep_estimates=True)
# It fails in about 1 of 20 replications, and in none of the few that are tried.
FAULTY = "return 1 + plus[0] / 9 + (1 / 0 if 0.8 < plus[1] < 0.83 else 0)"
MENDED = "return 1 + plus[0] / 9"
SHOTS = "return rng.normal(np.cos(np.add.outer([0, theta], np.arange(shots))), 0.1)"


def defined(body, arguments="plus, minus", **scope):
    exec(f"def mine({arguments}):\n    {body}", scope := {"np": np, "__name__": "lab"} | scope)
    return scope["mine"]


def run(function, path="grid.h5", extend=False, keep_cells=False, **settings):
    scan = dataclasses.replace(SCAN, estimators=[ELLIPSE, function], **settings)
    return pb.run(scan, path, workers=1, extend=extend, keep_cells=keep_cells)


@pytest.mark.parametrize("more", [{}, {"theta": [1, 2, 3], "extend": True}], ids=str)
def test_a_mended_estimator_has_its_cells_computed_again_and_no_others(folder, computed, more):
    assert run(defined(FAULTY)).failed.sum() > 5
    computed.clear()
    with pytest.warns(UserWarning, match="mine has changed: its code differs.*computed again"):
        grid = run(defined(MENDED), **more)
    assert (grid.failed.sum(), computed[-2:]) == (0, [1, 1])
    assert_same_results(grid, run(defined(MENDED), None, **more))
    assert run(defined(MENDED), **more).identical(grid)
    assert sorted(each.name for each in folder.iterdir()) == ["grid.h5", "grid.h5.earlier-1"]


def test_under_a_precision_it_takes_the_other_estimators_with_it(folder):
    rules = {"precision": 0.004, "replications": 3000}
    wild = MENDED + " + (0.8 < plus[1] < 0.83)"
    before = run(defined(wild), **rules)
    with pytest.warns(UserWarning, match="its code differs"):
        grid = run(defined(MENDED), **rules)
    assert (grid.replications < before.replications).all()
    assert_same_results(grid, run(defined(MENDED), None, **rules))


def test_the_old_file_stays_until_the_new_cells_are_done(folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = run(defined(FAULTY))
    with monkeypatch.context() as patch:
        patch.setattr("peac_bench._run.run.move", interrupt)
        with pytest.warns(UserWarning, match="has changed"), pytest.raises(KeyboardInterrupt):
            run(defined(MENDED))
    with pytest.warns(UserWarning, match="extending is left"):
        assert run(defined(FAULTY)).identical(before)
    # What the interrupted run has left is of yet another version.
    third = defined(MENDED + " + (0.8 < plus[1] < 0.83)")
    with pytest.warns(UserWarning, match="has changed"):
        assert_same_results(run(third), run(third, None))


def test_an_edited_simulator_has_every_cell_computed_again(folder, computed):
    arguments = "rng, theta, shots"
    run("ellipse-trace", simulator=defined(SHOTS, arguments))
    edited = defined(SHOTS + " + 1e-9", arguments)
    computed.clear()
    with pytest.warns(UserWarning, match="the simulator mine has changed: its code differs"):
        grid = run("ellipse-trace", simulator=edited)
    assert computed == [2, 2]
    assert_same_results(grid, run("ellipse-trace", None, simulator=edited))


def test_files_of_two_versions_are_not_merged(folder):
    run(defined(FAULTY), "a.h5", theta=1)
    run(defined(MENDED), "b.h5", theta=2)
    with pytest.raises(ValueError, match=r"mine in b\.h5 is not .* its code differs"):
        pb.merge(["a.h5", "b.h5"], "all.h5")
    with pytest.warns(UserWarning, match="has changed"):
        run(defined(MENDED), "a.h5", theta=1)
    assert pb.merge(["a.h5", "b.h5"], "all.h5").failed.sum() == 0
    with pytest.warns(UserWarning, match="its code differs"):
        run(defined(FAULTY), "all.h5")


def test_one_that_no_longer_repeats_its_answers_is_not_the_old_one(folder):
    before = run(defined(MENDED))
    with pytest.raises(ValueError, match="mine gives other answers"):
        run(defined(MENDED + " + np.random.default_rng().uniform(0.1, 0.2)"))
    assert pb.load("grid.h5").identical(before)


def test_a_random_one_goes_by_its_code(folder, computed):
    body = "return np.random.default_rng().uniform(1, 2)"
    run(defined(body))
    unfinish("grid.h5")
    computed.clear()
    assert (run(defined(body)).done.all(), computed) == (True, [2])
    with pytest.warns(UserWarning, match="its code differs"):
        run(defined(body + " + 1"))


def test_one_that_strays_now_and_then_is_still_itself(folder):
    body = MENDED + " + 0.1 * next(strays)"
    before = run(defined(body, strays=itertools.cycle([0])))
    assert run(defined(body, strays=itertools.cycle([1, 1, 0]))).identical(before)


def moved_by(shifts):
    """An estimator whose code stays the same, while a library moves its first few answers."""
    starts = [pb.simulate(t, shots=20, replications=2)[0][:, 0] for t in (1, 2)]
    table = np.array([np.ravel(starts), np.resize(shifts, 4)])
    library = np.poly1d([0])  # What an installed library's object holds is out of sight.
    library.table = table
    body = MENDED + " + library.table[1] @ (library.table[0] == plus[0])"
    return defined(body, library=library)


@pytest.mark.parametrize("shifts", [9e-4, [0.1, 0, 0, 0]], ids=["all a little", "one far"])
def test_rounding_is_no_change(folder, shifts):
    before = run(moved_by(0))
    assert run(moved_by(shifts)).identical(before)


def test_the_more_precise_an_estimator_the_less_its_answers_may_move(folder):
    body = "return pb.estimate(plus, minus, 'ellipse-trace').theta + shift[0]"
    run(defined(body, pb=pb, shift=np.zeros(1)), sigma=1e-4)
    with pytest.raises(ValueError, match="mine gives other answers"):
        run(defined(body, pb=pb, shift=np.full(1, 2e-5)), sigma=1e-4)


def test_more_than_rounding_is_a_change(folder):
    run(moved_by(0))
    with pytest.raises(ValueError, match="mine gives other answers"):
        run(moved_by(1.1e-3))
    with pytest.warns(UserWarning, match="some of its trial answers differ.*computed again"):
        run(moved_by([0.1, 0.1, 0, 0]))


def test_failures_whose_cause_has_gone_are_computed_again(folder):
    mine = defined("return np.loadtxt('calibration.txt') if plus[0] < 0.5 else 1.0")
    assert run(mine).failed.sum() > 100
    np.savetxt("calibration.txt", [1.0])
    with pytest.warns(UserWarning, match="some of its trial answers differ"):
        assert run(mine).failed.sum() == 0


def test_another_value_that_no_trial_shows_is_named(folder):
    body = MENDED + " + (plus[1] > LIMIT)"
    before = run(defined(body, LIMIT=5))
    with pytest.warns(UserWarning, match="Cannot tell .* another value of LIMIT.* cells are kept"):
        assert run(defined(body, LIMIT=6)).identical(before)


def test_an_edited_array_is_named_and_a_scratch_array_is_not(folder):
    body = MENDED + " + 0 * np.add(plus, 1, out=scratch)[0] + (plus[1] > LIMITS[1])"
    before = run(defined(body, LIMITS=np.array([1.0, 5.0]), scratch=np.zeros(20)))
    assert run(defined(body, LIMITS=np.array([1.0, 5.0]), scratch=np.ones(20))).identical(before)
    with pytest.warns(UserWarning, match=r"it reads another value of LIMITS\. "):
        run(defined(body, LIMITS=np.array([1.0, 0.8]), scratch=np.zeros(20)))


def test_an_edit_of_a_rare_branch_in_a_cached_property_is_found(folder):
    def fitter(limit):
        text = (
            "class Fitter:\n"
            "    @functools.cached_property\n"
            "    def table(self):\n"
            f"        return lambda x: 0.5 * (0.8 < x < {limit})"
        )
        exec(text, scope := {"functools": functools, "__name__": "lab"})
        return defined(MENDED + " + fitter.table(plus[1])", fitter=scope["Fitter"]())

    assert run(fitter(0.83)).identical(run(fitter(0.83)))
    with pytest.warns(UserWarning, match="its code differs"):
        assert_same_results(run(fitter(0.82)), run(fitter(0.82), None))


def test_another_default_that_makes_trials_fail_is_an_edit(folder):
    body = "return 1 + (plus[0] / 9 if plus[1] > 0.5 else getattr(np, way)(plus) / 9)"
    run(defined(body, "plus, minus, way='mean'"))
    with pytest.warns(UserWarning, match="some of its trial answers differ.*earlier-1"):
        run(defined(body, "plus, minus, way='maen'"))


def test_a_leftover_of_another_version_does_not_lend_its_digest_to_the_file(folder):
    run(defined(FAULTY))
    run(defined(MENDED), "grid.h5.extending")
    with pytest.warns(UserWarning, match="extending is left from another run"):
        pb.run(pb.study("grid.h5", estimators="ellipse-trace"), "grid.h5", extend=True)
    with pytest.warns(UserWarning, match="its code differs"):
        assert run(defined(MENDED), extend=True).failed.sel(estimator="mine").sum() == 0


def test_shards_whose_defaults_come_from_two_nodes_merge(folder):
    for number in (1, 2):
        mine = defined(MENDED, f"plus, minus, scratch='node-{number}'")
        pb.run(
            dataclasses.replace(SCAN, estimators=mine), f"{number}.h5", shard=(number, 2), workers=1
        )
    with pytest.warns(
        UserWarning, match="another value of scratch's default. The cells are merged"
    ):
        assert pb.merge(["1.h5", "2.h5"], "all.h5").done.all()


@pytest.mark.parametrize("more", [{}, {"theta": [1, 2, 3], "extend": True}], ids=str)
def test_keep_cells_keeps_them_and_the_file_remembers(folder, computed, more):
    before = run(defined(FAULTY))
    computed.clear()
    with pytest.warns(UserWarning, match="its code differs, but keep_cells was given"):
        grid = run(defined(MENDED), keep_cells=True, **more)
    assert (grid.sel(theta=[1, 2]).equals(before), computed) == (True, [2] * bool(more))
    assert "keep_cells" in json.loads(grid.mixed_functions)["mine"]
    assert run(defined(MENDED), **more).identical(grid)
    assert pb.merge("grid.h5", "copy.h5").mixed_functions == grid.mixed_functions
    with pytest.warns(UserWarning, match="computed again"):
        assert "mixed_functions" not in run(defined(FAULTY), **more).attrs


def test_keep_cells_records_nothing_of_the_same_function_and_refuses_another(folder):
    before = run(defined(MENDED))
    assert run(defined(MENDED), keep_cells=True).identical(before)
    with pytest.raises(pb.InputError, match="mine gives other answers"):
        run(defined(MENDED + " + 0.1"), keep_cells=True)
    run(defined(MENDED + " + 0.1"), "other.h5")
    with pytest.raises(pb.InputError, match="most of its trial answers differ"):
        pb.merge(["grid.h5", "other.h5"], "all.h5", keep_cells=True)
    with pytest.raises(pb.InputError, match="Give one"):
        pb.run(SCAN, "grid.h5", keep_cells=True, overwrite=True)


def test_cells_that_are_added_in_doubt_are_recorded_too(folder):
    body = MENDED + " + (plus[1] > LIMIT)"
    run(defined(body, LIMIT=5))
    unfinish("grid.h5")
    with pytest.warns(UserWarning, match="Cannot tell"):
        grid = run(defined(body, LIMIT=6))
    assert json.loads(grid.mixed_functions) == {"mine": "it reads another value of LIMIT"}


def test_the_commands_take_keep_cells(cli, folder):
    warnings.simplefilter("default")
    run(defined(FAULTY), "a.h5", theta=1)
    run(defined(MENDED), "b.h5", theta=2)
    assert "say so with --keep-cells" in cli("merge a.h5 b.h5 -o all.h5").err
    assert "all cells are done" in cli("merge a.h5 b.h5 -o all.h5 --keep-cells").out
    assert "may mix two versions of mine: its code differs" in cli("show all.h5").out
    assert "may mix" not in cli("show a.h5").out
    for body, options in ((FAULTY, ""), (MENDED, "--keep-cells")):
        (folder / "lab.py").write_text(f"def mine(plus, minus):\n    {body}")
        ran = cli("run --theta 1 --estimators lab:mine --replications 200 --workers 1", options)
        assert ran.status == 0
        del sys.modules["lab"]
    assert pb.load("grid.h5").failed.sum() > 0


def test_code_under_another_python_is_compared_only_where_it_is_equal(folder, monkeypatch):
    before = run(defined(FAULTY))
    monkeypatch.setattr(platform, "python_version", lambda: "3.99.0")
    assert run(defined(FAULTY)).identical(before)
    with pytest.warns(UserWarning, match=r"Cannot tell .* with code under 3\.99\.0"):
        assert run(defined(MENDED)).identical(before)


def test_a_dry_run_warns_too(cli, folder):
    command = "run --theta 1 --estimators lab:mine --replications 4 --workers 1"
    for body, options in ((FAULTY, ""), (MENDED, "--dry-run")):
        (folder / "lab.py").write_text(f"def mine(plus, minus):\n    {body}")
        with warnings.catch_warnings(action="always"):
            _, out, err = cli(command, options)
            del sys.modules["lab"]
    assert ("(1 to compute)" in out, "lab:mine has changed" in err) == (True, True)
