"""Show the settings behind ``**imperfections`` by name, to `help`, notebooks and the options."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

from .settings import IMPERFECTIONS, SETTINGS

P = ParamSpec("P")
R = TypeVar("R")
Documented = TypeVar("Documented")


def spelled_out(
    keywords: Iterable[inspect.Parameter],
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Put these keywords in the place of a function's ``**``, and refuse all others."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        signature = signature.replace(parameters=[*named, *keywords])

        @functools.wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            for name in kwargs.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {name!r}"
                )
            return function(*args, **kwargs)

        vars(checked).update(__signature__=signature)
        return checked

    return decorate


def keyword(name: str, default: Any, annotation: Any = inspect.Parameter.empty) -> Any:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


takes_imperfections = spelled_out([keyword(n, SETTINGS[n].default) for n in IMPERFECTIONS])


def lists_settings(owner: Documented) -> Documented:
    """Replace the line ``<settings>`` of a docstring by an entry for each setting."""
    entries = "".join(
        f"{name}{f' : in {each.unit}' if each.unit else ''}\n    {each.help}\n"
        for name, each in SETTINGS.items()
    )
    # Newer Pythons strip a docstring's indentation, and `python -OO` strips all of it.
    owner.__doc__ = inspect.cleandoc(owner.__doc__ or "").replace("<settings>\n", entries)
    return owner
