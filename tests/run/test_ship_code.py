"""Users' functions on workers that cannot see the caller's folder."""

import os
import random
import sys

import pytest

import peac_bench as pb
from peac_bench._run import ship_code
from tests.support import assert_same_results

FILES = {
    "helper.py": "from lab import tools\ndef angle():\n    return tools.ANGLE",
    "lab/__init__.py": "from . import tools",
    "lab/tools.py": "from loose.values import ANGLE",
    "loose/values.py": "ANGLE = 1.25",
    "unrelated.py": "",
    "at_top.py": "import helper, json, numpy\ndef fit(p, m):\n    return helper.angle()",
    "inside.py": "def fit(p, m):\n    from helper import angle\n    return angle()",
    "jitted.py": "import numba\nfrom lab import tools\nfit = numba.njit(lambda p, m: tools.ANGLE)",
}
SENT = {"helper", "lab", "lab.tools", "loose", "loose.values"}
BY_NAME = "import importlib\ndef fit(p, m):\n    return importlib.import_module('helper').angle()"


def forget():
    for name in SENT:
        sys.modules.pop(name, None)


@pytest.fixture
def project(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    sys.path.append(str(folder))
    yield folder
    forget()


def mean_estimate(estimator, **where):
    grid = pb.run(pb.Scan(theta=1, estimators=estimator, replications=4), **where)
    assert not grid.failed.any()
    return 1 + grid.bias.item()


def sent_with(function):
    return ship_code.collect_modules(ship_code.imported_by([function])).keys()


@pytest.mark.parametrize("module", ["at_top", "inside"])
def test_just_the_local_modules_that_a_function_imports_are_sent(project, module):
    __import__("unrelated")
    assert sent_with(__import__(module).fit) == {module, *SENT}


@pytest.mark.parametrize("decorator", ["", "@numba.njit"])
def test_a_notebooks_function_brings_its_modules_too(project, decorator):
    cell = {"__name__": "__main__"}
    exec(f"import numba, helper\n{decorator}\ndef fit(p, m):\n    return helper.angle()", cell)
    assert sent_with(cell["fit"]) == SENT


def test_a_large_package_is_left_to_be_installed(project):
    (project / "lab/table.py").write_text("#" * ship_code._MOST_BYTES)
    assert sent_with(__import__("inside").fit) == {"inside", "helper"}


@pytest.mark.slow
def test_modules_beside_a_function_reach_the_workers_and_so_does_an_edit(cluster, project):
    cluster.add_workers(1)
    for module in ("at_top", "inside", "jitted"):
        assert mean_estimate(f"{module}:fit", scheduler=cluster.client) == 1.25
    assert mean_estimate("inside:fit", scheduler=cluster.client) == 1.25
    (project / "loose/values.py").write_text("ANGLE = 2.5")
    forget()
    assert mean_estimate("inside:fit", scheduler=cluster.client) == 2.5


@pytest.mark.slow
def test_an_edit_also_reaches_processes_that_an_earlier_run_started(project):
    assert mean_estimate("at_top:fit", workers=2) == 1.25
    (project / "loose/values.py").write_text("ANGLE = 2.5")
    forget()
    assert mean_estimate("inside:fit", workers=2) == 2.5


@pytest.mark.slow
def test_a_function_that_works_only_here_is_refused_before_a_file_is_made(cluster, project, cli):
    cluster.add_workers(1)
    (project / "angle.txt").write_text("1")
    (project / "by_name.py").write_text(BY_NAME)
    (project / "data.py").write_text("ANGLE = float(open('angle.txt').read())")
    (project / "reads.py").write_text("import data\ndef fit(p, m):\n    return data.ANGLE")
    (project / "draws.py").write_text(
        "def shots(rng):\n    return rng.normal(int(open('angle.txt').read()), 1, (2, 300))"
    )
    for options, cause in {
        "--estimators by_name:fit": "No module named 'helper'",
        "--estimators reads:fit": "angle.txt",
        "--estimators ellipse-algebraic --simulator draws:shots": "angle.txt",
    }.items():
        finished = cli("run --theta 1 --scheduler", cluster.address, options)
        assert finished.status == 1
        assert finished.err.startswith("Error: Your function")
        assert "on every worker" in finished.err
        assert cause in finished.err
        assert not list(project.glob("*grid.h5*"))


@pytest.mark.slow
def test_an_import_that_the_trial_does_not_reach_spoils_no_cell(cluster, project):
    def rarely(plus, minus):
        return __import__("helper").angle() if plus[0] > 0.95 else 1.0

    cluster.add_workers(1)
    with pytest.raises(ChildProcessError, match=r"(?s)lacks a module for rarely.*'helper'"):
        pb.run(pb.Scan(theta=[1, 2], estimators=rarely), "grid.h5", scheduler=cluster.client)
    assert not (pb.load("grid.h5").failed > 0).any()


@pytest.mark.slow
def test_one_worker_on_which_a_function_fails_spoils_no_cell(cluster, folder):
    def fussy(plus, minus):
        return float(os.environ.get("ANGLE", "1"))

    cluster.add_workers(1)
    cluster.add_workers(1, "os.environ['ANGLE'] = 'none'")
    with pytest.raises(ChildProcessError, match="works here, but not for a worker"):
        pb.run(pb.Scan(estimators=fussy, replications=50), "grid.h5", scheduler=cluster.client)
    assert not (folder / "grid.h5").exists() or not (pb.load("grid.h5").failed > 0).any()


OFFSET = """
import os
import numpy as np
import settings

def offset():
    return settings.OFFSET + float(os.environ.get("OFFSET", 0))

def fit(plus, minus):
    return 1 + offset()

def shots(rng, theta):
    return np.cos(rng.uniform(0, 7, 300) + np.c_[0, theta + offset()].T)
"""


@pytest.mark.slow
@pytest.mark.parametrize("where", ["processes", "cluster"])
@pytest.mark.parametrize("cause", ["memory", "edit", "environment"])
def test_what_only_the_caller_has_spoils_no_cell(request, folder, monkeypatch, where, cause):
    (folder / "settings.py").write_text(f"OFFSET = {0.3 if cause == 'edit' else 0}")
    (folder / "lab_offset.py").write_text(OFFSET)
    options = {"workers": 2}
    if where == "cluster":
        (cluster := request.getfixturevalue("cluster")).add_workers(1)
        options = {"scheduler": cluster.client}
    assert mean_estimate(lambda plus, minus: 1.0, **options) == 1  # The workers are running now.
    scans = {
        "estimator lab_offset:fit": pb.Scan(theta=1, estimators="lab_offset:fit", replications=4),
        "simulator lab_offset:shots": pb.Scan(
            theta=1, estimators="ellipse-algebraic", simulator="lab_offset:shots", replications=4
        ),
    }
    if cause == "memory":
        sys.modules["settings"].OFFSET = 0.3
    elif cause == "edit":
        (folder / "settings.py").write_text("OFFSET = 0")
    else:
        monkeypatch.setenv("OFFSET", "0.3")
    for name, scan in scans.items():
        alone = pb.run(scan, workers=1)
        assert alone.bias.item() == pytest.approx(0.3)
        try:
            assert_same_results(pb.run(scan, "grid.h5", **options), alone)
        except ChildProcessError as error:
            message = str(error)
        else:  # After an error, joblib starts new processes, and those inherit the environment.
            assert (cause, where, name[:9]) == ("environment", "processes", "simulator")
            continue
        assert f"{name} gives other answers" in message
        assert "that only this process has" in message
        assert not list(folder.glob("*grid.h5*"))


@pytest.mark.slow
def test_rounding_is_no_difference_and_a_random_function_still_runs():
    caller = os.getpid()
    rounded = mean_estimate(lambda p, m: 1 + 1e-6 * (os.getpid() != caller), workers=2)
    assert rounded == pytest.approx(1 + 1e-6, abs=1e-12)
    with pytest.warns(UserWarning, match="different answers for the same shots"):
        assert 1 < mean_estimate(lambda p, m: 1 + random.SystemRandom().random(), workers=2) < 2
