"""``peac-bench simulate``."""

import inspect
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .. import measured
from .._base import checks
from .._base.console import notify
from .._base.errors import InputError
from .._base.interrupts import Interrupts
from .._base.notation import parse_number
from .._experiment import shots
from .._experiment.curve_shots import Rows, magnetometry_blocks, velocimetry_blocks
from .._experiment.settings import MOST_REPLICATIONS, PAPER, check_setting
from .._files.output import check_output, open_output
from . import options as o

SECTIONS = {
    "For fit": ("replications", "common_shots"),
    "For magnetometry": ("times", "acceleration", "weights", "wavelength", "pulse"),
    "For velocimetry": ("delays", "coherence_time", "delay_offset"),
}

_SOURCES: dict[str, Callable[..., Any]] = {
    "fit": shots.simulate,
    "magnetometry": measured.simulate_magnetometry,
    "velocimetry": measured.simulate_velocimetry,
}
_SCANS: dict[str, Callable[..., Iterator[Rows]]] = {
    "magnetometry": magnetometry_blocks,
    "velocimetry": velocimetry_blocks,
}
_SETTING_COLUMNS = {"time": ("T_ms", 1e3), "delay": ("delay_us", 1e6)}
_ROWS_AT_ONCE = 30_000  # As Python's strings, a row takes ten times the memory of its numbers.


@o.takes_settings(
    theta="[required for fit]",
    amplitude="[default: 0.824; for velocimetry 0.79]",
    shots="[default: 300; for velocimetry 100]",
)
def simulate(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(help="fit, magnetometry or velocimetry.")] = "fit",
    replications: Annotated[
        str | None, o.text("How many data sets. [default: 1]", metavar="N")
    ] = None,
    times: Annotated[str | None, o.text("The times T, in ms. [default: 1:5:41]")] = None,
    acceleration: Annotated[str | None, o.text("In m/s². [default: 0.0322]")] = None,
    weights: Annotated[
        str | None, o.text("Plus, zero and minus. [default: 0.38,0.42,0.2]", metavar="A,B,C")
    ] = None,
    wavelength: o.Wavelength = None,
    pulse: o.Pulse = None,
    delays: Annotated[
        str | None, o.text("Delays of the last pulse, in µs. [default: -150:150:31]")
    ] = None,
    coherence_time: Annotated[str | None, o.text("The envelope's width. [default: 54.4us]")] = None,
    delay_offset: Annotated[str | None, o.text("The envelope's centre. [default: 7.6us]")] = None,
    seed: o.Seed = None,
    common_shots: o.CommonShots = None,
    simulator: o.Simulator = None,
    parameter: o.Parameter = None,
    output: Annotated[
        Path | None,
        o.text("The table. [default: standard output]", "--output", "-o", metavar="FILE"),
    ] = None,
    overwrite: o.Overwrite = None,
    **_settings: str | None,
) -> None:
    """Write simulated shots as CSV.

    The kind names the command that will read them. Of the experiment's settings, magnetometry and
    velocimetry take only --sigma, --amplitude and --shots.
    """
    source = _SOURCES[checks.choice("kind", kind, _SOURCES)]
    values = o.read(
        context.params, *context.params.keys() - {"kind", "output", "overwrite", "parameter"}
    )
    if texts := o.parameters(parameter):
        values["parameters"] = {name: parse_number(name, text) for name, text in texts.items()}
    if foreign := sorted(values.keys() - inspect.signature(source).parameters.keys()):
        raise InputError(
            f"--{foreign[0].replace('_', '-')} does not apply to {kind}. Leave it out."
        )
    for setting, (_, scale) in _SETTING_COLUMNS.items():
        if f"{setting}s" in values:
            values[f"{setting}s"] = np.divide(values[f"{setting}s"], scale)
    output = None if output == Path("-") else output
    if output:
        check_output(output, (".csv", ".txt", ".dat", ""), overwrite=bool(overwrite))

    blocks = _pairs(values) if kind == "fit" else _scan(kind, values)
    first = next(blocks)  # Bad values show here, before anything is written.
    blocks = itertools.chain([first], blocks)
    if not output:
        _write_csv(sys.stdout.write, first, blocks)
        return
    # A draft can take gigabytes, and SIGTERM would end Python without a chance to remove it.
    with Interrupts(), open_output(output) as file:
        count = _write_csv(lambda text: file.write(text.encode()), first, blocks)
    notify(f"Wrote {count:,} shots to {output}, with the columns {', '.join(first)}.")


def _pairs(values: dict[str, Any]) -> Iterator[Rows]:
    if "theta" not in values:
        raise InputError("Give the phase difference, as in --theta 0.9pi.")
    count = checks.whole("replications", values.pop("replications", 1), 1, MOST_REPLICATIONS)
    size = shots.block_size(check_setting("shots", values.get("shots", PAPER.shots)))
    for start in range(0, count, size):
        plus, minus = shots.simulate(**values, start=start, replications=min(size, count - start))
        replication = np.arange(start, start + len(plus), dtype=float).repeat(plus.shape[1])
        labels = {"replication": replication} if count > 1 else {}
        yield labels | {"plus": plus.ravel(), "minus": minus.ravel()}


def _scan(kind: str, values: dict[str, Any]) -> Iterator[Rows]:
    arguments = inspect.signature(_SOURCES[kind]).bind(**values)
    arguments.apply_defaults()
    for block in _SCANS[kind](**arguments.arguments):
        [setting] = block.keys() & _SETTING_COLUMNS.keys()
        name, scale = _SETTING_COLUMNS[setting]
        yield {name: np.round(block.pop(setting) * scale, 9)} | block


def _write_csv(write: Callable[[str], object], names: Iterable[str], blocks: Iterable[Rows]) -> int:
    """Write every digit that a number has, and return the number of rows."""
    write(",".join(names) + "\n")
    count = 0
    for block in blocks:
        table = np.column_stack(list(block.values()))
        line = ",".join(["%r"] * len(block)) + "\n"
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = table[start : start + _ROWS_AT_ONCE]
            write(line * len(rows) % tuple(rows.ravel().tolist()))
        count += len(table)
    return count
