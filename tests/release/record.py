"""Record what a release promises. Run this with the release installed, and never again after.

python -m tests.release.record VERSION
"""

import contextlib
import dataclasses
import enum
import functools
import inspect
import json
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import typer

import peac_bench as pb
from peac_bench._cli import app
from tests.release import defaults, tables

SHOT_CASES = {
    "paper": {"theta": 2.8},
    "late": {"theta": -7.0, "sigma": 0.2, "shots": 37, "seed": 2**63 - 1, "start": 199},
    "long": {"theta": np.pi, "shots": 30_001, "start": 1},
    "unequal": {"theta": 1.0, "amplitude": 40, "amplitude_ratio": 0.7, "sigma_ratio": 2},
    "dephasing": {"theta": 0.0, "dephasing": 0.3, "seed": 5},
    "atoms": {"theta": 0.5, "sigma": 0, "atoms": 3100, "dephasing": 0.1},
    "stepped": {"theta": 2.0, "phase_noise": 0.1, "phase_steps": 20, "phase_centre": 0.4},
    "contrast": {"theta": 2.0, "contrast_noise": 0.05},
    "offset": {"theta": 2.0, "offset_noise": 0.05},
    "outliers": {"theta": 2.0, "outliers": 0.3},
    "saturation": {"theta": 2.0, "saturation": 0.5},
    "atoms_ratio": {"theta": 2.0, "atoms": 100, "atoms_ratio": 0.4},
    "common": {"theta": 2.0, "common_shots": True, "offset_noise": 0.1, "outliers": 0.2},
    "correlated": {"theta": 2.0, "sigma_correlation": -0.4},
    "simulator": {
        "theta": 2.0,
        "simulator": lambda rng, theta, width: rng.normal(theta, width, (2, 300)),
        "parameters": {"width": 0.3},
    },
}
FIT_CASES = {
    "ideal": {"theta": 0.6},
    "outliers": {"theta": 2.8, "outliers": 0.03},
    "groups": {"theta": 2.0, "sigma_ratio": 2, "replications": 2},
    "no ellipse": {"theta": 2.0, "dephasing": 9},
}
# Commands that print for programs, and the one that writes the file which each of them reads.
_PAIRS = "simulate --theta 2 -o in.csv"
_SCAN = "simulate {} -o in.csv"
_GRID = "run --theta 2,3 --estimators peac-lsq,ellipse-trace --replications 9 --keep-estimates"
KEY_CASES = {
    "fit in.csv --bootstrap 9 --json": _PAIRS,
    "fit in.csv --signal 1 --weights 0.5,0.5 --amplitude 0.9 --bootstrap 9 --json": _PAIRS,
    "stability in.csv --json": _PAIRS,
    "magnetometry in.csv --time 1 --unit ms --bootstrap 9 --json": _SCAN.format("magnetometry"),
    "velocimetry in.csv --delay 1 --unit us --bootstrap 9 --json": _SCAN.format("velocimetry"),
    "show in.h5 --csv": f"{_GRID} -o in.h5",
    "show in.h5 --compare peac-lsq,ellipse-trace --csv": f"{_GRID} -o in.h5",
    "scorecard --estimators ellipse-trace --replications 2 --csv": "--version",
    "bench --estimators ellipse-trace --shots 300 --json": "--version",
}


def shots(case):
    """The first and last few of two replications."""
    return np.array(pb.simulate(**SHOT_CASES[case], replications=2))[..., np.r_[:9, -9:0]]


@functools.cache
def fits(case):
    """What the command `fit` prints, as text and as JSON, and what `measured.fit` returns."""
    plus, minus = pb.simulate(**{"replications": 1} | FIT_CASES[case])
    shots = {"plus": plus.ravel(), "minus": minus.ravel()}
    if len(plus) > 1:
        shots["by"] = np.indices(plus.shape)[0].ravel()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        np.savez(path := Path(folder, "shots.npz"), **shots)
        command = ["fit", str(path), *(f"--{role}={role}" for role in shots)]
        return {
            "text": defaults.printed(command),
            "json": json.loads(defaults.printed([*command, "--json"])),
            "python": list(map(dataclasses.asdict, pb.measured.fit(**shots))),
        }


def keys(command):
    """The columns of a command's CSV, or the keys of its JSON at any depth."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        defaults.printed(KEY_CASES[command].split())
        text = defaults.printed(command.split())
    if command.endswith("--csv"):
        return text.splitlines()[0].split(",")
    return list(dict.fromkeys(re.findall(r'"(\w+)":', text)))


def surface():
    """Every public name with its arguments and attributes, and every command with its options."""
    names = {
        f"{module.__name__}.{name}": _describe(getattr(module, name))
        for module in (pb, pb.analysis, pb.measured, pb.plots)
        for name in module.__all__
    }
    commands = {
        name: {
            spelling: _text(each.default)
            for each in command.params
            for spelling in each.opts + each.secondary_opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }
    return {"names": names, "commands": commands}


def _describe(thing):
    if isinstance(thing, enum.EnumType):
        return {"attributes": [f"{each.name}={each.value}" for each in thing], "arguments": []}
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)  # It has no signature.
    takes_some = callable(thing) and not is_error
    parameters = inspect.signature(thing).parameters.values() if takes_some else ()
    members = [each.name for each in fields] + (dir(thing) if inspect.isclass(thing) else [])
    return {
        "attributes": [name for name in dict.fromkeys(members) if not name.startswith("_")],
        "arguments": [[each.name, each.kind.name, _text(each.default)] for each in parameters],
    }


def _text(default):
    if default is inspect.Parameter.empty:
        return "required"
    plain = default.tolist() if isinstance(default, np.ndarray) else default
    return re.sub(r"\w+Path", "Path", repr(plain))


if __name__ == "__main__":
    [version] = sys.argv[1:]
    assert version == pb.__version__
    stem = Path(__file__).parent / version
    found = {
        "fits": {case: fits(case) for case in FIT_CASES},
        "keys": {command: keys(command) for command in KEY_CASES},
        "tables": {case: tables.read(case) for case in tables.TABLES},
        "defaults": {case: defaults.outcome(case) for case in defaults.COMMANDS},
    }
    Path(f"{stem}.json").write_text(json.dumps(surface() | found) + "\n")
    np.savez(f"{stem}.npz", **{case: shots(case) for case in SHOT_CASES})
