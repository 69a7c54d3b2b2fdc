"""How a command ends when something goes wrong."""

import contextlib
import sys
import traceback
from collections.abc import Iterator

from peac_kernels.compiler.errors import UnsuitableNumbaError

from .._base.console import notify
from .._base.errors import InputError

_FAILURE, _BAD_INPUT = 1, 2
_UNFORESEEN = "peac-bench did not foresee this error. Please report it, with the lines above."


@contextlib.contextmanager
def reporting_errors(with_traceback: bool) -> Iterator[None]:
    """Give a foreseen error as one message, and any other with its traceback."""
    try:
        yield
    except Exception as error:
        message, status = _foreseen(error) or ("", _FAILURE)
        if with_traceback or not message:
            error.__suppress_context__ = False  # Also show an error that ours has reworded.
            notify("".join(traceback.format_exception(error)))
        notify(f"Error: {message or _UNFORESEEN}")
        sys.exit(status)


def _foreseen(error: Exception) -> tuple[str, int] | None:
    """The message and the exit status."""
    if isinstance(error, MemoryError):
        request = f" ({error})" if str(error) else ""
        advice = "Use fewer workers, or a smaller scan or file."
        return f"Memory ran out{request}. {advice}", _FAILURE
    if isinstance(error, OSError | UnsuitableNumbaError):
        return str(getattr(error, "strerror", None) or error), _FAILURE
    if isinstance(error, InputError):
        return str(error), _BAD_INPUT
    return None
