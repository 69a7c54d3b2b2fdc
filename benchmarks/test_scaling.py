"""Time and memory against the size of a scan, and against the number of workers. Linux only."""

import contextlib
import json
import subprocess
import time

import numpy as np
import pytest

import peac_bench as pb
from tests.support import python

# Waits for a line, so that several copies can start together once they are all warm.
PROGRAM = """
import json, re, sys, time
import peac_bench as pb

path, workers, scan = sys.argv[1], int(sys.argv[2]), pb.Scan(**json.loads(sys.argv[3]))
pb.run(pb.Scan(theta=1, estimators=scan.estimators, replications=2))
print(flush=True)
input()
wall, cpu, caller = time.perf_counter(), time.process_time(), time.thread_time()
pb.run(scan, path, workers=workers, overwrite=True)
# getrusage would report the peak of the parent, if that is higher.
peak = re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]
print(json.dumps({
    "wall": time.perf_counter() - wall,
    "cpu": time.process_time() - cpu,
    "caller": time.thread_time() - caller,
    "megabytes": int(peak) * 1024 / 1e6,
}))
"""


def measure(folder, workers, copies=1, **settings):
    arguments = workers, json.dumps({"estimators": "peac-lsq"} | settings)
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(
                python("-c", PROGRAM, folder / f"{n}.h5", *arguments, stdin=subprocess.PIPE)
            )
            for n in range(copies)
        ]
        for process in processes:
            process.stdout.readline()
        for process in processes:
            print(file=process.stdin, flush=True)
        return [json.loads(process.stdout.readline()) for process in processes]


def test_two_workers_against_two_separate_runs(tmp_path, report):
    shares = []
    for _ in range(5):
        apart = measure(tmp_path, workers=1, copies=2, theta="0.5pi:pi:100")
        [together] = measure(tmp_path, workers=2, theta="0.5pi:pi:200")
        shares.append(2 / together["wall"] / sum(1 / each["wall"] for each in apart))
    report(f"{np.median(shares):.0%} of their throughput")
    assert np.median(shares) >= 0.9


@pytest.mark.parametrize(
    "more", [{"theta": "2:3:100"}, {"replications": 10_000}, {"shots": 3000}], ids=str
)
def test_ten_times_the_work(tmp_path, report, more):
    def seconds(**settings):
        scan, began = pb.Scan(**{"theta": "2:3:10"} | settings), time.perf_counter()
        pb.run(scan, tmp_path / "grid.h5", workers=1, overwrite=True)
        return time.perf_counter() - began

    seconds()
    factor = np.median([2 / (seconds() + seconds()) * seconds(**more) for _ in range(3)])
    report(f"{factor:.1f} times the time")
    assert factor <= 11


def test_a_hundred_thousand_cells(tmp_path, report):
    [cost] = measure(tmp_path, workers=2, theta="0.1:3:1000", sigma="0.03:0.1:100", replications=2)
    report(f"{cost['megabytes']:.0f} MB; the caller spends {cost['caller'] * 10:.0f} µs a cell")
    assert cost["megabytes"] < 500


def test_one_cell_of_a_million_replications(tmp_path, report):
    [cost] = measure(tmp_path, workers=2, theta=2.5, replications=10**6)
    report(f"{cost['megabytes']:.0f} MB, {cost['cpu'] / cost['wall']:.2f} cores busy")
    assert cost["megabytes"] < 500
    assert cost["cpu"] / cost["wall"] > 1.7


@pytest.mark.parametrize("backend", ["threads", "dask"])
def test_what_the_caller_spends_on_a_cell(tmp_path, report, backend):
    """All of this process's time but the workers', so Dask's scheduler is included."""
    scan = pb.Scan(theta="0.5pi:pi:400", estimators="peac-lsq")
    with contextlib.ExitStack() as stack:
        client = None
        if backend == "dask":
            distributed = pytest.importorskip("distributed")
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            client = stack.enter_context(
                distributed.Client(n_workers=2, threads_per_worker=1, **local)
            )
        pb.run(pb.Scan(theta="1:2:20", estimators="peac-lsq"), scheduler=client)
        began = time.process_time()
        work = float(pb.run(scan, tmp_path / "grid.h5", scheduler=client).seconds.sum())
        own = time.process_time() - began - (0 if client else work)
    report(f"{own / 400 * 1e3:.2f} ms beside {work / 400 * 1e3:.0f} ms: {work / own:.0f} workers")
    assert own < work / 2
