"""What several test files need."""

import ast
import contextlib
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import xarray as xr

import peac_bench as pb
from peac_bench._estimators.registry import BUILT_IN
from peac_bench._store import layout

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests/reference"
ESTIMATORS = list(BUILT_IN)
WINDOWS = sys.platform == "win32"


def not_on_windows(reason):
    """For a test of something that Windows does not have."""
    return pytest.mark.skipif(WINDOWS, reason=reason)


def only_on_windows(reason):
    return pytest.mark.skipif(not WINDOWS, reason=reason)


def link_to(link, target):
    with contextlib.suppress(OSError) if WINDOWS else contextlib.nullcontext():
        link.symlink_to(target)
    if WINDOWS and not link.is_symlink():
        pytest.skip("Wine lacks symbolic links, and Windows lets only some users make them")


def shell_words(line):
    """Split a command as this system's shell does. In cmd, only double quotes are special."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if WINDOWS:
        words.quotes, words.escape = '"', ""
    return list(words)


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


def finished_only(grid, where):
    """The grid as it would be if only these cells were done. With False, none is."""
    return grid.where(where).assign(done=grid.done.where(where, 0))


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
    program = sys.executable
    if WINDOWS:  # A virtual environment's python.exe is a launcher, and Python would be its child.
        options["env"] = options.get("env", os.environ) | {"__PYVENV_LAUNCHER__": program}
        program = sys._base_executable
    with subprocess.Popen([program, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


# Windows sends no signal to a single process. It delivers Ctrl-C in a new thread, as this does.
_INTERRUPTIBLE = """
import os, signal, sys, threading, time
from peac_bench._cli import main

def deliver(folder):
    while not (numbers := os.listdir(folder)):
        time.sleep(0.02)
    signal.raise_signal(int(numbers[0]))

if sys.platform == "win32":
    threading.Thread(target=deliver, args=[sys.argv[1]], daemon=True).start()
signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.
main(sys.argv[2:])
"""


@contextlib.contextmanager
def interruptible(command):
    """A process of peac-bench whose `send_signal` takes SIGINT and SIGTERM on every system."""
    with (
        tempfile.TemporaryDirectory() as signals,
        python("-c", _INTERRUPTIBLE, signals, *command.split()) as process,
    ):
        if WINDOWS:
            process.send_signal = lambda number: Path(signals, str(int(number))).touch()
        yield process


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
