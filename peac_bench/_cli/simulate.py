"""``peac-bench simulate``."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .. import measured
from .._base import checks
from .._base.checks import Array
from .._base.console import notify
from .._base.notation import parse_number
from .._experiment import shots
from .._store.disk import check_writable
from . import options as o

_SOURCES: dict[str, Callable[..., Any]] = {
    "fit": shots.simulate,
    "magnetometry": measured.simulate_magnetometry,
    "velocimetry": measured.simulate_velocimetry,
}
_SETTING_COLUMNS = {"time": ("T_ms", 1e3), "delay": ("delay_us", 1e6)}


@o.takes_settings
def simulate(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(help="fit, magnetometry or velocimetry.")] = "fit",
    replications: Annotated[str | None, o.text("For fit. [default: 1]", metavar="N")] = None,
    times: Annotated[str | None, o.text("For magnetometry, in ms. [default: 1:5:41]")] = None,
    acceleration: Annotated[str | None, o.text("In m/s². [default: 0.0322]")] = None,
    weights: o.Weights = None,
    wavelength: o.Wavelength = None,
    pulse: o.Pulse = None,
    delays: Annotated[str | None, o.text("For velocimetry, in µs. [default: -150:150:31]")] = None,
    coherence_time: Annotated[str | None, o.text("[default: 54.4us]")] = None,
    delay_offset: Annotated[str | None, o.text("[default: 7.6us]")] = None,
    seed: o.Seed = None,
    common_shots: o.CommonShots = None,
    simulator: o.Simulator = None,
    parameter: o.Parameter = None,
    output: Annotated[
        Path | None, o.text("[default: standard output]", "--output", "-o", metavar="FILE")
    ] = None,
    overwrite: o.Overwrite = None,
    **_settings: str | None,
) -> None:
    """Write simulated shots as CSV, for the command of the same kind."""
    source = _SOURCES[checks.choice("kind", kind, _SOURCES)]
    values = o.read(
        context.params, *context.params.keys() - {"kind", "output", "overwrite", "parameter"}
    )
    if texts := o.parameters(parameter):
        values["parameters"] = {name: parse_number(name, text) for name, text in texts.items()}
    if foreign := sorted(values.keys() - inspect.signature(source).parameters.keys()):
        raise ValueError(
            f"--{foreign[0].replace('_', '-')} does not apply to {kind}. Leave it out."
        )
    for setting, (_, scale) in _SETTING_COLUMNS.items():
        if f"{setting}s" in values:
            values[f"{setting}s"] = np.divide(values[f"{setting}s"], scale)
    if output:
        _check_output(output, overwrite)

    columns = _pairs(values) if kind == "fit" else source(**values)
    for setting in columns.keys() & _SETTING_COLUMNS.keys():
        name, scale = _SETTING_COLUMNS[setting]
        columns = {name: np.round(columns.pop(setting) * scale, 9)} | columns
    table = np.column_stack(list(columns.values()))
    np.savetxt(output or sys.stdout, table, "%s", ",", header=",".join(columns), comments="")
    if output:
        notify(f"Wrote {len(table):,} shots to {output}, with the columns {', '.join(columns)}.")


def _pairs(values: dict[str, Any]) -> dict[str, Array]:
    if "theta" not in values:
        raise ValueError("Give the phase difference, as in --theta 0.9pi.")
    values.setdefault("replications", 1)
    plus, minus = shots.simulate(**values)
    labels = {"replication": np.indices(plus.shape)[0].ravel()} if len(plus) > 1 else {}
    return labels | {"plus": plus.ravel(), "minus": minus.ravel()}


def _check_output(path: Path, overwrite: bool | None) -> None:
    if path.suffix.lower() not in (".csv", ".txt", ".dat", ""):
        raise ValueError(f"simulate writes CSV, so {path} would mislead. End its name in .csv.")
    check_writable(path)
    if path.exists() and not overwrite:
        raise ValueError(f"{path} exists. Choose another name, or replace it with --overwrite.")
