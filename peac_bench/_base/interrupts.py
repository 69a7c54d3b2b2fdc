"""Ctrl-C and SIGTERM as exceptions that never land in the middle of a write."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any, Self

_USUAL: dict[signal.Signals, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


class Interrupts:
    """Inside this context, both raise KeyboardInterrupt. After SIGTERM, leaving it exits Python.

    A signal that the program already handles or ignores is left to it.
    """

    def __init__(self) -> None:
        self._taken: list[signal.Signals] = []
        self._holding = False
        self._received: int | None = None
        self._usual_hook = sys.unraisablehook

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._taken = [each for each in _USUAL if signal.getsignal(each) is _USUAL[each]]
        for number in self._taken:
            signal.signal(number, self._handle)
            sys.unraisablehook = self._report
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._taken:
            signal.signal(number, _USUAL[number])
            sys.unraisablehook = self._usual_hook
        if self._received == signal.SIGTERM:
            raise SystemExit(128 + signal.SIGTERM) from None

    def check(self) -> None:
        if self._received is not None:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Put off a signal until the end of the block."""
        before, self._holding = self._received, True
        try:
            yield
        finally:
            self._holding = False
        if before is None:
            self.check()

    def _report(self, unraisable: Any) -> None:
        """A finaliser, such as that of a Dask future, drops the exception. `check` repeats it."""
        if unraisable.exc_type is not KeyboardInterrupt:
            self._usual_hook(unraisable)

    def _handle(self, number: int, _: Any) -> None:
        self._received = number
        if not self._holding:
            self.check()
