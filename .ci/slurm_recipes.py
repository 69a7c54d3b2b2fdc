"""The checks of `.ci/slurm`, which has started the cluster and names a folder to work in.

The recipes are read from the manual. Only their sizes, times and addresses are replaced.
"""

import contextlib
import ipaddress
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import numpy as np
import psutil
import xarray as xr

import peac_bench as pb

MANUAL = (Path(__file__).resolve().parents[1] / "docs/clusters.md").read_text("utf-8")
STUDY, REPLICATIONS = "baseline-noise", 10
JOBS, LIFETIME, STAGGER = 2, 20, 1  # Dask's jobs, and the seconds that their workers live
GENERATIONS = 3  # At least
LOOPBACK = {
    "jobqueue.slurm.interface": "lo",
    "jobqueue.slurm.scheduler-options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
}


def from_manual(heading, pattern, replacements):
    """Return what `pattern` first captures after a heading, with the replacements made."""
    text = re.search(pattern, MANUAL.partition(f"\n## {heading}\n")[2], re.S)[1]
    for old, new in replacements.items():
        assert old in text, f"The manual's recipe lacks {old!r}:\n{text}"
        text = text.replace(old, new)
    return text


def shell(command, given=None):
    return subprocess.check_output(command, shell=True, input=given, text=True)


def assert_same_results(path, scan):
    """Bit for bit, apart from the CPU time."""
    grids = pb.load(path), pb.run(scan, workers=1)
    xr.testing.assert_equal(*(each.drop_vars("seconds") for each in grids))


def check_workers_of_unbound_jobs():
    script = "#!/bin/sh\nnproc\npeac-bench run --estimators ellipse-algebraic --dry-run\n"
    for options, cpus in {"": 1, "-c 1": 1, "-c 2": 2, "-n 2": 2, "-n 2 -c 1": 2}.items():
        shell(f"sbatch --wait --output=job.out {options}", script)
        said = Path("job.out").read_text("utf-8")
        assert int(said.split()[0]) > 1, "The job was bound to one core."
        assert f"on {cpus} free core" in said, (options, said)
    return "Unbound jobs of one and two CPUs plan for as many workers."


def check_array_recipe():
    smaller = {"100": "3", "task=16": "task=2", STUDY: f"{STUDY} --replications {REPLICATIONS}"}
    script = from_manual("Array jobs", "```sh\n(.*?)```", smaller)

    def submit():
        shell("sbatch --wait", script)
        return {path: path.stat().st_mtime_ns for path in Path().glob("*.h5")}

    first, again = submit(), submit()
    assert len(first) == 3
    assert again == first, "Finished shards were written again."
    shell(from_manual("Array jobs", "`(peac-bench merge .*?)`", {"100": "3"}))
    assert_same_results("grid.h5", pb.study(STUDY, replications=REPLICATIONS))
    return "The array's three shards merge into the result of a local run."


def run_dask_recipe(scan, timeout):
    smaller = {
        '"12h"': repr(timeout),
        '"55m"': f'"{LIFETIME}s"',
        '"4m"': f'"{STAGGER}s", "--dashboard-address", "127.0.0.1:0"',
        "jobs=100": f"jobs={JOBS}",
        f'pb.study("{STUDY}")': "scan",
    }
    dask.config.set(LOOPBACK)
    exec(from_manual("Slurm", "```python\n(.*?)```", smaller), {"scan": scan})


def paced_study(seconds):
    """The study, with one more estimator, which notes its job and sleeps so long in all.

    So the run outlasts its workers however fast the machine is, and leaves the cores idle.
    """
    study = pb.study(STUDY)
    pause = seconds / (len(study.theta) * len(study.sigma) * REPLICATIONS)

    def paced(plus, minus):
        if job := os.environ.get("SLURM_JOB_ID"):
            Path(f"{job}.worked").touch()
        time.sleep(pause)
        return np.arccos(np.corrcoef(plus, minus)[0, 1])

    return pb.study(STUDY, replications=REPLICATIONS, estimators=[*study.estimators, paced])


def check_dask_recipe():
    run_dask_recipe(paced_study(GENERATIONS * JOBS * (LIFETIME + STAGGER)), timeout="3m")
    assert_same_results("grid.h5", paced_study(0))
    jobs = len(list(Path().glob("*.worked")))
    assert jobs >= GENERATIONS * JOBS, f"Only {jobs} jobs took part."
    return f"Dask gives the result of a local run, from {jobs} jobs that ran {JOBS} at a time."


def check_dask_recipe_without_workers():
    try:
        with dask.config.set({"jobqueue.slurm.job-script-prologue": ["exit 1"]}):
            run_dask_recipe(pb.study(STUDY), timeout="5s")
    except ChildProcessError as error:
        if "squeue" not in str(error):
            raise
        return f"If every job fails before its worker starts, the run stops: {error}"
    raise AssertionError("The run finished without a worker.")


def listening_addresses(folder):
    """Those of the daemons, and of all processes that work in this folder."""
    daemons = psutil.Process().parent().parent().children()  # `timeout` is in between.
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process in daemons or Path(process.cwd()).is_relative_to(folder):
                sockets = process.net_connections()
                yield from (each.laddr for each in sockets if each.status == psutil.CONN_LISTEN)


@contextlib.contextmanager
def checking_for_loopback(folder):
    over, seen = threading.Event(), set()

    def watch():
        while not over.wait(2):
            seen.update(listening_addresses(folder))

    with ThreadPoolExecutor() as thread:
        watching = thread.submit(watch)
        try:
            yield
        finally:
            over.set()
        watching.result()
    assert seen
    assert all(ipaddress.ip_address(each.ip).is_loopback for each in seen), seen
    print(f"All {len(seen)} listening ports were on loopback.")


def main(folder):
    with checking_for_loopback(folder):
        for check in (
            check_workers_of_unbound_jobs,
            check_array_recipe,
            check_dask_recipe,
            check_dask_recipe_without_workers,
        ):
            own = folder / check.__name__.removeprefix("check_")
            own.mkdir()
            with contextlib.chdir(own):
                print(check(), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
