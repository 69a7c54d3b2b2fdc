"""What the commands do where an option is left out. Add cases, but never edit one."""

import contextlib
import csv
import io
import json
import tempfile
import warnings
from pathlib import Path

import h5py
import pytest

from peac_bench._cli import main

_FEW = "--replications 2"
_SHARD = f"run --theta 1,2 {_FEW} --shard"
_QUICK = "--bootstrap 0 --json"
COMMANDS = {
    "run": [f"run {_FEW}"],
    "show and plot": ["run --theta 2", "plot", "show --csv"],
    "a study": [f"run {name} --theta 2 {_FEW} -o {name}.h5" for name in ("theta", "outliers")],
    "shards": [f"{_SHARD} 1/2", f"{_SHARD} 2/2", "merge grid-*.h5 -o all.h5"],
    "extend": [
        f"run --theta 2 --shots 50 --amplitude 0.5 --estimators peac-lsq {_FEW}",
        f"run --theta 1 {_FEW} --extend",
    ],
    "slips": [f"run --sigma 0.1 --sigma 0.2 --theta 90:180:3 --alpha 45 {_FEW} -o grid.csv"],
    "fit": ["simulate --theta 2 -o in.csv", f"fit in.csv {_QUICK}"],
    "stability": ["simulate --theta 2 -o in.csv", "stability in.csv --json"],
    "stability with a unit": [
        "simulate magnetometry --times 2:2.000001:3 -o in.csv",
        "stability in.csv --time T_ms --json",
    ],
    "magnetometry": ["simulate magnetometry -o in.csv", f"magnetometry in.csv --time 1 {_QUICK}"],
    "velocimetry": ["simulate velocimetry -o in.csv", f"velocimetry in.csv --delay 1 {_QUICK}"],
}


def outcome(case):
    """The files that the commands leave, and what the last of them prints for programs."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with warnings.catch_warnings(action="ignore"):
            *_, text = (printed(command.split()) for command in COMMANDS[case])
        found = {"files": {path.name: _content(path) for path in sorted(Path().iterdir())}}
    if COMMANDS[case][-1].endswith("--json"):
        return found | {"printed": _ends(json.loads(text))}
    return found | ({"printed": _rows(text)} if COMMANDS[case][-1].endswith("--csv") else {})


def printed(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 0, arguments
    return out.getvalue()


def _content(path):
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            return _ends(json.loads(file.attrs["definition"]))
    return _rows(path.read_text("utf-8")) if path.suffix == ".csv" else path.read_bytes()[:4].hex()


def _rows(text):
    def value(cell):
        with contextlib.suppress(ValueError):
            return float(cell)
        return cell

    rows = csv.DictReader(io.StringIO(text))
    return _ends([{k: value(v) for k, v in row.items() if k != "seconds"} for row in rows])


def _ends(value):
    """Of a long list, keep the length and both ends."""
    if isinstance(value, dict):
        return {key: _ends(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_ends, value if len(value) < 9 else [len(value), value[0], value[-1]]))
    return value
