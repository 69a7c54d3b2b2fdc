"""Workers that come, go and fail."""

import asyncio
import contextlib
import os
import signal
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import distributed
import numpy as np
import psutil
import pytest

import peac_bench as pb
from peac_bench._run import dask_workers
from tests.run.nursery import UNINSTALL, kill
from tests.support import assert_same_results, interruptible, wait_until

SCAN = pb.Scan(theta="0.1:3:6", estimators="ellipse-algebraic", replications=10)
# No test races a run: the run stalls, or puts off its crash, until the test has acted.
SIMULATORS = """
import os, time
import numpy as np

def shots(rng, theta):
    while "STALL" in os.environ and (calls.append(1) or len(calls) > TRIAL + 64):
        time.sleep(1)
    phase = rng.uniform(0, 7, 20)
    return np.cos([phase, phase + theta]) + rng.normal(0, 0.01, (2, 20))

def fatal(rng, theta):
    # In the middle cell alone, and not in the trial
    if "CRASH" in os.environ and (calls.append(1) or len(calls) > TRIAL) and theta == 2:
        while not os.path.exists(os.environ["CRASH"]):
            time.sleep(0.05)
        os._exit(3)
    return shots(rng, theta)

calls = []
TRIAL = 17  # Calls before a worker computes its first cell
"""
STALLING = "os.environ['STALL'] = ''"  # For a worker that stops in its seventh cell
SETTINGS = {"theta": "1:3:25", "shots": 20, "replications": 10, "estimators": "ellipse-algebraic"}
OPTIONS = " ".join(f"--{name} {value}" for name, value in SETTINGS.items()) + " --no-progress"


@pytest.fixture
def mine(folder):
    (folder / "mine.py").write_text(SIMULATORS)


def saved_cells():
    return int(pb.load("grid.h5").done.sum()) if Path("grid.h5").exists() else 0


@contextlib.contextmanager
def meanwhile(action, when=saved_cells):
    """Call `action` during the block, by default as soon as its run has saved a cell."""
    over = threading.Event()

    def act():
        wait_until(lambda: over.is_set() or when())
        assert not over.is_set(), "The run ended too early."
        action()

    with ThreadPoolExecutor() as thread:
        acting = thread.submit(act)
        try:
            yield
        finally:
            over.set()
        acting.result()


def waits(capsys):
    return "Waiting for one" in capsys.readouterr().err


def the_error(finished):
    """The only line of a failed command, apart from the notice that it waits."""
    (line,) = (each for each in finished.err.splitlines() if "Waiting for one" not in each)
    assert finished.status == 1
    return line


def assert_kept_and_resumable(simulator):
    assert 0 < saved_cells() < 25
    scan = pb.Scan(simulator=simulator, **SETTINGS)
    assert_same_results(pb.run(scan, "grid.h5", workers=1), pb.run(scan, workers=1))


@pytest.mark.slow
def test_a_cluster_changes_no_result_and_a_given_client_stays_open(cluster):
    cluster.add_workers(3)
    common = {"estimators": "ellipse-algebraic", "keep_estimates": True, "shots": [20, 300]}
    for scan in (
        pb.Scan(theta="0.1:3:100", replications=10, **common),
        pb.Scan(theta=1, replications=3000, **common),
        pb.Scan(theta=[1, 2, 3], replications=3000, precision=5e-4, **common),
    ):
        assert_same_results(pb.run(scan, scheduler=cluster.client), pb.run(scan, workers=1))
    assert cluster.client.status == "running"
    wait_until(lambda: not cluster.client.who_has())


@pytest.mark.slow
def test_the_caller_waits_for_a_first_worker_and_leaves_the_work_to_it(cluster, capsys):
    caller, calls = os.getpid(), []
    scan = pb.Scan(theta=[1, 2], estimators=lambda p, m: calls.append(os.getpid()) or 1.0)
    with meanwhile(lambda: cluster.add_workers(1), when=lambda: waits(capsys)):
        grid = pb.run(scan, scheduler=cluster.address)
    assert grid.bias.values.ravel().tolist() == [0, -1]
    assert 0 < calls.count(caller) < 200  # Only trials, of 2000 replications


@pytest.mark.slow
def test_a_wait_for_workers_says_what_to_check_and_ends_at_the_schedulers_limit(
    folder, capsys, monkeypatch
):
    monkeypatch.setattr(dask_workers, "_REMINDER_SECONDS", 0.1)
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({dask_workers._PATIENCE_SETTING: "5s"}),
        distributed.Client(n_workers=0, processes=False, **loopback) as client,
        pytest.raises(ChildProcessError, match=r"No worker came within 5 s.*squeue"),
    ):
        pb.run(SCAN, "grid.h5", scheduler=client)
    said = capsys.readouterr().err
    assert said.count("Waiting for one") == 1
    assert 1 <= said.count("Check that workers are queued") <= 6  # Of about ten looks
    assert not list(folder.iterdir())


@pytest.mark.slow
def test_a_cluster_that_grows_from_one_to_twelve_keeps_ten_busy(cluster, folder):
    log = folder / "naps"

    def nap(plus, minus):
        began = time.time()
        time.sleep(0.1)
        with log.open("a") as file:
            print(began, time.time(), os.getpid(), file=file)
        return 1.0

    cluster.add_workers(1)
    with meanwhile(lambda: cluster.add_workers(11)):
        scan = pb.Scan(theta="0.1:3:600", shots=2400, replications=4, estimators=nap)
        pb.run(scan, "grid.h5", scheduler=cluster.address)
    began, ended, process = np.loadtxt(log).T
    workers = set(process) - {os.getpid()}
    assert len(workers) == 12
    # From when the last has joined, to when the last tasks begin
    start = max(began[process == each].min() for each in workers)
    stop = ended.max() - dask_workers.Cluster.task_seconds
    assert stop - start > 5
    busy = np.sum(np.clip(ended, start, stop) - np.clip(began, start, stop)) / (stop - start)
    print(f"{busy:.1f} workers were busy for {stop - start:.0f} s")
    assert busy >= 10


@pytest.mark.slow
@pytest.mark.parametrize("politely", [False, True], ids=["killed", "retired"])
def test_all_workers_may_go_and_others_come(cluster, mine, capsys, politely):
    first = cluster.add_workers(2, STALLING)

    def replace():
        if politely:
            cluster.client.retire_workers(list(cluster.client.nthreads()))
        else:
            list(map(kill, first))
        wait_until(lambda: waits(capsys))
        time.sleep(1.5 if politely else 0)  # Beyond the patience, which is for crashes alone
        cluster.add_workers(2)

    patience = dask.config.set({dask_workers._PATIENCE_SETTING: "0.1s" if politely else None})
    scan = pb.Scan(simulator="mine:shots", **SETTINGS)
    with patience, meanwhile(replace):
        grid = pb.run(scan, "grid.h5", scheduler=cluster.address)
    assert_same_results(grid, pb.run(scan, workers=1))


@pytest.mark.slow
def test_a_function_with_a_large_table_is_sent_once_and_outlives_the_workers(cluster, mine):
    table, shots = np.ones(2_000_000), pb.Scan(simulator="mine:shots").simulator
    scan = pb.Scan(simulator=shots, **SETTINGS | {"estimators": lambda p, m: table[-1]})
    [first] = cluster.add_workers(1, STALLING)
    scheduler = psutil.Process(cluster.scheduler)
    before, during = scheduler.memory_info().rss, []

    def replace():
        during.append(scheduler.memory_info().rss)
        kill(first)
        cluster.add_workers(1)

    with meanwhile(replace):
        grid = pb.run(scan, "grid.h5", scheduler=cluster.address)
    assert_same_results(grid, pb.run(scan, workers=1))
    assert during[0] - before < 8 * table.nbytes  # 13 tasks were under way.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("workers", "message"), [(5, "died 4 times on the same task"), (1, "no other came within 1 s")]
)
def test_a_task_that_keeps_killing_its_workers_ends_the_run(cluster, mine, cli, workers, message):
    cue = Path("crash").absolute()
    cluster.add_workers(workers, f"os.environ['CRASH'] = {str(cue)!r}")
    with dask.config.set({dask_workers._PATIENCE_SETTING: "1s"}), meanwhile(cue.touch):
        finished = cli("run --simulator mine:fatal --scheduler", cluster.address, OPTIONS)
    assert message in the_error(finished)
    assert_kept_and_resumable("mine:fatal")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (UNINSTALL, "cannot import peac-bench"),
        ("import peac_bench._run.dask_workers as r; r.__version__ = '9.9'", "has peac-bench 9.9"),
    ],
    ids=["not installed", "another version"],
)
def test_a_worker_without_this_package_stops_the_run_before_a_file_is_made(
    cluster, cli, folder, setup, message
):
    cluster.add_workers(1, setup)
    finished = cli("run --estimators ellipse-algebraic --scheduler", cluster.address)
    assert message in the_error(finished)
    assert not list(folder.iterdir())


@pytest.mark.slow
def test_such_a_worker_that_joins_later_costs_no_finished_cell(cluster, mine, cli):
    cluster.add_workers(1, STALLING)
    with meanwhile(lambda: cluster.add_workers(1, UNINSTALL)):
        finished = cli("run --simulator mine:shots --scheduler", cluster.address, OPTIONS)
    assert "cannot import peac-bench" in the_error(finished)
    assert_kept_and_resumable("mine:shots")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("event", "status", "message"),
    [("lost scheduler", 1, "Error: The Dask cluster was lost"), ("SIGTERM", 143, "Stopped.")],
)
def test_a_run_that_is_cut_short_says_so_in_one_line(cluster, mine, event, status, message):
    cluster.add_workers(1, STALLING)
    command = f"run --simulator mine:shots --scheduler {cluster.address} {OPTIONS}"
    with interruptible(command) as caller:
        wait_until(saved_cells)
        if event == "SIGTERM":
            caller.send_signal(signal.SIGTERM)
        else:
            cluster.client.close()
            kill(cluster.scheduler)
        said = caller.communicate()[1]
    assert (caller.returncode, said[: len(message)], said.count("\n")) == (status, message, 1), said
    assert_kept_and_resumable("mine:shots")


@pytest.mark.slow
def test_what_closing_the_connection_cuts_short_is_not_logged(cluster, caplog):
    with dask_workers.connect(cluster.address) as client:
        timer = client.loop.asyncio_loop.create_future()
        timer.set_exception(TimeoutError())
    del timer
    assert "never retrieved" not in caplog.text


def test_an_unreachable_scheduler_is_explained(folder):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="Cannot reach a Dask scheduler"):
            pb.run(SCAN, "grid.h5", scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not list(folder.iterdir())


def test_a_missing_extra_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match="needs the extra 'dask'"):
        pb.run(SCAN, scheduler="unused")


@pytest.mark.slow
def test_an_asynchronous_client_is_refused_by_name(cluster):
    async def attempt():
        async with distributed.Client(cluster.address, asynchronous=True) as client:
            pb.run(SCAN, scheduler=client)

    with pytest.raises(ValueError, match="client is asynchronous"):
        asyncio.run(attempt())


@pytest.mark.slow
def test_a_worker_that_joins_late_with_other_answers_spoils_no_cell(cluster, mine):
    def fit(plus, minus):
        return float(os.environ.get("ANGLE", 1))

    scan = pb.Scan(simulator="mine:shots", **SETTINGS | {"estimators": fit})
    cluster.add_workers(1, STALLING)
    with (
        meanwhile(lambda: cluster.add_workers(1, "os.environ['ANGLE'] = '2'")),
        pytest.raises(ChildProcessError, match="estimator fit gives other answers"),
    ):
        pb.run(scan, "grid.h5", scheduler=cluster.address)
    assert_same_results(pb.run(scan, "grid.h5", workers=1), pb.run(scan, workers=1))
