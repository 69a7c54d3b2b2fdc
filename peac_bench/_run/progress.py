"""Progress on standard error: a bar in a terminal or notebook, and occasional lines in a log."""

import contextlib
import datetime
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from .._base.console import notify

_LOG_SECONDS = 10.0

Advance = Callable[[float], None]
"""Takes how many cells have just been computed, which may be a fraction or none."""


@contextlib.contextmanager
def show_progress(wanted: bool, done: int, total: int, unit: str = "cells") -> Iterator[Advance]:
    console = Console(stderr=True)
    if not wanted:
        yield lambda share: None
    # In a notebook, rich needs ipywidgets to draw anything but a warning.
    elif find_spec("ipywidgets") if console.is_jupyter else console.is_interactive:
        columns = (
            BarColumn(),
            TextColumn("{task.completed:,.0f}/{task.total:,} " + unit),
            TimeElapsedColumn(),
            TextColumn("elapsed,"),
            TimeRemainingColumn(),
            TextColumn("remaining"),
        )
        with Progress(
            *columns, console=console, refresh_per_second=4, redirect_stdout=False
        ) as bar:
            task = bar.add_task("", total=total, completed=done)
            yield lambda share: bar.advance(task, share)
    else:
        yield _Log(done, total, unit).advance


class _Log:
    def __init__(self, done: int, total: int, unit: str) -> None:
        self._before, self._total, self._unit = done, total, unit
        self._computed = 0.0
        self._began = self._printed = time.monotonic()
        notify(f"{done:,}/{total:,} {unit}")

    def advance(self, share: float) -> None:
        self._computed += share
        now, done = time.monotonic(), self._before + self._computed
        # Lines thin out as the run goes on, so that a night's log stays short.
        if share and now - self._printed > max(_LOG_SECONDS, (now - self._began) / 10):
            self._printed = now
            left = (self._total - done) * (now - self._began) / self._computed
            remaining = datetime.timedelta(seconds=round(left))
            notify(f"{done:,.0f}/{self._total:,} {self._unit}, {remaining} remaining")
