"""Options that several commands have. Values stay text, which the package reads and checks."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer
from typer.core import TyperCommand

from .. import _slices
from .._base.console import notify
from .._base.errors import InputError
from .._base.notation import (
    LENGTH_UNITS,
    MASS_UNITS,
    TIME_UNITS,
    parse_number,
    parse_quantity,
    parse_values,
)
from .._base.slips import warn_of_degrees
from .._base.warn import warn
from .._estimators.registry import BUILT_IN
from .._experiment.settings import IMPERFECTIONS, PAPER, SETTINGS, P, keyword, spelled_out
from .._files.find_files import user_path
from .._files.read_shots import Shots, read_shots
from .._store.read import read_grid

if TYPE_CHECKING:
    import xarray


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
            raise InputError(f"Cannot use --parameter {text}. Give each once, as in drift=0,0.05.")
        found[name] = values
    return found


def read(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Like `given`, for functions that take numbers in SI units in place of text."""
    found = given(options, *names)
    return {name: _READERS.get(name, parse_number)(name, text) for name, text in found.items()}


_READERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("estimators", "method", "simulator"), lambda name, text: text),
    "alpha": lambda name, text: text if text == "auto" else parse_number(name, text),
    **dict.fromkeys(("times", "delays", "weights", "weights_error"), parse_values),
    **dict.fromkeys(
        ("pulse", "coherence_time", "delay_offset"), partial(parse_quantity, units=TIME_UNITS)
    ),
    "wavelength": partial(parse_quantity, units=LENGTH_UNITS),
    "mass": partial(parse_quantity, units=MASS_UNITS),
}

Alpha = Annotated[str | None, text("PEAC's angle; pi/4 is the sum. [default: pi/4]")]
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
    str | None, text("Laser wavelength, in metres or as 780nm. [default: 780.226nm]")
]
Pulse = Annotated[str | None, text("Pulse length, in seconds or as 100us. [default: 100us]")]
Overwrite = Annotated[bool | None, typer.Option("--overwrite", help="Replace an existing file.")]
KeepCells = Annotated[
    bool | None, typer.Option("--keep-cells", help="Your word that an edit changes no result.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, in SI units and radians.")]
Picture = Annotated[
    Path | None, text("Also draw to a file, such as a PNG, PDF or EPS.", metavar="FILE")
]


_REST = "Other options"
_EXPERIMENT = {
    "The experiment": SETTINGS.keys() - set(IMPERFECTIONS),
    "Its imperfections": IMPERFECTIONS,
    "Or your own experiment": ("simulator", "parameter"),
}


class Command(TyperCommand):
    """Warns of slips in the options, and obeys them all the same."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed, _, in_order = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(in_order).items():
            if count > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                name, last = max(option.opts, key=len), typed[option.name]
                warn(
                    f"{name} is given {count} times, and only the last counts: {last}. "
                    "Where an option takes several values, put commas between them."
                )
        warn_of_degrees(typed)
        return super().parse_args(ctx, args)


def in_sections(more: Mapping[str, Collection[str]]) -> type[TyperCommand]:
    """List the settings first. An option goes into the first section that names it."""
    sections = {**_EXPERIMENT, **more}

    class InSections(Command):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            rows: dict[str, list[Any]] = {each: [] for each in ("Arguments", *sections, _REST)}
            for each in self.get_params(ctx):
                other = "Arguments" if each.param_type_name == "argument" else _REST
                title = next((t for t, names in sections.items() if each.name in names), other)
                rows[title].append(each.get_help_record(ctx))
            for title, records in filter(lambda row: row[1], rows.items()):
                with formatter.section(title):
                    formatter.write_dl(records)

    return InSections


def column(explanation: str) -> Any:
    return text(f"The column of {explanation}, by name or number.", metavar="COL")


Files = Annotated[
    list[Path], typer.Argument(help="Data files, a folder or a pattern; - for standard input.")
]
Plus = Annotated[str | None, column("the signal with the phase +theta/2")]
Minus = Annotated[str | None, column("the signal with the phase -theta/2")]
Signal = Annotated[str | None, column("a single signal")]
Rows = Annotated[
    str | None, text("Only these shots, counted from 1. [default: all]", metavar="FIRST:LAST")
]
SelectShots = Annotated[
    list[str] | None,
    text("Only the shots with this value in a column. May be repeated.", metavar="COL=VALUE"),
]
UNITS = "ns|us|ms|s|min|h|d"
Unit = Annotated[
    str | None, text("Unit of the times. [default: as the file states]", metavar=UNITS)
]
Method = Annotated[
    str | None, text("How a single signal is fitted. [default: lsq]", metavar="lsq|mle")
]
Bootstrap = Annotated[
    str | None, text("Resamples for the error bars; 0 for none. [default: 1000]", metavar="N")
]


def resampling(params: dict[str, Any]) -> dict[str, Any]:
    """The arguments that all these commands pass on."""
    shown = {"progress": params["progress"] is not False}
    return read(params, "bootstrap", "seed", "workers") | shown


def read_files(files: list[Path], *, assume_seconds: bool = True, **asked: Any) -> Shots:
    """Call `read_shots`, and say which shots, columns and units it took.

    With ``unit="auto"``, times without a stated unit are refused unless they may `assume_seconds`.
    """
    shots = read_shots(files, **asked)
    origins = dict(shots.origins)
    for role, unit in shots.units.items():
        if unit is None and not assume_seconds:
            remedy = "Give one, as in --unit ms."
            raise InputError(f"The file states no unit for the {role}, {origins[role]}. {remedy}")
        source = "as the file states" if asked["unit"] == "auto" else "from --unit"
        origins[role] += f" in {unit}, {source}" if unit else ", taken to be in s"
    count = np.sum(~np.isnan(shots["plus" if "plus" in shots else "signal"]))
    rows, which = shots.rows, ""
    if asked.get("select"):
        which += f" with {', '.join(asked['select'])}"
    if asked.get("rows") is not None:
        which += f" from rows {rows[0]} to {rows[-1]}"
    columns = ", ".join(f"{role} = {origin}" for role, origin in origins.items())
    notify(f"Read {count:,} shots{which}: {columns}.")
    return shots


Grid = Annotated[Path, typer.Argument(help="A result file, finished or not.")]
Select = Annotated[
    list[str] | None,
    text("Keep only these values, as in sigma=0.03,0.063. May be repeated.", metavar="AXIS=VALUE"),
]


def read_selection(file: Path, select: list[str] | None, estimates: bool) -> "xarray.Dataset":
    grid = read_grid(user_path(file), estimates, check_all=True)
    return _slices.select(_slices.check_grid(grid, "estimator"), select or [])
