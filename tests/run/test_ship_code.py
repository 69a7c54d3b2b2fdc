"""Users' functions on workers that cannot see the caller's folder."""

import os
import sys

import pytest

import peac_bench as pb
from peac_bench._run import ship_code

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
