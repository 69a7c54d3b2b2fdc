import contextlib
import functools
import itertools
import os
import signal
import sys
import threading

import numba
import numpy as np
import pytest

import peac_bench as pb
from tests.support import assert_same_results

MODULE = """
import numpy as np

def correlation(plus, minus):
    return np.arccos(np.corrcoef(plus, minus)[0, 1])
"""


def run(*estimators, path=None, workers=1):
    scan = pb.Scan(theta=[1.0, 2.0], estimators=estimators, replications=200, keep_estimates=True)
    return pb.run(scan, path, workers=workers)


def test_sees_the_same_shots_and_cannot_alter_them():
    def vandal(plus, minus):
        theta = pb.estimate(plus, minus, "ellipse-algebraic").theta
        plus[:] = 0
        return theta

    grid = run(vandal, "ellipse-algebraic")
    assert grid.estimator.values.tolist() == ["vandal", "ellipse-algebraic"]
    assert not grid.failed.any()
    np.testing.assert_array_equal(*grid.estimate)


@pytest.mark.slow
def test_modules_of_the_current_folder_and_jitted_functions_run_in_workers(folder):
    (folder / "mine.py").write_text(MODULE)

    @numba.njit
    def jitted(plus, minus):
        return np.arccos(np.sum(plus * minus) / np.sqrt(np.sum(plus**2) * np.sum(minus**2)))

    grid = run("mine:correlation", jitted, workers=2)
    assert abs(grid.bias).max() < 0.03
    assert_same_results(grid, run("mine:correlation", jitted))


def test_plain_python_runs_in_other_processes(folder):
    def sign(plus, minus):
        (folder / f"{os.getpid()}.pid").touch()
        return 1.0

    assert (run(sign, workers=2).estimate == 1).all()
    assert {int(each.stem) for each in folder.glob("*.pid")} - {os.getpid()}


@pytest.mark.parametrize("workers", [1, 2])
def test_exceptions_are_counted_and_the_first_is_shown(workers):
    def moody(plus, minus):
        return 1 / 0 if plus[0] > 0.5 else 1.0

    with pytest.warns(RuntimeWarning, match="(?s)moody.*Traceback.*ZeroDivisionError") as shown:
        grid = run(moody, workers=workers)
    assert len(shown) == 1
    expected = [np.sum(pb.simulate(theta, replications=200)[0][:, 0] > 0.5) for theta in (1, 2)]
    assert grid.failed.values.ravel().tolist() == expected
    assert grid.bias.values.ravel().tolist() == [0, -1]


@pytest.mark.parametrize("returned", [-0.1, 3.2, np.nan, None, "1", np.ones(2), 1j])
def test_one_that_always_fails_stops_the_run_before_a_file_is_made(folder, returned):
    with pytest.raises(ValueError, match="failed on all"):
        run(lambda plus, minus: returned, path="grid.h5")
    assert not list(folder.iterdir())


def test_a_file_goes_on_only_with_a_function_that_answers_as_before(folder):
    state = {"calls": 0, "value": 1.0}

    def constant(plus, minus):
        state["calls"] += 1
        return state["value"]

    assert_same_results(run(constant, path="grid.h5"), run(constant, path="grid.h5"))
    state["value"] = 2.0
    with pytest.raises(ValueError, match="constant gives other answers"):
        run(constant, path="grid.h5")


def test_a_random_one_is_warned_of():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="different answers for the same shots"):
        run(functools.partial(lambda plus, minus, top: rng.uniform(0, top), top=3))


def test_exiting_is_a_failure_and_a_crash_is_explained():
    with pytest.warns(RuntimeWarning, match="SystemExit"):
        assert run(lambda plus, minus: sys.exit() if plus[0] > 0.5 else 1.0).failed.all()
    caller = os.getpid()
    with pytest.raises(ChildProcessError, match="worker process died"):
        run(lambda plus, minus: 1.0 if os.getpid() == caller else os._exit(3), workers=2)


def test_one_that_swallows_ctrl_c_neither_stops_it_nor_spoils_a_cell(folder):
    calls = itertools.count()

    def greedy(plus, minus):
        with contextlib.suppress(BaseException):
            if next(calls) == 150:
                signal.raise_signal(signal.SIGTERM)
            return 1.0
        return 2.0

    with pytest.raises(SystemExit):
        run(greedy, path="grid.h5")
    assert not pb.load("grid.h5").done.any()
    assert (run(greedy, path="grid.h5").estimate == 1).all()


def test_a_module_that_another_hides_is_explained(folder):
    (folder / "colorsys.py").write_text(MODULE)
    with pytest.raises(ValueError, match=r"rename colorsys\.py"):
        pb.Scan(estimators="colorsys:correlation")


def test_one_that_cannot_travel_is_explained():
    lock = threading.Lock()
    with pytest.raises(ValueError, match="use one worker"):
        run(lambda plus, minus: float(lock.locked()), workers=2)


@pytest.mark.parametrize("reference", ["absent:function", "math:absent", "math:pi", ":"])
def test_a_bad_reference_is_refused(folder, reference):
    with pytest.raises(ValueError, match=reference):
        pb.Scan(estimators=reference)
