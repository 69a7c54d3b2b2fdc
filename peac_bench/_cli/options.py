"""Options that several commands have. Values stay text, which the package reads and checks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.notation import (
    LENGTH_UNITS,
    MASS_UNITS,
    TIME_UNITS,
    parse_number,
    parse_quantity,
    parse_values,
)
from .._estimators.table import BUILT_IN
from .._experiment.keywords import P, keyword, spelled_out
from .._experiment.settings import PAPER, SETTINGS


def text(explanation: str, *names: str, metavar: str = "VALUE") -> Any:
    return typer.Option(*names, help=explanation, metavar=metavar, show_default=False)


def estimators(default: str) -> Any:
    names = ", ".join(BUILT_IN)
    return text(f"Any of {names} and module:function. [default: {default}]", metavar="A,B")


def switch(explanation: str) -> Any:
    """An option that also has a form with ``--no-``."""
    return typer.Option(help=explanation, show_default=False)


def takes_settings(**notes: str) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """Give a command an option for each setting. A note takes the place of that one's default."""

    def option(name: str) -> Any:
        unit = " In radians, or as 0.9pi." if SETTINGS[name].unit == "rad" else ""
        note = notes.get(name, f"[default: {getattr(PAPER, name):g}]")
        explained = text(f"{SETTINGS[name].help}{unit} {note}")
        return keyword(name, None, Annotated[str | None, explained])

    return spelled_out(list(map(option, SETTINGS)))


def given(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those of the named options that the user has set."""
    return {name: options[name] for name in names if options.get(name) is not None}


def parameters(texts: list[str] | None) -> dict[str, str]:
    """Those of a user's simulator, from each ``--parameter NAME=VALUES``."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, equals, values = map(str.strip, text.partition("="))
        if not equals or name in found:
            raise ValueError(f"Cannot use --parameter {text}. Give each once, as in drift=0,0.05.")
        found[name] = values
    return found


def read(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Like `given`, for functions that take numbers in SI units in place of text."""
    found = given(options, *names)
    return {name: _READERS.get(name, parse_number)(name, text) for name, text in found.items()}


_READERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("estimators", "method", "simulator"), lambda name, text: text),
    **dict.fromkeys(("times", "delays", "weights"), parse_values),
    **dict.fromkeys(
        ("pulse", "coherence_time", "delay_offset"), partial(parse_quantity, units=TIME_UNITS)
    ),
    "wavelength": partial(parse_quantity, units=LENGTH_UNITS),
    "mass": partial(parse_quantity, units=MASS_UNITS),
}

Alpha = Annotated[str | None, text("PEAC's projection: pi/4 is the sum. [default: pi/4]")]
Seed = Annotated[str | None, text("Seed of the random numbers. [default: 0]", metavar="N")]
Workers = Annotated[int | None, text("Cores to use. [default: all]", metavar="N")]
Progress = Annotated[bool | None, switch("Show the progress. [default: on]")]
Simulator = Annotated[
    str | None, text("A function that returns shots. [default: off]", metavar="MODULE:FUNCTION")
]
Parameter = Annotated[
    list[str] | None, text("A number for that simulator. May be repeated.", metavar="NAME=VALUE")
]
CommonShots = Annotated[
    bool | None, switch("The same random numbers in every cell. [default: off]")
]
Wavelength = Annotated[
    str | None, text("Of the laser, in metres or as 780nm. [default: 780.226nm]")
]
Pulse = Annotated[str | None, text("Pulse length, in seconds or as 100us. [default: 100us]")]
Overwrite = Annotated[bool | None, typer.Option("--overwrite", help="Replace an existing file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, in SI units and radians.")]
Picture = Annotated[Path | None, text("Also draw to a PNG, PDF or SVG file.", metavar="FILE")]
