"""One line in place of a traceback, where the installed Numba cannot build the kernels."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

_TESTED_NUMBA = "0.68"


class UnsuitableNumbaError(ImportError):
    """Numba's version or settings do not suit the kernels."""


def summary(cause: Exception) -> str:
    """Numba's own messages fill pages."""
    first_line = str(cause).strip().partition("\n")[0]
    return f"{type(cause).__name__}: {first_line}"


@contextlib.contextmanager
def blaming_untested_numba() -> Iterator[None]:
    """Advise the tested version of Numba where that can help. Other errors pass as they are."""
    try:
        yield
    except Exception as cause:
        version = getattr(sys.modules.get("numba"), "__version__", None)
        if not version or version.startswith(f"{_TESTED_NUMBA}.") or _is_not_numbas(cause):
            raise
        error = UnsuitableNumbaError(
            f"The kernels cannot be built with Numba {version} ({summary(cause)}). "
            f'Install a version that is known to work: pip install "numba=={_TESTED_NUMBA}.*"'
        )
        _spare_traceback(error)
        raise error from cause


def _is_not_numbas(cause: Exception) -> bool:
    if isinstance(cause, ImportError) and cause.name:
        return not cause.name.startswith(("numba", "llvmlite"))
    return isinstance(cause, OSError | MemoryError)


def _spare_traceback(error: Exception) -> None:
    """An import fails before the command line exists to catch and print the error."""
    usual = sys.excepthook

    def report(kind: Any, value: BaseException, traceback: Any) -> None:
        if value is error and not sys.flags.dev_mode:
            print(f"Error: {error}", file=sys.stderr)
        else:
            usual(kind, value, traceback)

    sys.excepthook = report
