"""The release and today's source, each in a process of its own, timed side by side."""

import contextlib
import math
import os
import signal
import subprocess
import tarfile
import tempfile
import time
from typing import NamedTuple

import numpy as np
from scipy.stats import mstats

from tests.support import ROOT, python

RELEASE = "6023e2f"  # Version 0.4.0
NOISE = 0.05  # A version counts as slower if it falls short of the other by more than this.

_CLEAR = 4.0  # So many standard errors from the limit, more rounds would not change the verdict.
_FEWEST_ROUNDS = 5
_TURN_SECONDS = 0.1
_PATIENCE_SECONDS = 30.0  # Of CPU time. After that, a comparison ends with the error that it has.

# A machine's speed drifts within a second, and differs between its cores. So both versions run at
# once on one core, where the system makes them alternate every few milliseconds.
# A full garbage collection would cost more than a short round, so it skips what is already loaded.
_SERVE = """
import gc, os, sys, time
import numpy as np
import peac_bench as pb

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
for line in sys.stdin:
    gc.freeze()
    began = time.process_time()
    exec(line)
    print(time.process_time() - began, flush=True)
"""


class Ratio(NamedTuple):
    """How many times as fast one version is as the other, and the standard error of that."""

    factor: float
    error: float

    def __str__(self):
        return f"{self.factor:.3f}" + f" ± {self.error:.3f}" * math.isfinite(self.error)


def unpack_release(folder):
    """From the history. A folder that is kept also keeps the compiled kernels."""
    if not (folder / "peac_bench").exists():
        subprocess.run(["git", "archive", "-o", folder / "all.tar", RELEASE], cwd=ROOT, check=True)
        with tarfile.open(folder / "all.tar") as archive:
            archive.extractall(folder, filter="data")
    return folder


def environment(source, **variables):
    """In which Python imports this source tree, and not what is installed."""
    path = os.pathsep.join(map(str, (source, source / "kernels")))
    return os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"} | variables


@contextlib.contextmanager
def serve(source, folder, **variables):
    """Yield a process that runs lines of Python with this source, in a new folder in `folder`."""
    options = {"stdin": subprocess.PIPE, "stderr": None, "env": environment(source, **variables)}
    with python("-c", _SERVE, cwd=tempfile.mkdtemp(dir=folder), **options) as process:
        yield process


def run_at_once(versions, line):
    """Run a line in each version, and return their CPU times."""
    for version in versions:
        print(line, file=version.stdin, flush=True)
    return [float(version.stdout.readline()) for version in versions]


def compare(pairs, line, limit, warm_up=None):
    """Time a line in both versions, until the ratio is precise or clear of the limit.

    Each pair has a process of the release and one of today's source. Of several pairs, the fastest
    process of each version counts.

    The ratio is the geometric mean over the rounds, without their highest and lowest fifth. A
    line that takes long needs only one round, and a shorter line to `warm_up` with.
    """
    processes = [process for pair in pairs for process in pair]
    run_at_once(processes, warm_up or line)  # This round compiles, or loads the kernels.
    logs, spent = [], 0.0
    while True:
        order = -1 if len(logs) % 2 else 1  # The versions alternate in starting first.
        seconds = run_at_once(processes[::order], line)[::order]
        logs.append(np.log(min(seconds[::2]) / min(seconds[1::2])))
        spent += sum(seconds)
        if len(logs) < _FEWEST_ROUNDS:
            if spent > _PATIENCE_SECONDS:
                return Ratio(float(np.exp(np.mean(logs))), math.nan)
            continue
        factor = float(np.exp(mstats.trimmed_mean(logs, (0.2, 0.2))))
        error = float(mstats.trimmed_stde(np.array(logs), (0.2, 0.2)))
        # A few rounds can agree by chance, and then understate the error.
        cautious = error * (1 + _FEWEST_ROUNDS / len(logs))
        if abs(np.log(factor / limit)) > _CLEAR * cautious or spent > _PATIENCE_SECONDS:
            return Ratio(factor, factor * error)


def wall_times_by_turns(*processes):
    """Let each process run for a moment while the others are paused, and return their wall times.

    This is for a job that is too long to repeat many times. Each process must lead a session of
    its own, so that its children pause with it, and must print less than a pipe holds.
    """

    def send(process, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, number)

    seconds = dict.fromkeys(processes, 0.0)
    try:
        for process in processes:
            send(process, signal.SIGSTOP)
        while running := [each for each in processes if each.poll() is None]:
            for process in running:
                began = time.perf_counter()
                send(process, signal.SIGCONT)
                time.sleep(_TURN_SECONDS)
                send(process, signal.SIGSTOP)
                seconds[process] += time.perf_counter() - began
    finally:
        for process in processes:
            send(process, signal.SIGCONT)
    return list(seconds.values())
