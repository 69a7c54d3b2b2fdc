"""How a command ends when something goes wrong."""

import contextlib
import dis
import sys
import traceback
from collections.abc import Iterator
from typing import Any

from peac_kernels.compiler.errors import UnsuitableNumbaError

from .._base.console import notify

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
    if isinstance(error, ValueError) and _is_deliberate(error):
        return str(error), _BAD_INPUT
    return None


def _is_deliberate(error: ValueError) -> bool:
    """Whether one of our checks raised it. NumPy raises ValueError for our own mistakes too.

    An error that comes from a worker has lost its traceback, and so needs a class of ours.
    """
    if _is_ours(type(error).__module__):
        return True
    origin: Any = error.__traceback__
    while origin.tb_next:
        origin = origin.tb_next
    frame = origin.tb_frame
    instruction = dis.opname[frame.f_code.co_code[origin.tb_lasti]]
    return instruction == "RAISE_VARARGS" and _is_ours(frame.f_globals.get("__name__", ""))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "peac_bench"
