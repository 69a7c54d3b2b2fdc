"""A digest of a user's function, and of the user's other code that it can reach.

The digest is of the bytecode in memory, since a source file may be missing, or may have been edited
since it was imported. Comments, docstrings, layout and unrelated functions do not count.
"""

import argparse
import contextlib
import enum
import functools
import gc
import hashlib
import platform
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, MutableMapping, MutableSequence, MutableSet, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from types import (
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    NoneType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

import numpy as np

from .._experiment.user_functions import UserFunction, is_installed
from . import bytecode, helper_sources
from .array_digest import arrays_in, digest_of
from .bytecode import Name, Scope

_NOT_THE_USERS = {"peac_bench", "peac_kernels", *sys.stdlib_module_names}
_PLAIN = (NoneType, int, float, complex, str, bytes, range, PurePath, enum.Enum, np.generic)
_MUTABLE = (MutableMapping, MutableSequence, MutableSet, np.ndarray)
# What is longer or deeper shows only in the function's answers.
_MOST_ITEMS, _DEEPEST = 100_000, 100
_MOST_ITEMS_IN_0_4 = 1000
# Where decorators keep the functions that they were given
_WRAPPED = ("__wrapped__", "py_func", "pyfunc", "func", "registry", "dispatcher")

IF_IMPORTED = " in a helper"
"""Ends the name of a value that is known only once a call has imported its module."""


class Code(NamedTuple):
    """Digests of a function. Each version of Python compiles it differently.

    A file of version 0.4.0 has only the `former` digest and the values. That digest counted
    defaults and whole helper modules, overlooked some methods, and saw layout under Python 3.13 and
    later. So it tells an edit for certain only where a function `is_plain`, with none of those.
    """

    python: str
    instructions: str  # With the literals
    values: dict[str, str]  # Of the defaults, and the variables that it reads from outside, by name
    former: str
    is_plain: bool = False
    outdated: Sequence[str] = ()  # Modules whose source has been edited since they were imported


def code_of(function: UserFunction) -> Code:
    """Leave out the variables that the code itself changes, such as counters and caches."""
    own = function.module_name()
    walk = _reach([function.function], own, _Usage(set(), set(), set()))
    imported = _reach(walk.in_memory, own, walk.usage)
    outdated = sorted(walk.outdated | imported.outdated)
    values = walk.values | {name + IF_IMPORTED: each for name, each in imported.values.items()}
    return Code(
        python=platform.python_version(),
        # What outdated code computes must not pass for the work of its source.
        instructions=_digest([*sorted(walk.instructions), *outdated]),
        values={name: _digest(sorted(each)) for name, each in values.items()},
        former=_digest([*sorted(walk.former), *outdated]),
        is_plain=walk.is_plain,
        outdated=outdated,
    )


def _reach(roots: list[Any], own: str, usage: "_Usage") -> "_Walk":
    """Which names count depends on the code that was found, and they may lead to more code."""
    while (walk := _Walk(roots, own, usage)).usage != usage:
        usage = walk.usage
    return walk


@dataclass
class _Usage:
    """What the code that has been found so far does with names."""

    loaded: set[Name]
    assigned: set[Name]
    filled: set[Name]


class _Walk:
    """Visits all that the roots refer to, and stops at installed libraries.

    `own` names the function's module.
    """

    def __init__(self, roots: list[Any], own: str, known: _Usage) -> None:
        self.usage = _Usage(set(known.loaded), set(known.assigned), set(known.filled))
        self.instructions: set[str] = set()
        self.former: set[str] = set()
        self.is_plain = sys.version_info < (3, 13)
        self.values: dict[str, set[str]] = defaultdict(set)
        self.outdated: set[str] = set()
        self.in_memory: list[ModuleType] = []  # Of the modules that are imported during a call
        self._own = own
        self._visited: dict[int, tuple[Any, str]] = {}
        self._imported: set[str] = set()
        self._depth = 0
        for root in roots:
            self._describe(root)

    def _describe(self, thing: Any) -> str:
        """Return text that is the same in every process, and take note of what `thing` holds."""
        if isinstance(thing, str):
            self.usage.loaded.add(Name("attribute", thing))  # It may be meant for `getattr`.
        if isinstance(thing, _PLAIN):
            # Another processor may round a computed value differently.
            return f"{thing:.10g}" if isinstance(thing, float) else repr(thing)
        if id(thing) not in self._visited:
            self._visited[id(thing)] = thing, _name_of(thing)
            if self._depth < _DEEPEST:
                self._depth += 1
                self._visited[id(thing)] = thing, _digest([_name_of(thing), *self._parts(thing)])
                self._depth -= 1
        return self._visited[id(thing)][1]

    def _parts(self, thing: Any) -> list[str]:
        """Describe what a collection or a wrapper holds. Code and variables are noted apart."""
        if not isinstance(thing, type) and self._is_users_class(type(thing)):
            self._describe(type(thing))
            self._read_attributes(_attributes_of(thing))
        if arrays := arrays_in(thing):
            return list(map(self._describe_array, arrays))
        if isinstance(thing, tuple | list | set | frozenset | dict):
            self.is_plain &= len(thing) <= _MOST_ITEMS_IN_0_4
        match thing:
            case tuple() | list() if len(thing) <= _MOST_ITEMS:
                return list(map(self._describe, thing))
            case set() | frozenset() if len(thing) <= _MOST_ITEMS:
                return sorted(map(self._describe, thing))
            case dict() | MappingProxyType() if len(thing) <= _MOST_ITEMS:
                return sorted(map(self._describe, thing.items()))
            case MethodType():
                return [self._describe(thing.__func__), self._describe(thing.__self__)]
            case staticmethod() | classmethod():
                return [self._describe(thing.__func__)]
            case property():
                return list(map(self._describe, filter(None, [thing.fget, thing.fset])))
            case functools.partial() | functools.partialmethod():
                self._read("local", {"an argument of partial": thing.args, **thing.keywords})
                return [self._describe(thing.func)]
            case FunctionType() if self._is_users(thing.__globals__):
                self._visit_function(thing)
            case FunctionType():  # A library's decorator may hold the user's code.
                self._describe(list(filter(callable, _enclosed_by(thing).values())))
            case np.ufunc():  # It may be from `frompyfunc`.
                self._describe([each for each in gc.get_referents(thing) if callable(each)])
            case type():
                for each in filter(self._is_users_class, thing.__mro__):
                    self._visit_class(each)
            case ModuleType() if self._is_users(vars(thing)):
                self._read_attributes(vars(thing))
            case SimpleNamespace() | argparse.Namespace():
                self._read_attributes(vars(thing))
        attributes = getattr(thing, "__dict__", {}) if _is_code(thing) else {}
        return [self._describe(attributes[name]) for name in _WRAPPED if name in attributes]

    def _describe_array(self, array: Any) -> str:
        self.is_plain &= not array.dtype.hasobject
        return self._describe(array.tolist()) if array.dtype.hasobject else digest_of(array)

    def _visit_function(self, function: FunctionType) -> None:
        code, outside = function.__code__, function.__globals__
        # Workers get the function's own module as it is in memory, but the others as source.
        if outside.get("__name__") != self._own and helper_sources.is_outdated(function):
            self.outdated.add(outside["__name__"])
        blocks = list(bytecode.with_nested(code))
        self.usage.assigned.update(name for block in blocks for name in bytecode.assigned(block))
        self.usage.filled.update(name for block in blocks for name in bytecode.filled(block))

        arguments = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(arguments, reversed(function.__defaults__ or ()), strict=False))
        defaults |= function.__kwdefaults__ or {}
        fixed = {name: each for name, each in defaults.items() if isinstance(each, _PLAIN)}
        self.is_plain &= not fixed
        self._visit_code(code, outside.get("__package__"), self._describe(fixed))
        self._read("local", {f"{k}'s default" if k in fixed else k: v for k, v in defaults.items()})
        self._read("enclosed", _enclosed_by(function))
        loaded = (name for block in blocks for name in bytecode.loaded(block))
        names = (text for scope, text in loaded if scope == "global" and text in outside)
        self._read("global", {name: outside[name] for name in names})

    def _visit_class(self, kind: type) -> None:
        """Special methods and overrides count even if unnamed: Python or a library calls them."""
        self.is_plain = False
        self._read_attributes(vars(kind))
        for name, member in vars(kind).items():
            overrides = any(hasattr(base, name) for base in kind.__bases__)
            is_special = name.startswith("__") and name not in bytecode.ANNOTATIONS
            is_set = isinstance(member, property) and Name("attribute", name) in self.usage.assigned
            if is_set or (_is_method(member) and (overrides or is_special)):
                self._describe(member)

    def _visit_code(self, code: CodeType, package: str | None, defaults: str) -> None:
        blocks, behaviours = list(bytecode.with_nested(code)), bytecode.behaviours(code)
        self.usage.loaded.update(name for block in blocks for name in bytecode.loaded(block))
        self.instructions.add(_digest(behaviours))
        self.former.add(_digest([*behaviours, defaults]))
        for name in (name for block in blocks for name in bytecode.imported(block, package)):
            self._visit_import(name)

    def _visit_import(self, name: str) -> None:
        """A module that is imported during a call counts by its source, as far as it is used."""
        parent, _, last = name.rpartition(".")
        if parent in self._imported:
            self.usage.loaded.add(Name("attribute", last))
        spec: Any = None if name in self._imported else helper_sources.find(name)
        if not (
            spec and spec.origin and self._is_users({"__name__": name, "__file__": spec.origin})
        ):
            return
        self._imported.add(name)
        self.is_plain = False
        used = {text for scope, text in self.usage.loaded if scope != "local"}
        with contextlib.suppress(*helper_sources.UNREADABLE):
            if (source := spec.loader.get_source(spec.name)) is None:
                code = spec.loader.get_code(spec.name)
            else:
                code = helper_sources.used_part(source, used)
            self._visit_code(code, name if spec.submodule_search_locations else parent, "")
            if source and (module := sys.modules.get(name)):
                self.in_memory.append(module)
                if (first := helper_sources.first_seen(module, source)) != source:
                    earlier = helper_sources.used_part(first, used)
                    if bytecode.behaviours(earlier) != bytecode.behaviours(code):
                        self.outdated.add(name)

    def _read(self, scope: Scope, variables: Mapping[str, Any]) -> None:
        for text, value in variables.items():
            name = Name(scope, text)
            is_filled = name in self.usage.filled and isinstance(value, _MUTABLE)
            if not (is_filled or name in self.usage.assigned):
                self.values[text].add(self._describe(value))

    def _read_attributes(self, attributes: Mapping[str, Any]) -> None:
        used = {k: v for k, v in attributes.items() if Name("attribute", k) in self.usage.loaded}
        self._read("attribute", used)
        # A method stays code, even if some object is given an attribute of the same name.
        self._describe(list(filter(_is_method, used.values())))

    def _is_users_class(self, kind: type) -> bool:
        file = getattr(sys.modules.get(kind.__module__), "__file__", None)
        return self._is_users({"__name__": kind.__module__, "__file__": file})

    def _is_users(self, module: Mapping[str, Any]) -> bool:
        """The function's own package counts, even if it is installed."""
        package = str(module.get("__name__")).partition(".")[0]
        is_own = package == self._own.partition(".")[0] or not is_installed(
            module.get("__file__") or ""
        )
        return is_own and package not in _NOT_THE_USERS


def _digest(facts: Iterable[Any]) -> str:
    return hashlib.sha256(ascii(list(facts)).encode()).hexdigest()[:16]


def _is_method(thing: Any) -> bool:
    """A function, or what a decorator such as `property` or `cached_property` has made of one."""
    return hasattr(type(thing), "__get__")


def _is_code(thing: Any) -> bool:
    return callable(thing) or _is_method(thing)


def _name_of(thing: Any) -> str:
    is_named = callable(thing) or isinstance(thing, ModuleType)
    name = getattr(thing, "__name__", None) if is_named else None
    return name if isinstance(name, str) else type(thing).__name__


def _enclosed_by(function: FunctionType) -> dict[str, Any]:
    enclosed = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            enclosed[name] = cell.cell_contents
    return enclosed


def _attributes_of(thing: Any) -> dict[str, Any]:
    """What a `cached_property` has stored is left out, since it depends on the calls so far."""
    members = [item for kind in type(thing).__mro__ for item in vars(kind).items()]
    slots = [name for name, member in members if isinstance(member, MemberDescriptorType)]
    cached = {name for name, member in members if isinstance(member, functools.cached_property)}
    found = {name: getattr(thing, name, None) for name in slots} | getattr(thing, "__dict__", {})
    return {name: value for name, value in found.items() if name not in cached}
