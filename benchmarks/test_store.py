"""Time and memory of extending and merging large grids, and the cost of tiny cells. Linux only."""

import json
import shutil

import pytest

import peac_bench as pb
from tests.support import python

PROGRAM = """
import json, re, sys, time
import peac_bench as pb
from peac_bench._run.merge import merge_files
from peac_bench._run.missing_cells import Plan
from peac_bench._run.run import complete

def megabytes(key):
    return int(re.search(key + ":(.*)kB", open("/proc/self/status").read())[1]) * 1024 / 1e6

def extend(settings):
    complete(lambda: Plan(pb.Scan(**settings), "grid.h5", extend=True), 1, None, False)

pb.run(pb.Scan(theta=1, estimators="ellipse-algebraic", replications=2))
before, wall, cpu = megabytes("VmRSS"), time.perf_counter(), time.process_time()
exec(sys.argv[1])
wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
print(json.dumps([wall, cpu, megabytes("VmHWM") - before]))
"""
CHEAP = {"estimators": "ellipse-algebraic", "shots": 10, "keep_estimates": True}
GRIDS = {
    "100,000 cells": {"theta": "0.1:3:1000", "sigma": "0.03:0.1:100", "replications": 2} | CHEAP,
    "200 MB of estimates": {"theta": "0.1:3:100", "replications": 250_000} | CHEAP,
}


@pytest.fixture(scope="module", params=GRIDS)
def grid(request, tmp_path_factory):
    path, settings = tmp_path_factory.mktemp("large") / "grid.h5", GRIDS[request.param]
    pb.run(pb.Scan(**settings), path)
    return path, settings


@pytest.mark.parametrize("action", ["extend", "merge"])
def test_copying_takes_seconds_and_bounded_memory(tmp_path, report, grid, action):
    """As the command line does it, which does not return the estimates."""
    path, settings = grid
    shutil.copy(path, tmp_path)
    line = {
        "extend": f"extend({settings | {'theta': 1.2345}})",
        "merge": f"merge_files([{str(path)!r}, 'grid.h5'], 'both.h5', False, False)",
    }[action]
    with python("-c", PROGRAM, line, cwd=tmp_path, stderr=None) as process:
        wall, cpu, megabytes = json.loads(process.communicate()[0])
    report(f"{wall:.1f} s ({cpu:.1f} s of CPU), {megabytes:.0f} MB more")
    assert cpu < 10
    assert megabytes < 100


def test_tiny_cells_are_saved_with_their_estimates_no_slower(check):
    settings = CHEAP | {"theta": "0.1:3:500", "replications": 2}
    line = f"pb.run(pb.Scan(**{settings}), 'tiny.h5', workers=1, overwrite=True)"
    check(line, 1)
