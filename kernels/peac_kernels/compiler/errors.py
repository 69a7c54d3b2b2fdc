"""One line in place of a traceback, where the installed Numba cannot build the kernels."""

import contextlib
import importlib.metadata
import sys
from collections.abc import Iterator
from typing import Any

# The kernels use parts of Numba that it does not promise to keep.
_TESTED_NUMBA = "0.68"


class UnsuitableNumbaError(ImportError):
    """Numba's version or settings do not suit the kernels."""


def unsuitable(cause: Exception) -> UnsuitableNumbaError:
    """Sum up what went wrong inside Numba, whose own messages fill pages."""
    try:
        numba = f"Numba {importlib.metadata.version('numba')}"
    except importlib.metadata.PackageNotFoundError:
        numba = "this Numba"
    first_line = str(cause).strip().partition("\n")[0]
    return UnsuitableNumbaError(
        f"The kernels cannot be built with {numba} ({type(cause).__name__}: {first_line}). "
        f'Install a version that is known to work: pip install "numba=={_TESTED_NUMBA}.*"'
    )


@contextlib.contextmanager
def importing_internals() -> Iterator[None]:
    """Explain a failure to import what builds on Numba's internals."""
    try:
        yield
    except (ImportError, AttributeError, TypeError) as cause:
        error = unsuitable(cause)
        _spare_traceback(error)
        raise error from cause


def _spare_traceback(error: Exception) -> None:
    """An import fails before the command line exists to catch and print the error."""
    usual = sys.excepthook

    def report(kind: Any, value: BaseException, traceback: Any) -> None:
        if value is error and not sys.flags.dev_mode:
            print(f"Error: {error}", file=sys.stderr)
        else:
            usual(kind, value, traceback)

    sys.excepthook = report
