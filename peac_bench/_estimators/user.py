"""Users' own estimators: functions ``(plus, minus) -> θ`` of one replication."""

import functools
import importlib
import inspect
import math
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np

from peac_kernels.status import OUTCOME, Status

from .._base import checks
from .._base.checks import Array
from .interface import Applied, Settings

UserFunction = Callable[[Array, Array], Any]

_ROUNDING = 1e-6  # π in single precision exceeds π.


@dataclass(frozen=True)
class UserEstimator:
    """An `Estimator` that calls a user's function."""

    name: str
    function: UserFunction
    uses_alpha = False
    fewest_shots = 1

    @classmethod
    def from_function(cls, function: UserFunction) -> Self:
        named = function if hasattr(function, "__name__") else _unwrap(function)
        return cls(getattr(named, "__name__", type(named).__name__), function)

    @classmethod
    def from_reference(cls, reference: str) -> Self:
        """Import ``module:function``. The module may lie in the current folder."""
        module, _, attribute = reference.partition(":")
        # The folder stays on the path, since the function may import its neighbours when called.
        if (folder := str(Path.cwd())) not in sys.path:
            sys.path.append(folder)
        importlib.invalidate_caches()
        module = module.removesuffix(".py")
        local = Path(f"{module}.py")
        try:
            found: Any = importlib.import_module(module)
            if local.is_file() and not local.samefile(getattr(found, "__file__", None) or "."):
                raise ImportError(f"another module has that name, so rename {local.name}")
            found = functools.reduce(getattr, attribute.split("."), found)
        except Exception as error:
            raise ValueError(
                f"Cannot load the estimator {reference!r}: {type(error).__name__}: {error}. "
                "Write module:function, with the module installed or in the current folder."
            ) from error
        if not callable(found):
            raise ValueError(f"The estimator {reference!r} is not a function of (plus, minus).")
        return cls(reference, found)

    def apply(self, plus: Array, minus: Array, settings: Settings) -> Applied:
        outcomes = np.zeros((len(plus), 1), OUTCOME)
        outcomes["theta"] = outcomes["amplitude"] = math.nan
        first_error = None
        for row in range(len(plus)):
            try:
                # Copies, so that the function may sort or scale its arguments in place.
                outcomes["theta"][row] = _angle(self.function(plus[row].copy(), minus[row].copy()))
            except (Exception, SystemExit):
                outcomes["status"][row] = Status.USER_ERROR
                first_error = first_error or traceback.format_exc()
        return Applied(outcomes, first_error)

    def local_module(self) -> ModuleType | None:
        """The function's module if it is not installed, so that workers may lack it."""
        module = inspect.getmodule(_unwrap(self.function))
        file = getattr(module, "__file__", None)
        installed = file is None or {"site-packages", "dist-packages"} & set(Path(file).parts)
        return None if installed else module


def _unwrap(function: Any) -> Any:
    """Look through `functools.partial` and Numba."""
    if isinstance(function, functools.partial):
        return _unwrap(function.func)
    return getattr(function, "py_func", function)


def _angle(returned: Any) -> float:
    theta = checks.real("The estimator's result", returned)
    if not 0 <= theta <= math.pi + _ROUNDING:
        raise ValueError(f"The estimator returned {theta}, but must fold θ into [0, π].")
    return min(theta, math.pi)
