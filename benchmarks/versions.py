"""The release and today's source, each in a process of its own, taking turns."""

import contextlib
import os
import signal
import subprocess
import tarfile
import time
from typing import NamedTuple

import numpy as np
from scipy.stats import mstats

from tests.support import ROOT, python

RELEASE = "a521584"  # Version 0.3.0
NOISE = 0.05  # A version counts as slower if it falls short of the other by more than this.

_PRECISION = 0.008  # The relative standard error at which a comparison ends
_CLEAR = 5.0  # So many standard errors from the limit, more rounds would not change the verdict.
_FEWEST_ROUNDS = 8
_TURN_SECONDS = 0.1
_PATIENCE_SECONDS = 30.0  # Of CPU time. After that, a comparison ends with the error that it has.

# Both versions share one core, since two cores can differ in speed for seconds at a time.
# A full garbage collection would cost more than a whole round, so it skips what is loaded.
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
        return f"{self.factor:.2f} ± {self.error:.2f}"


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
    """Yield a function that runs one line of Python there, and returns its CPU time."""
    options = {"stdin": subprocess.PIPE, "stderr": None, "env": environment(source, **variables)}
    with python("-c", _SERVE, cwd=folder, **options) as process:

        def seconds(line):
            print(line, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def compare(old, new, line, limit=None, fewest=_FEWEST_ROUNDS):
    """Time a line in both versions by turns, until the ratio is precise or clear of the limit.

    The machine's speed drifts, so the line should be short: some tens of milliseconds. The
    versions alternate in going first. The statistic is the mean of the logarithms of the rounds'
    ratios, without their highest and lowest fifth.
    """
    old(line), new(line)  # This round compiles, or loads the kernels.
    logs, spent = [], 0.0
    while True:
        order = (old, new) if len(logs) % 2 else (new, old)
        seconds = {version: version(line) for version in order}
        logs.append(np.log(seconds[old] / seconds[new]))
        spent += sum(seconds.values())
        if len(logs) < fewest:
            continue
        factor = float(np.exp(mstats.trimmed_mean(logs, (0.2, 0.2))))
        error = float(mstats.trimmed_stde(np.array(logs), (0.2, 0.2)))
        # Few rounds can agree by chance, and then understate the error.
        cautious = error * (1 + _FEWEST_ROUNDS / len(logs))
        clear = limit is not None and abs(np.log(factor / limit)) > _CLEAR * cautious
        precise = cautious < _PRECISION and (limit is None or factor > limit)
        if clear or precise or spent > _PATIENCE_SECONDS:
            return Ratio(factor, factor * error)


def speedup(old, new, line, rounds=_FEWEST_ROUNDS):
    """The factor of `compare`, from at least this many rounds."""
    return compare(old, new, line, fewest=max(rounds, 2)).factor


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
