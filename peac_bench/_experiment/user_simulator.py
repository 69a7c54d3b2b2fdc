"""Users' own experiments: functions that return the two signals of one replication."""

import functools
import inspect
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._base.warn import warn
from .settings import LATER_SETTINGS, PAPER, SETTINGS, Model, Settings
from .user_functions import UserFunction

SimulatorFunction = Callable[..., Any]

_LARGEST_WHOLE = 2**53  # Whole numbers beyond it could share a cell's seed.


class SimulatorError(InputError):
    """The user's function failed, or returned something other than shots."""


class Simulator(UserFunction):
    """Calls a user's function with `rng`, and with those settings and parameters that it names."""

    role = "simulator"

    def draw(self, model: Model, rng: np.random.Generator, replication: int) -> Array:
        """Return the signals as two rows."""
        offered = {"rng": rng} | model.values()
        try:
            returned = self.function(**{k: v for k, v in offered.items() if self._takes(k)})
        except (Exception, SystemExit) as error:
            own_frames = error.__traceback__ and error.__traceback__.tb_next
            trace = "".join(traceback.format_exception(None, error, own_frames))
            raise self._error(model, replication, f"failed:\n{trace.rstrip()}") from None
        try:
            signals = checks.real_array("The result", returned)
            if signals.shape != (2, model.shots):
                raise InputError(f"The result has the shape {signals.shape}.")
        except ValueError as error:
            wanted = f"must return (plus, minus), each with shots = {model.shots} numbers. {error}"
            raise self._error(model, replication, wanted) from None
        return signals

    def check(self, settings: Settings[Any, Any], parameters: Mapping[str, Any]) -> None:
        """Refuse arguments that nothing gives, and values that the function would never see."""
        for name, each in self._arguments.items():
            offered = name in ("rng", *SETTINGS, *parameters) and each.kind != each.POSITIONAL_ONLY
            variadic = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            if each.default is each.empty and not (offered or variadic):
                raise InputError(
                    f"The simulator {self.name} needs {name}, but is given only rng, settings and "
                    "parameters, all by name. Rename that argument, or give it values, as in "
                    f"--parameter {name}=0,1."
                )
        varied = [name for name in SETTINGS if _is_varied(name, getattr(settings, name))]
        for name in set(varied) & set(parameters):
            raise InputError(f"{name} is given both as a setting and as a parameter. Give one.")
        for name in (*varied, *parameters):
            if not self._takes(name):
                raise InputError(
                    f"{name} would have no effect, since the simulator {self.name} has no "
                    "such argument. Add it to the function, or leave it out."
                )
        for name in sorted(set(LATER_SETTINGS) - {*varied, *parameters}):
            self._warn_of_lost_default(name)

    def _warn_of_lost_default(self, name: str) -> None:
        """The function may be older than the setting, and count on its own default."""
        if name in self._arguments and self._takes(name):
            own, ours = self._arguments[name].default, getattr(PAPER, name)
            if own is not inspect.Parameter.empty and not np.array_equal(own, ours):
                warn(
                    f"The simulator {self.name} is given the setting {name} = {ours:g}, in place "
                    f"of its own default, {own!r}. To keep that default, bind it with "
                    "functools.partial or rename the argument."
                )

    @functools.cached_property
    def _arguments(self) -> dict[str, inspect.Parameter]:
        found = inspect.signature(getattr(self.function, "py_func", self.function)).parameters
        return dict(found)

    def _takes(self, name: str) -> bool:
        if isinstance(self.function, functools.partial) and name in self.function.keywords:
            return False
        arguments = self._arguments
        return name in arguments or any(p.kind == p.VAR_KEYWORD for p in arguments.values())

    def _error(self, model: Model, replication: int, problem: str) -> SimulatorError:
        cell = ", ".join(f"{k} = {v}" for k, v in model.values().items() if self._takes(k))
        return SimulatorError(
            f"In replication {replication} at {cell}, the simulator {self.name} {problem}"
        )


def _is_varied(name: str, values: Any) -> bool:
    """A function may have its one θ and its number of shots built in."""
    if name in ("theta", "shots"):
        return np.size(values) > 1
    return bool(np.any(np.not_equal(values, getattr(PAPER, name))))


def parameter_names(parameters: Any, simulator: Any) -> list[str]:
    """Return the names in alphabetical order, which is also that of their axes."""
    if parameters is not None and not isinstance(parameters, Mapping):
        raise InputError(f'parameters must be like {{"drift": [0, 0.05]}}, not {parameters!r}.')
    if parameters and simulator is None:
        raise InputError("parameters need your own simulator. Give one, or leave them out.")
    for name in parameters or ():
        if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
            raise InputError(f"{name!r} cannot name a parameter. Use a word such as drift_rate.")
        if name in ("rng", *SETTINGS) and name not in LATER_SETTINGS:
            raise InputError(f"{name} is given to a simulator anyway. Take it out of parameters.")
    return sorted(parameters or ())


def check_parameter(name: str, value: Any) -> float:
    """A whole number keeps its type, so that the function can count with it."""
    number = checks.real(name, value)
    whole = np.asarray(value).dtype.kind in "iu" and abs(number) < _LARGEST_WHOLE
    return int(number) if whole else number
