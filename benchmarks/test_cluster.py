"""How many workers one caller can feed through a real Dask scheduler. Linux only."""

import contextlib
import time

import numpy as np
import psutil

import peac_bench as pb
from tests.run.nursery import open_cluster, open_nursery
from tests.support import python

WORKERS = 300
SCAN = {"theta": "0.5pi:pi:1000", "sigma": "0.03:0.1:300", "estimators": "peac-lsq"}
CELLS = 300_000


def seconds_per_cell():
    """What a real worker takes."""
    scan = pb.Scan(theta="0.5pi:pi:21", estimators=SCAN["estimators"])
    return float(np.median([pb.run(scan, workers=1).seconds.mean() for _ in range(3)]))


def watch(caller, scheduler, path):
    """From when the file is made: the time, and both processes' CPU time and megabytes."""
    processes, rows = [psutil.Process(caller.pid), psutil.Process(scheduler)], []
    while caller.poll() is None:
        if path.exists():
            with contextlib.suppress(psutil.NoSuchProcess):
                cpu = [sum(each.cpu_times()[:2]) for each in processes]
                memory = [each.memory_info().rss / 1e6 for each in processes]
                rows.append([time.monotonic(), *cpu, *memory])
        time.sleep(0.1)
    assert caller.returncode == 0, caller.stderr.read()
    return np.array(rows)[:, :3], np.array(rows)[:, 3:]


def test_one_caller_feeds_three_hundred_workers(tmp_path, report, monkeypatch):
    # As the manual advises. Dask's log of each worker would take a thousand tasks to fill.
    monkeypatch.setenv("DASK_DISTRIBUTED__ADMIN__LOW_LEVEL_LOG_LENGTH", "10")
    cell, path = seconds_per_cell(), tmp_path / "grid.h5"
    setup = f"from benchmarks.stand_in import take_over; take_over({cell / (1000 * 300)})"
    options = [f"--{name}={value}" for name, value in SCAN.items()]
    with open_nursery() as nursery, open_cluster(nursery, tmp_path) as cluster:
        cluster.add_workers(WORKERS, setup, per_process=WORKERS // 2)
        command = "-m", "peac_bench", "run", *options, "--scheduler", cluster.address, "-o", path
        with python(*command) as caller:
            times, memory = watch(caller, cluster.scheduler, path)
    assert pb.load(path).done.sum() == CELLS

    wall, own, schedulers = (times[-1] - times[0]) / CELLS
    report(f"a real cell takes {cell * 1e3:.0f} ms")
    for name, cost in {"caller": own, "scheduler": schedulers, "wall clock": wall}.items():
        report(f"{name}: {cost * 1e6:.0f} µs a cell, or {cell / cost:,.0f} workers")
    # The end is left out, since the command then reads the whole file for its summary.
    early, late = (each.max(axis=0) for each in np.array_split(memory, 5)[1:4:2])
    for name, *sizes in zip(("caller", "scheduler"), early, late, memory.max(axis=0), strict=True):
        report("{}: {:.0f} MB early, {:.0f} MB late, {:.0f} MB at peak".format(name, *sizes))
    # Together, as when the scheduler runs in the caller's process, which it does on Slurm
    assert cell / (own + schedulers) >= WORKERS
    assert cell / wall >= WORKERS  # Though the stand-ins compete for the same cores
    assert (late < 1.1 * early).all()
    assert memory.max() < 500
