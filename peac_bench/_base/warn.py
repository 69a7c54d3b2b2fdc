"""Warnings that point at the user's own line, however deep in the package they arise."""

import inspect
import traceback
import warnings

_NOT_THE_USERS = ("peac_bench", "contextlib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    packages = (
        str(frame.f_globals.get("__name__")).partition(".")[0]
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    level = next((n for n, name in enumerate(packages, 1) if name not in _NOT_THE_USERS), 1)
    warnings.warn(message, category, stacklevel=level)
