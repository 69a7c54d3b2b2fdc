"""A file that holds the `joint-robust` of 0.2.0, which had no correlation of the two noises."""

import dataclasses
import json
import shutil

import h5py
import pytest
import xarray as xr

import peac_bench as pb
from tests.support import REFERENCE, assert_same_results, scan_of, unfinish

pytestmark = pytest.mark.filterwarnings("error", "ignore:The file was begun", "ignore:The files")
EARLIER = "earlier definition of joint-robust"


@pytest.fixture
def old(folder):
    return pb.load(shutil.copy(REFERENCE / "format-2-first-robust.h5", "old.h5"))


def robust(grid):
    return grid.sel(estimator=["joint-robust"])


def test_it_opens_as_it_is_and_show_says_so(old, cli):
    xr.testing.assert_identical(pb.run(scan_of(old), "old.h5"), old)
    assert "joint-robust has been redefined" in cli("show old.h5").out
    assert not robust(pb.run(scan_of(old), "new.h5")).bias.equals(robust(old).bias)
    assert "redefined" not in cli("show new.h5").out


def test_adding_another_estimator_keeps_its_cells_and_remembers_what_they_are(old, cli):
    scan = dataclasses.replace(scan_of(old), estimators="ellipse-trace")
    assert_same_results(robust(pb.run(scan, "old.h5", extend=True)), robust(old))
    assert "redefined" in cli("show old.h5").out
    with pytest.warns(UserWarning, match=EARLIER):
        pb.run(dataclasses.replace(scan, theta=1), "old.h5", extend=True)


@pytest.mark.parametrize("extend", [False, True], ids=["resumed", "extended"])
def test_more_of_its_cells_replace_them_all(old, extend):
    scan = dataclasses.replace(scan_of(old), theta=[1, 2, 2.8]) if extend else scan_of(old)
    unfinish("old.h5")
    with pytest.warns(UserWarning, match=f"{EARLIER}.*computed again"):
        grid = pb.run(scan, "old.h5", extend=extend)
    assert_same_results(robust(grid), robust(pb.run(scan)))
    assert grid.seconds.sel(estimator="ellipse-algebraic", theta=2).equals(old.seconds[0, 0])
    assert json.loads(grid.estimator_revisions)["joint-robust"] == 2


@pytest.mark.parametrize("paths", [["old.h5", "new.h5"], ["new.h5", "old.h5"]], ids=str)
def test_merging_keeps_only_the_newer(old, paths):
    pb.run(dataclasses.replace(scan_of(old), theta=1), "new.h5")
    with pytest.warns(UserWarning, match=f"old.h5 holds an {EARLIER}"):
        assert pb.merge(paths, "both.h5").done.values.ravel().tolist() == [1, 0, 0]
    scan = dataclasses.replace(scan_of(old), theta=[1, 2, 2.8])
    assert_same_results(robust(pb.run(scan, "both.h5")), robust(pb.run(scan)))
    assert_same_results(pb.merge("old.h5", "copy.h5"), old)


def test_a_definition_of_a_later_release_is_not_replaced(old):
    with h5py.File("old.h5", "r+") as file:
        file.attrs["estimator_revisions"] = '{"joint-robust": 99}'
    unfinish("old.h5")
    with pytest.raises(ValueError, match="Upgrade"):
        pb.run(scan_of(old), "old.h5")


def test_merging_into_it_loses_nothing_unasked(old):
    pb.run(dataclasses.replace(scan_of(old), theta=1), "new.h5")
    with pytest.raises(ValueError, match="would lose its cells"):
        pb.merge(["old.h5", "new.h5"], "old.h5")
    xr.testing.assert_identical(pb.load("old.h5"), old)


def test_an_abandoned_extension_with_another_estimator_is_no_obstacle(folder):
    scan = pb.Scan(theta=2, estimators="ellipse-algebraic", replications=2)
    pb.run(scan, "a.h5")
    pb.run(dataclasses.replace(scan, estimators="joint-mle"), "a.h5.extending")
    with pytest.warns(UserWarning, match="is left from another run"):
        grid = pb.run(dataclasses.replace(scan, estimators="peac-lsq"), "a.h5", extend=True)
    assert grid.estimator.values.tolist() == ["ellipse-algebraic", "peac-lsq"]
