"""What several test files need."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

import peac_bench as pb
from peac_bench._estimators.registry import BUILT_IN
from peac_bench._store import layout

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests/reference"
ESTIMATORS = list(BUILT_IN)


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def one_data_set(theta, **settings):
    return [signal[0] for signal in pb.simulate(theta, replications=1, **settings)]


def assert_same_results(left, right):
    """Bit for bit, apart from the CPU time."""
    xr.testing.assert_equal(left.drop_vars("seconds"), right.drop_vars("seconds"))


def scan_of(grid):
    return pb.Scan(**json.loads(grid.attrs["definition"]))


def unfinish(path):
    """Take back the cells at the second θ, and leave wrong values as a killed writer might."""
    with h5py.File(path, "r+") as file:
        file["done"][1] = 0
        file[layout.SUMS][:, 1] = layout.UNWRITTEN
        file["bias"][:, 1] = 99


def wait_until(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


@contextlib.contextmanager
def python(*arguments, **options):
    """A Python process that does not outlive the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()
