"""A file with the digests of 0.4.0, which counted defaults and whole helper modules as code."""

import dataclasses
import platform
import shutil

import pytest

import peac_bench as pb
from tests.release import richer_functions as theirs
from tests.support import REFERENCE, assert_same_results, unfinish

pytestmark = pytest.mark.filterwarnings("error", "ignore:The file was begun", "ignore:The files")
comparable = pytest.mark.skipif(
    platform.python_version() != "3.11.7", reason="the file holds bytecode of Python 3.11.7"
)


@pytest.fixture
def old(folder):
    return pb.load(shutil.copy(REFERENCE / "format-2-first-digests.h5", "old.h5"))


def doubted(warned):
    texts = (str(each.message) for each in warned)
    return {text.split()[3] for text in texts if text.startswith("Cannot tell whether")}


@pytest.mark.parametrize("action", ["resume", "extend", "merge"])
def test_no_unchanged_function_is_computed_again(old, computed, action):
    wider = dataclasses.replace(theirs.SCAN, theta=[2.0, 2.8, 3.0])
    with pytest.warns(UserWarning, match="Cannot tell whether"):  # noqa: PT031
        if action == "resume":
            unfinish("old.h5")
            grid = pb.run(theirs.SCAN, "old.h5", workers=1)
        elif action == "extend":
            grid = pb.run(wider, "old.h5", extend=True, workers=1)
        else:
            pb.run(dataclasses.replace(wider, theta=3.0), "new.h5", workers=1)
            grid = pb.merge(["old.h5", "new.h5"], "old.h5")
    assert len(computed) == 1
    assert grid.isel(theta=0).equals(old.isel(theta=0))
    assert_same_results(grid, pb.run(wider, workers=1).sel(theta=grid.theta))


@comparable
def test_only_what_it_did_not_record_gets_a_warning(old):
    with pytest.warns(UserWarning, match="version 0.4.0") as warned:
        assert pb.run(theirs.SCAN, "old.h5").identical(old)
    assert doubted(warned) == {"with_an_array", "with_a_helper", "Cached"}


def test_another_default_is_no_edit(old, monkeypatch):
    monkeypatch.setattr(theirs.with_a_default, "__defaults__", ("node-2",))
    scan = pb.study("old.h5", estimators=theirs.with_a_default)
    with pytest.warns(UserWarning, match="Cannot tell whether with_a_default"):
        assert pb.run(scan, "old.h5", extend=True).identical(old)


@comparable
def test_an_edit_of_a_plain_function_is_still_found(old, computed):
    def plain(plus, minus):
        return 1 + plus[0] / 9 + (plus[1] > 5)

    with pytest.warns(UserWarning, match="plain has changed: its code differs"):
        pb.run(pb.study("old.h5", estimators=plain), "old.h5", extend=True, workers=1)
    assert computed == [1, 1]
