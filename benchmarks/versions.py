"""The release and today's source, each in a process of its own, taking turns."""

import contextlib
import os
import subprocess
import tarfile

import numpy as np

from tests.support import ROOT, python

RELEASE = "7b9b8a4"  # Version 0.2.0

_SERVE = """
import sys, time
import numpy as np
import peac_bench as pb

for line in sys.stdin:
    began = time.process_time()
    exec(line)
    print(time.process_time() - began, flush=True)
"""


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


def speedup(old, new, line, rounds=7):
    """The median ratio of the two times, after a round that compiles."""
    return float(np.median([old(line) / new(line) for _ in range(rounds + 1)][1:]))
