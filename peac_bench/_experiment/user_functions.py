"""Users' own functions, given as they are or as ``module:function``."""

import functools
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Self

from .._base.errors import InputError, as_clause


@dataclass(frozen=True)
class UserFunction:
    """A user's function with its label. A subclass says which `role` it plays."""

    name: str
    function: Callable[..., Any]
    role: ClassVar[str]

    @classmethod
    def of(cls, given: Any) -> Self:
        if isinstance(given, str) and ":" in given:
            return cls(given, cls._load(given))
        if not callable(given):
            raise InputError(
                f"The {cls.role} must be a function or module:function, not {given!r}."
            )
        named = given if hasattr(given, "__name__") else _unwrap(given)
        return cls(getattr(named, "__name__", type(named).__name__), given)

    @classmethod
    def _load(cls, reference: str) -> Callable[..., Any]:
        """The module may lie in the current folder."""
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
            raise InputError(
                f"Cannot load the {cls.role} {reference!r}: {type(error).__name__}: "
                f"{as_clause(error)}. "
                "Write module:function, with the module installed or in the current folder."
            ) from error
        if not callable(found):
            raise InputError(f"The {cls.role} {reference!r} is not a function.")
        return found

    def module_name(self) -> str:
        return getattr(_unwrap(self.function), "__module__", None) or ""

    def local_module(self) -> ModuleType | None:
        """The function's module if it is not installed, so that workers may lack it."""
        module = inspect.getmodule(_unwrap(self.function))
        file = getattr(module, "__file__", None)
        return None if file is None or is_installed(file) else module


@functools.cache  # A digest of code asks for every name that it meets.
def is_installed(file: str) -> bool:
    """Whether this is part of Python, or of a package that was installed for it."""
    path = Path(file)
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or path.is_relative_to(sysconfig.get_path("stdlib"))


def _unwrap(function: Any) -> Any:
    """Look through `functools.partial` and Numba."""
    if isinstance(function, functools.partial):
        return _unwrap(function.func)
    return getattr(function, "py_func", function)
