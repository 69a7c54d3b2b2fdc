"""Ctrl-C and SIGTERM as exceptions that never land in the middle of a write."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any, Self

_USUAL: dict[signal.Signals, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


class Signals:
    """Within this context Ctrl-C raises KeyboardInterrupt and SIGTERM raises SystemExit.

    A signal that the program already handles or ignores is left to it.
    """

    def __init__(self) -> None:
        self._taken: list[signal.Signals] = []
        self._holding = False
        self._pending: int | None = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._taken = [each for each in _USUAL if signal.getsignal(each) is _USUAL[each]]
        for number in self._taken:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._taken:
            signal.signal(number, _USUAL[number])

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Put off a signal until the end of the block."""
        self._holding = True
        try:
            yield
        finally:
            self._holding = False
        if self._pending is not None:
            self._handle(self._pending, None)

    def _handle(self, number: int, _: Any) -> None:
        self._pending = number if self._holding else None
        if not self._holding:
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)
