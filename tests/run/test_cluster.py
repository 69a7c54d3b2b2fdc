import contextlib
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

import peac_bench as pb
from tests.support import assert_same_results, python, wait_until

SCAN = pb.Scan(theta="0.1:3:150", replications=300, keep_estimates=True)
ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two worker processes, in a folder that the caller does not use."""
    home = tmp_path_factory.mktemp("cluster")
    file, quiet = home / "scheduler.json", {"cwd": home, "stderr": subprocess.DEVNULL}
    common = (*ON_LOOPBACK, "--scheduler-file", file)
    with contextlib.ExitStack() as stack:
        scheduler, *workers = (
            stack.enter_context(python("-m", "dask", *command.split(), *common, **quiet))
            for command in ("scheduler --port 0", *["worker --no-nanny --nthreads 1"] * 2)
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, scheduler, workers


def run_and_kill(address, victim, path):
    with ThreadPoolExecutor() as thread:
        running = thread.submit(pb.run, SCAN, path, scheduler=address)
        wait_until(lambda: running.done() or (path.exists() and pb.load(path).done.any()))
        victim.kill()
        assert not running.done(), running.exception()
        return running.result(timeout=200)


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(cluster, folder):
    address, _, workers = cluster
    assert_same_results(run_and_kill(address, workers[0], folder / "grid.h5"), pb.run(SCAN))

    # The survivor has no copy of this module.
    (folder / "mine.py").write_text("def first(plus, minus):\n    return abs(plus[0])")
    scan = pb.Scan(theta=[1, 2], estimators="mine:first", precision=0.01)
    with distributed.Client(address, set_as_default=False) as client:
        assert_same_results(pb.run(scan, scheduler=client), pb.run(scan, workers=1))
        assert client.status == "running"


@pytest.mark.slow
def test_a_lost_scheduler_is_explained_and_the_run_can_be_resumed(cluster, folder):
    address, scheduler, _ = cluster
    with pytest.raises(ConnectionError, match="cluster was lost"):
        run_and_kill(address, scheduler, folder / "grid.h5")
    assert pb.run(SCAN, "grid.h5").done.all()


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
