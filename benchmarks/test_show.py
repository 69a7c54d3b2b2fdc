"""Time and memory of `show`, against the release and as the grid grows."""

import os
import time
import tracemalloc

import numpy as np
import pytest

import peac_bench as pb
from benchmarks.versions import environment, wall_times_by_turns
from peac_bench._cli.show import show
from tests.support import python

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


@pytest.mark.skipif(os.name != "posix", reason="needs to pause a process")
def test_baseline_noise_is_shown_no_slower(tmp_path, release, today, required, report):
    pb.run(pb.study("baseline-noise", replications=50), tmp_path / "grid.h5")

    def start(source):
        options = {"cwd": tmp_path, "env": environment(source), "start_new_session": True}
        return python("-m", "peac_bench", "show", **options)

    rounds = []
    for _ in range(3):
        with start(release) as first, start(today) as second:
            rounds.append(wall_times_by_turns(first, second))
            assert (first.returncode, second.returncode) == (0, 0)
    old, new = np.mean(rounds, axis=0)
    report(f"{new:.1f} s, or {old / new:.2f} times as fast as the release")
    assert old / new >= required(1)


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
