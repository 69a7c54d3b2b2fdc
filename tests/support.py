"""What several test files need."""

import ast
import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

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


def read_columns(paths, roles, coordinates=None):
    """What `read_shots` finds, with the incomplete shots set apart. None is the obvious column."""
    steps = {f"{role}s": values for role, values in (coordinates or {}).items()}
    shots = pb.read_shots(paths, **{k: True if v is None else v for k, v in roles.items()}, **steps)
    kept = ~np.isnan(shots["plus" if "plus" in shots else "signal"])
    quoted = {role: origin.rpartition(" (column")[0] for role, origin in shots.origins.items()}
    return SimpleNamespace(
        values={role: array[kept] for role, array in shots.items()},
        names={k: ast.literal_eval(v) if v else shots.origins[k] for k, v in quoted.items()},
        origins=shots.origins,
        skipped=np.sum(~kept),
        rows=np.flatnonzero(kept),
    )
