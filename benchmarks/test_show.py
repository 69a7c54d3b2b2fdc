"""Time and memory of `show`, against the release and as the grid grows. Linux only."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest

import peac_bench as pb
from benchmarks.versions import environment
from tests.support import ROOT, python

PROGRAM = """
import contextlib, io, json, re, sys, time
from peac_bench._cli.show import show
from pathlib import Path

def megabytes(key):
    return int(re.search(key + ":(.*)kB", open("/proc/self/status").read())[1]) * 1024 / 1e6

with contextlib.redirect_stdout(io.StringIO()):
    show(Path(sys.argv[1]))  # A tiny grid, so that imports are not counted
    before, began = megabytes("VmRSS"), time.process_time()
    show(Path(sys.argv[2]))
print(json.dumps([time.process_time() - began, megabytes("VmHWM") - before]))
"""
CHEAP = {"estimators": "peac-lsq", "shots": 10, "replications": 2, "outliers": 0.01}
SHAPES = {
    "more σ": lambda cells: {"theta": "0.1:3:1000", "sigma": f"0.03:0.1:{cells // 1000}"},
    "more θ": lambda cells: {"theta": f"0.1:3:{cells // 20}", "sigma": "0.03:0.1:20"},
}


def test_baseline_noise_takes_under_half_the_time_of_the_release(tmp_path, release, report):
    pb.run(pb.study("baseline-noise", replications=50), tmp_path / "grid.h5")

    def seconds(source):
        began, command = time.perf_counter(), [sys.executable, "-m", "peac_bench", "show"]
        subprocess.run(
            command, cwd=tmp_path, env=environment(source), check=True, capture_output=True
        )
        return time.perf_counter() - began

    ratio = np.median([seconds(ROOT) / seconds(release) for _ in range(4)][1:])
    report(f"{ratio:.2f} of the wall time")
    assert ratio < 0.5


@pytest.mark.parametrize("shape", SHAPES)
def test_time_and_memory_grow_no_faster_than_the_grid(tmp_path, report, shape):
    pb.run(pb.Scan(theta="1,2", sigma="0.03,0.1", **CHEAP), tmp_path / "tiny.h5")
    found = []
    for cells in (100_000, 1_000_000):
        pb.run(pb.Scan(**SHAPES[shape](cells), **CHEAP), tmp_path / "grid.h5", overwrite=True)
        with python("-c", PROGRAM, "tiny.h5", "grid.h5", cwd=tmp_path, stderr=None) as process:
            found.append(json.loads(process.communicate()[0]))
    report(" to ".join(f"{seconds:.1f} s and {megabytes:.0f} MB" for seconds, megabytes in found))
    assert (np.divide(found[1], found[0]) <= 10).all()
