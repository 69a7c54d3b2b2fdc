"""A result file supplies every setting that is not given, and runs nobody's code."""

import sys

import pytest

import peac_bench as pb
from tests.support import REFERENCE, assert_same_results, scan_of, shell_words, unfinish

pytestmark = pytest.mark.filterwarnings("default")
OWN = "--theta 1,2 --amplitude 0.5 --shots 40 --atoms 900 --seed 4 --replications 6"
LAB = """
import numpy as np
open("imported", "w").close()

def mine(plus, minus):
    return 1 + plus[0] / 9

def draw(rng, theta, width):
    return rng.normal(np.cos(np.add.outer([0, theta], np.arange(300))), width)
"""


@pytest.fixture
def old(cli):
    cli("run -o mine.h5 --estimators peac-lsq", OWN)
    return pb.load("mine.h5")


def test_adding_an_estimator_repeats_no_setting(cli, folder, old, computed):
    status, _, err = cli("run mine.h5 --estimators peac-mle --extend --no-progress")
    assert (status, err, computed) == (0, "", [1, 1])
    assert [each.name for each in folder.iterdir()] == ["mine.h5"]
    cli("run -o fresh.h5", OWN)
    assert_same_results(pb.load("mine.h5"), pb.load("fresh.h5"))


@pytest.mark.filterwarnings("error")
def test_python_does_the_same(old):
    assert pb.study("mine.h5") == scan_of(old)
    grid = pb.run(pb.study("mine.h5", sigma=0.1), "mine.h5", extend=True)
    assert_same_results(grid, pb.run(pb.study("mine.h5", sigma=[0.063, 0.1])))
    assert grid.done.size == 4


def test_alone_it_resumes_and_with_an_output_it_is_left_alone(cli, folder, old):
    unfinish("mine.h5")
    before = (folder / "mine.h5").read_bytes()
    assert cli("run mine.h5 --seed 5 -o other.h5").status == 0
    assert scan_of(pb.load("other.h5")) == pb.study("mine.h5", seed=5)
    assert (folder / "mine.h5").read_bytes() == before
    cli("run mine.h5")
    assert_same_results(pb.load("mine.h5"), old)


def test_a_shard_resumes_as_that_shard(cli):
    cli("run --shard 2/2", OWN)
    unfinish("grid-2-of-2.h5")
    for options in ("", "--shard 2/2"):
        assert cli("run grid-2-of-2.h5", options).out.startswith(
            "grid-2-of-2.h5: shard 2/2 is done"
        )
    assert "cannot be extended" in cli("run grid-2-of-2.h5 --theta 3").err


def test_an_extension_into_a_new_file_starts_from_the_old_cells(cli, folder, old, computed):
    command = "run mine.h5 --theta 3 --extend -o bigger.h5"
    assert "3 (1 to compute)" in cli(command, "--dry-run").out
    assert (cli(command, "--seed 5").status, (folder / "bigger.h5").exists()) == (2, False)
    assert (cli(command).status, computed) == (0, [1])
    assert pb.load("mine.h5").identical(old)
    assert_same_results(pb.load("bigger.h5"), pb.run(pb.study("mine.h5", theta=[1, 2, 3])))


@pytest.mark.parametrize("name", ["format-1.h5", "format-2.h5"])
def test_a_file_of_each_format_is_a_study(name):
    assert pb.study(REFERENCE / name) == scan_of(pb.load(REFERENCE / name))


def test_messages_advise_this_form(cli, old):
    assert "peac-bench run mine.h5 --extend" in cli("run -o mine.h5 --theta 3").err
    cli("run mine.h5 --theta 3 --sigma 0.1 -o more.h5")
    advice = cli("merge mine.h5 more.h5 -o all.h5").out.partition("peac-bench ")[2]
    assert "all 6 cells are done" in cli(*shell_words(advice)).out


def test_the_old_form_warns_of_each_default_before_it_adds_it(cli, old, monkeypatch):
    monkeypatch.setattr("peac_bench._run.run.sole_writer", lambda path: sys.exit(9))
    status, _, err = cli("run -o mine.h5 --seed 4 --estimators peac-mle --extend")
    assert status == 9
    assert (
        "adds to mine.h5: theta 51 values from 1.5708 to 3.14159; amplitude 0.824; shots 300; "
        "atoms inf; replications 1000 in place of 6. To take" in err
    )


def test_python_warns_of_a_default_but_not_of_the_same_value_if_it_is_given(old):
    given = {"theta": 1, "amplitude": 0.5, "atoms": 900, "seed": 4, "replications": 6}
    with pytest.warns(UserWarning, match=r"adds to mine\.h5: estimators peac-mle\. "):
        pb.run(pb.Scan(**given, shots=300), "mine.h5", extend=True)


def test_a_dry_run_says_what_is_added(cli, old):
    out = cli("run mine.h5 --sigma 0.1,0.2 --estimators peac-mle --extend --dry-run").out
    assert out.startswith("adds       sigma [0.1, 0.2]\nadds       estimators peac-mle\ncells ")
    assert "adds       nothing" in cli("run mine.h5 --theta 2 --extend --dry-run").out
    assert pb.load("mine.h5").identical(old)


@pytest.mark.parametrize(
    ("own", "more"),
    [
        ("--estimators lab:mine", "--theta 2"),
        ("--simulator lab:draw", "--estimators ellipse-trace"),
    ],
)
def test_a_users_function_is_not_imported_unless_it_is_given_again(cli, folder, own, more):
    (folder / "lab.py").write_text(LAB)
    width = "--parameter width=0.1" if "draw" in own else ""
    cli("run --theta 1 --replications 4 --workers 1", own, width)
    (folder / "imported").unlink()
    del sys.modules["lab"]

    assert cli("run grid.h5").status == 0
    for asked in (f"{more} --extend", "--overwrite"):
        status, _, err = cli("run grid.h5", asked)
        assert (status, own.split()[1] in err, "holds no code" in err) == (2, True, True)
    assert not (folder / "imported").exists()
    assert cli("run grid.h5 --extend --workers 1", own, more).status == 0
