"""A run that discards finished cells keeps the file that has them."""

import shutil
from pathlib import Path

import pytest

import peac_bench as pb
from tests.support import REFERENCE, assert_same_results, unfinish

pytestmark = pytest.mark.filterwarnings("error", "ignore:mine failed", "ignore:The file was begun")
SMALL = {"theta": [1, 2], "shots": 20, "replications": 40}


def run(factor, **options):
    """`factor` is the name by which the function divides, and can be mistyped."""
    text = f"def mine(plus, minus):\n    return 1 + plus[0] / (9 if plus[1] > 0.5 else {factor})"
    exec(text, scope := {"__name__": "lab"})
    return pb.run(pb.Scan(**SMALL, estimators=scope["mine"]), "grid.h5", workers=1, **options)


def names(folder):
    return sorted(each.name for each in folder.iterdir() if not each.name.startswith("."))


@pytest.mark.parametrize("has_links", [True, False])
def test_a_typo_does_not_cost_the_good_file(folder, monkeypatch, has_links):
    def refuse(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    good = run("9")
    with pytest.warns(UserWarning, match=r"has changed.* kept as grid\.h5\.earlier-1\."):
        bad = run("nine")
    assert bad.failed.sum() > bad.replications.sum() / 2
    with pytest.warns(UserWarning, match=r"kept as grid\.h5\.earlier-2\."):
        assert_same_results(run("9"), good)
    assert pb.load("grid.h5.earlier-1").identical(good)
    assert pb.load("grid.h5.earlier-2").identical(bad)


def test_overwrite_keeps_nothing(folder):
    run("9")
    run("nine", overwrite=True)
    assert names(folder) == ["grid.h5"]


def test_the_cells_of_a_redefined_estimator_are_kept_too(folder):
    old = pb.load(shutil.copy(REFERENCE / "format-2-first-robust.h5", "old.h5"))
    with pytest.warns(UserWarning, match=r"earlier definition.* kept as old\.h5\.earlier-1\."):
        pb.run(pb.study("old.h5", theta=1), "old.h5", extend=True)
    assert pb.load("old.h5.earlier-1").identical(old)


@pytest.fixture
def left(folder):
    """What an interrupted extension by ellipse-trace has left."""
    pb.run(pb.Scan(**SMALL, estimators="peac-lsq"), "grid.h5")
    pb.run(pb.study("grid.h5", estimators="peac-lsq,ellipse-trace"), "grid.h5.extending")
    unfinish("grid.h5.extending")
    return pb.load("grid.h5.extending")


@pytest.mark.parametrize(
    ("asked", "options"), [({}, {}), ({"theta": 3}, {"extend": True}), ({}, {"overwrite": True})]
)
def test_a_run_that_has_no_use_for_a_leftover_mentions_it(left, asked, options):
    with pytest.warns(UserWarning, match=r"grid\.h5\.extending is left from a run"):
        pb.run(pb.study("grid.h5", **asked), "grid.h5", **options)
    assert pb.load("grid.h5.extending").identical(left)


def test_another_extension_keeps_it_under_another_name(folder, left):
    with pytest.warns(UserWarning, match=r"kept as grid\.h5\.extending\.earlier-1\."):
        pb.run(pb.study("grid.h5", estimators="ellipse-taubin"), "grid.h5", extend=True)
    assert names(folder) == ["grid.h5", "grid.h5.extending.earlier-1"]
    assert pb.load("grid.h5.extending.earlier-1").identical(left)


def test_an_extension_that_includes_it_uses_it_up(folder, left, computed):
    pb.run(pb.study("grid.h5", estimators="ellipse-trace,ellipse-taubin"), "grid.h5", extend=True)
    assert (names(folder), sorted(computed)) == (["grid.h5"], [1, 2])
