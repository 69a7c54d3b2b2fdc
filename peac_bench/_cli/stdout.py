"""Standard output, which may be a file on a full disk."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

from .._files.writing import naming


class _StandardOutput:
    """Stands in for `sys.stdout`, whose errors do not say what could not be written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._attempt(self._stream.write, text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., Any], *arguments: str) -> Any:
        try:
            with naming("standard output"):
                return action(*arguments)
        except OSError:
            # Python would try again as it exits, and print a traceback.
            with contextlib.suppress(OSError), Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            raise


@contextlib.contextmanager
def checked_stdout() -> Iterator[None]:
    """Report it if printing fails, also for what is still in the buffer at the end."""
    if sys.stdout is None:  # It is closed, and Python drops what is printed.
        yield
        return
    stream: Any = _StandardOutput(sys.stdout)
    with contextlib.redirect_stdout(stream):
        try:
            yield
        finally:
            with contextlib.suppress(BrokenPipeError):  # The reader, such as head, has had enough.
                stream.flush()
