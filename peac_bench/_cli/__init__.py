"""The command line. It only reads options, calls the package and prints."""

import atexit
import functools
import gc
import sys
import warnings
from typing import Annotated

import typer

from .._base.console import notify, spell_out_symbols
from .._base.version import __version__
from . import bench, curves, fit, merge, plot, run, scorecard, show, simulate, stability
from .errors import reporting_errors
from .options import Command, in_sections
from .output import checked_stdout

_TRACEBACK = "--traceback"  # `main` takes it, so that it may stand anywhere in the command.

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(cls=in_sections(run.SECTIONS), epilog=run.list_studies())(run.run)
app.command(cls=Command)(show.show)
app.command(cls=Command)(plot.plot)
app.command(cls=Command)(merge.merge)
app.command(cls=Command)(scorecard.scorecard)
app.command(cls=in_sections({}))(bench.bench)
app.command(cls=in_sections(simulate.SECTIONS))(simulate.simulate)
app.command(cls=Command)(fit.fit)
app.command(cls=Command)(stability.stability)
app.command(cls=Command)(curves.magnetometry)
app.command(cls=Command)(curves.velocimetry)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"peac-bench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
    traceback: Annotated[
        bool, typer.Option(_TRACEBACK, help="With an error, also show where it arose.")
    ] = False,
) -> None:
    """How far to trust a differential-phase estimate. Try: peac-bench run"""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 2 for bad input, and with 1 if the machine or peac-bench itself fails."""
    spell_out_symbols()
    # On leaving, Python would search all that Numba has made for garbage. That can take seconds.
    atexit.register(gc.freeze)
    given = sys.argv[1:] if arguments is None else arguments
    rest = [word for word in given if word != _TRACEBACK]
    with warnings.catch_warnings(), reporting_errors(_TRACEBACK in given), checked_stdout():
        once = functools.cache(notify)  # Several calls of the library may warn of one thing.
        warnings.showwarning = lambda message, *_, **__: once(f"Warning: {message}")
        # The commands expand patterns themselves, in the same way on every system.
        app(rest, prog_name="peac-bench", windows_expand_args=False)
