"""Time and memory of `show`, against the release and as the grid grows."""

import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

import peac_bench as pb
from benchmarks.versions import environment
from peac_bench._cli.show import show
from tests.support import ROOT

SHAPES = {  # The numbers of θ and of σ, for 100,000 cells and for a million
    "more sigma": [(1000, 100), (1000, 1000)],
    "more theta": [(5000, 20), (50_000, 20)],
}


def stretched(grid, thetas, sigmas):
    """Repeat the cells of a small grid, since computing a million would take minutes."""
    for dim, count in {"theta": thetas, "sigma": sigmas}.items():
        values = np.linspace(*grid[dim].values[[0, -1]], count)
        grid = grid.sel({dim: values}, method="nearest").assign_coords({dim: values})
    return grid


def seconds_and_megabytes(path):
    """Memory is the peak of what is allocated. The resident size would miss reused pages."""
    began = time.process_time()
    show(path)
    seconds = time.process_time() - began
    tracemalloc.start()
    show(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak / 1e6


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
    grid = pb.run(pb.study("baseline-noise", replications=10), tmp_path / "small.h5")
    show(tmp_path / "small.h5")  # So that imports are not counted
    found = []
    for counts in SHAPES[shape]:
        stretched(grid, *counts).to_netcdf(tmp_path / "grid.h5", engine="h5netcdf")
        found.append(seconds_and_megabytes(tmp_path / "grid.h5"))
    report(" to ".join(f"{seconds:.1f} s and {megabytes:.0f} MB" for seconds, megabytes in found))
    assert (np.divide(found[1], found[0]) <= 10).all()
