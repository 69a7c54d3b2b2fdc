"""How many workers one caller can feed through a real Dask scheduler. Linux only."""

import contextlib
import time

import numpy as np
import psutil

import peac_bench as pb
from tests.run.nursery import open_cluster, open_nursery
from tests.support import python

WORKERS = 300
SECONDS = 60  # That so many real workers would need for the scan


def seconds_per_cell():
    """What a real worker takes."""
    scan = pb.Scan(theta="0.5pi:pi:21", estimators="peac-lsq")
    return float(np.median([pb.run(scan, workers=1).seconds.mean() for _ in range(3)]))


def watch(caller, scheduler, path):
    """While the file is written: the time, and both processes' CPU time and megabytes."""
    processes, rows = [psutil.Process(caller.pid), psutil.Process(scheduler)], []
    while caller.poll() is None:
        if path.exists() and path.with_name(f".{path.name}.lock").exists():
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
    thousands = round(WORKERS * SECONDS / cell / 1000)
    options = f"--theta 0.5pi:pi:1000 --sigma 0.03:0.1:{thousands} --estimators peac-lsq".split()
    with open_nursery() as nursery, open_cluster(nursery, tmp_path) as cluster:
        cluster.add_workers(WORKERS, setup, per_process=WORKERS // 2)
        command = "-m", "peac_bench", "run", *options, "--scheduler", cluster.address, "-o", path
        with python(*command) as caller:
            times, memory = watch(caller, cluster.scheduler, path)
    cells = 1000 * thousands
    assert pb.load(path).done.sum() == cells

    wall, own, schedulers = (times[-1] - times[0]) / cells
    report(f"{cells:,} cells; a real one takes {cell * 1e3:.0f} ms")
    for name, cost in {"caller": own, "scheduler": schedulers, "wall clock": wall}.items():
        report(f"{name}: {cost * 1e6:.0f} µs a cell, or {cell / cost:,.0f} workers")
    early, late = (half.max(axis=0) for half in np.array_split(memory, 2))
    for name, first, second in zip(("caller", "scheduler"), early, late, strict=True):
        report(f"{name}: at most {first:.0f} MB in the first half, {second:.0f} MB in the second")
    # Together, as when the scheduler runs in the caller's process, which it does on Slurm
    assert cell / (own + schedulers) >= WORKERS
    assert cell / wall >= WORKERS  # Though the stand-ins compete for the same cores
    assert (late < 1.1 * early).all()
    assert memory.max() < 500
