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
from collections.abc import Iterable, Mapping, MutableMapping, MutableSequence, MutableSet
from dataclasses import dataclass
from importlib.machinery import PathFinder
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
from . import bytecode
from .bytecode import Name, Scope

_NOT_THE_USERS = {"peac_bench", "peac_kernels", *sys.stdlib_module_names}
_PLAIN = (NoneType, int, float, complex, str, bytes, range, PurePath, enum.Enum, np.generic)
_MUTABLE = (MutableMapping, MutableSequence, MutableSet)
# What is longer or deeper is data, like an array, and shows only in the function's answers.
_MOST_ITEMS, _DEEPEST = 1000, 100
# Where decorators keep the functions that they were given
_WRAPPED = ("__wrapped__", "py_func", "pyfunc", "func", "registry")


class Code(NamedTuple):
    """Digests of a function. Each version of Python compiles it differently."""

    python: str
    instructions: str  # With the literals, and the defaults of arguments
    values: dict[str, str]  # Of the variables that it reads from outside, by name


def code_of(function: UserFunction) -> Code:
    """Leave out the variables that the code itself changes, such as counters and caches."""
    # Which attributes count depends on the code that was found, and they may lead to more code.
    walk = _Walk(function, _Usage(set(), set(), set()))
    while (again := _Walk(function, walk.usage)).usage != walk.usage:
        walk = again
    values = {name: _digest(sorted(each)) for name, each in again.values.items()}
    return Code(platform.python_version(), _digest(sorted(again.instructions)), values)


@dataclass
class _Usage:
    """What the code that has been found so far does with names."""

    loaded: set[Name]
    assigned: set[Name]
    filled: set[Name]


class _Walk:
    """Visits all that a function refers to, and stops at installed libraries."""

    def __init__(self, function: UserFunction, known: _Usage) -> None:
        self.usage = _Usage(set(known.loaded), set(known.assigned), set(known.filled))
        self.instructions: set[str] = set()
        self.values: dict[str, set[str]] = defaultdict(set)
        self._package = function.module_name().partition(".")[0]
        self._visited: dict[int, tuple[Any, str]] = {}
        self._imported: set[str] = set()
        self._depth = 0
        self._describe(function.function)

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
                return [self._describe(thing.fget)]
            case functools.partial():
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
        attributes = getattr(thing, "__dict__", {}) if callable(thing) else {}
        return [self._describe(attributes[name]) for name in _WRAPPED if name in attributes]

    def _visit_function(self, function: FunctionType) -> None:
        code, outside = function.__code__, function.__globals__
        blocks = list(bytecode.with_nested(code))
        loaded = [name for block in blocks for name in bytecode.loaded(block)]
        self.usage.loaded.update(loaded)
        self.usage.assigned.update(name for block in blocks for name in bytecode.assigned(block))
        self.usage.filled.update(name for block in blocks for name in bytecode.filled(block))

        arguments = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(arguments, reversed(function.__defaults__ or ()), strict=False))
        defaults |= function.__kwdefaults__ or {}
        fixed = {name: each for name, each in defaults.items() if isinstance(each, _PLAIN)}
        self._visit_code(code, outside.get("__package__"), self._describe(fixed))
        self._read("local", {name: each for name, each in defaults.items() if name not in fixed})
        self._read("enclosed", _enclosed_by(function))
        names = (text for scope, text in loaded if scope == "global" and text in outside)
        self._read("global", {name: outside[name] for name in names})

    def _visit_class(self, kind: type) -> None:
        """Special methods and overrides count even if unnamed: Python or a library calls them."""
        self._read_attributes(vars(kind))
        for name, member in vars(kind).items():
            overrides = any(hasattr(base, name) for base in kind.__bases__)
            if isinstance(member, FunctionType) and (overrides or name.startswith("__")):
                self._describe(member)

    def _visit_code(self, code: CodeType, package: str | None, defaults: str = "") -> None:
        blocks = list(bytecode.with_nested(code))
        self.instructions.add(_digest([*map(bytecode.behaviour, blocks), defaults]))
        for name in (name for block in blocks for name in bytecode.imported(block, package)):
            self._visit_import(name)

    def _visit_import(self, name: str) -> None:
        """A module that a function imports counts whole. It is compiled, but never run."""
        if name in self._imported:
            return
        self._imported.add(name)
        spec: Any = None
        for part in name.split("."):
            places = sys.path if spec is None else spec.submodule_search_locations or []
            if (spec := PathFinder.find_spec(part, list(places))) is None:
                return
        if spec.origin and self._is_users({"__name__": name, "__file__": spec.origin}):
            with contextlib.suppress(ImportError, OSError, SyntaxError, ValueError):
                package = name if spec.submodule_search_locations else name.rpartition(".")[0]
                if code := spec.loader.get_code(spec.name):
                    self._visit_code(code, package)

    def _read(self, scope: Scope, variables: Mapping[str, Any]) -> None:
        for text, value in variables.items():
            name = Name(scope, text)
            is_filled = name in self.usage.filled and isinstance(value, _MUTABLE)
            if not (is_filled or name in self.usage.assigned):
                self.values[text].add(self._describe(value))

    def _read_attributes(self, attributes: Mapping[str, Any]) -> None:
        used = {k: v for k, v in attributes.items() if Name("attribute", k) in self.usage.loaded}
        self._read("attribute", used)
        # A function stays code, even if some object is given an attribute of the same name.
        self._describe([each for each in used.values() if isinstance(each, FunctionType)])

    def _is_users_class(self, kind: type) -> bool:
        file = getattr(sys.modules.get(kind.__module__), "__file__", None)
        return self._is_users({"__name__": kind.__module__, "__file__": file})

    def _is_users(self, module: Mapping[str, Any]) -> bool:
        """The function's own package counts, even if it is installed."""
        package = str(module.get("__name__")).partition(".")[0]
        is_own = package == self._package or not is_installed(module.get("__file__") or "")
        return is_own and package not in _NOT_THE_USERS


def _digest(facts: Iterable[Any]) -> str:
    return hashlib.sha256(ascii(list(facts)).encode()).hexdigest()[:16]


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
    members = (item for kind in type(thing).__mro__ for item in vars(kind).items())
    slots = [name for name, member in members if isinstance(member, MemberDescriptorType)]
    return {name: getattr(thing, name, None) for name in slots} | getattr(thing, "__dict__", {})
