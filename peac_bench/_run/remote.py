"""A task on its way to another machine, which may lack this package or have another version.

Dask sees only bytes, and the function `pickle.loads`. So its scheduler needs nothing of ours, and
what a worker cannot import is the error of one task, which Dask reports like any other.
"""

import pickle
import re
import socket
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._base.version import __version__
from .._scan.tasks import Answer, Task
from .parcel import REMEDY, serve

_FAILED_IMPORT = re.compile(r"^(ModuleNotFoundError|ImportError): ", re.MULTILINE)


class _Call(NamedTuple):
    """Unpickling it calls `answer`."""

    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return answer, self.arguments


def request(task: Task | None) -> bytes:
    """Return bytes that ``pickle.loads(..., buffers=[parcel])`` turns into the pickled answer."""
    gap = pickle.PickleBuffer(b"")  # Where the parcel goes, which all tasks share
    call = _Call((__version__, gap, pickle.dumps(task)))
    return pickle.dumps(call, protocol=5, buffer_callback=lambda _: False)


def answer(version: str, parcel: bytes, task: bytes) -> bytes:
    """Later versions must keep this name and its first argument, to be told apart by it."""
    worker = f"A worker on {socket.gethostname()}"
    if version != __version__:
        raise ChildProcessError(
            f"{worker} has peac-bench {__version__}, and the caller {version}. Install the same."
        )
    try:
        found = serve(parcel, pickle.loads(task))
    except (ChildProcessError, ValueError):  # Ours, which say all
        raise
    except Exception as error:
        raise ChildProcessError(f"{worker} failed: {type(error).__name__}: {error}") from error
    # An import that the trial did not reach would count as a failed fit, on this worker alone.
    for name, traceback in _errors(found) if found else ():
        if _FAILED_IMPORT.search(traceback):
            raise ChildProcessError(f"{worker} lacks a module for {name}. {REMEDY}\n{traceback}")
    return pickle.dumps(found)


def _errors(found: Answer) -> Iterator[tuple[str, str]]:
    yield from found.batch.errors.items()
    for part in found.parts:
        yield from part.errors.items()
