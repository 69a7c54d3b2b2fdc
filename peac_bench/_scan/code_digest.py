"""A digest of a user's function, and of all the user's code that it can reach.

The digest is of the bytecode in memory, since a source file may be missing, or may have been edited
since it was imported. Comments, docstrings, layout and unrelated functions do not count.
"""

import argparse
import bisect
import contextlib
import dis
import enum
import functools
import hashlib
import importlib.util
import platform
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, NoneType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .._experiment.user_functions import UserFunction, is_installed

_NOT_THE_USERS = {"peac_bench", "peac_kernels", *sys.stdlib_module_names}
_PLAIN = (NoneType, int, complex, str, bytes, range, PurePath, enum.Enum, np.generic)
_MOST_ITEMS = 1000  # A longer collection is data, like an array, and shows only in the answers.
# Where decorators keep the function that they were given
_WRAPPED = ("__wrapped__", "py_func", "pyfunc", "func")

# These instructions come and go with the layout of the source.
_FILLERS = {"NOP", "EXTENDED_ARG", "PUSH_NULL"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_CHANGING_METHODS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}
_CONSTRUCTORS = {"__init__", "__post_init__"}


class Code(NamedTuple):
    """Digests of a function. Each version of Python compiles it differently."""

    python: str
    instructions: str  # With the literals and the defaults of arguments
    values: dict[str, str]  # Of the variables that it reads from outside, by name


def code_of(function: UserFunction) -> Code:
    """Leave out the variables that the code itself changes, such as counters and caches."""
    # Which attributes count depends on the code that was found, and they may lead to more code.
    walk = _Walk(function, set(), set())
    while (again := _Walk(function, walk.named, walk.changed)).knowledge != walk.knowledge:
        walk = again
    values = {name: _digest(each) for name, each in again.values.items()}
    return Code(platform.python_version(), _digest(again.functions), values)


class _Walk:
    """Visits all that a function refers to, and stops at installed libraries."""

    def __init__(self, function: UserFunction, named: set[str], changed: set[str]) -> None:
        self.named = set(named)  # Every global and attribute that the code mentions
        self.changed = set(changed)
        self.functions: set[str] = set()
        self.values: dict[str, set[str]] = defaultdict(set)
        self._package = function.module_name().partition(".")[0]
        self._visited: dict[int, tuple[Any, str]] = {}
        self._describe(function.function)

    @property
    def knowledge(self) -> tuple[set[str], set[str]]:
        return self.named, self.changed

    def _describe(self, thing: Any) -> str:
        """Return text that is the same in every process, and take note of what `thing` holds."""
        if isinstance(thing, float):
            return f"{thing:.10g}"  # Another processor may round a computed value differently.
        if isinstance(thing, _PLAIN):
            return repr(thing)
        if id(thing) not in self._visited:
            self._visited[id(thing)] = thing, "itself"
            self._visited[id(thing)] = thing, self._visit(thing)
        return self._visited[id(thing)][1]

    def _visit(self, thing: Any) -> str:
        match thing:
            case tuple() | list() if len(thing) <= _MOST_ITEMS:
                return str([self._describe(each) for each in thing])
            case set() | frozenset() if len(thing) <= _MOST_ITEMS:
                return str(sorted(map(self._describe, thing)))
            case dict() if len(thing) <= _MOST_ITEMS:
                return str(sorted(map(self._describe, thing.items())))
            case FunctionType():
                self._visit_function(thing)
            case MethodType():
                self._describe((thing.__func__, thing.__self__))
            case staticmethod() | classmethod():
                self._describe(thing.__func__)
            case property():
                self._describe(thing.fget)
            case functools.partial():
                self._describe(thing.func)
                self._read({"an argument of partial": thing.args, **thing.keywords})
            case type():
                for each in filter(self._is_users_class, thing.__mro__):
                    self._read_attributes(vars(each), with_methods=True)
            case ModuleType():
                if self._is_users(vars(thing)):
                    self._read_attributes(vars(thing))
            case _:
                self._visit_object(thing)
        is_named = isinstance(thing, FunctionType | type | ModuleType)
        return str(thing.__name__ if is_named else type(thing).__name__)

    def _visit_object(self, thing: Any) -> None:
        attributes = getattr(thing, "__dict__", {})
        is_namespace = isinstance(thing, SimpleNamespace | argparse.Namespace)
        if is_namespace or self._is_users_class(type(thing)):
            self._describe(type(thing))
            self._read_attributes(attributes)
        self._describe([attributes.get(name) for name in _WRAPPED])

    def _visit_function(self, function: FunctionType) -> None:
        code, enclosed = function.__code__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The variable has no value yet.
                enclosed[name] = cell.cell_contents
        if not self._is_users(function.__globals__):  # A library's decorator may hold users' code.
            self._describe([each for each in enclosed.values() if callable(each)])
            return
        blocks = list(_with_nested(code))
        names = sorted({name for block in blocks for name in block.co_names})
        self.named.update(names)
        self.changed.update(name for block in blocks for name in _changed_by(block))

        arguments = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(arguments, reversed(function.__defaults__ or ()), strict=False))
        defaults = self._unchanged(defaults | (function.__kwdefaults__ or {}))
        self.functions.add(f"{[_instructions(each) for each in blocks]}{self._describe(defaults)}")
        outside = function.__globals__
        self._read({name: outside[name] for name in names if name in outside} | enclosed)
        for name in _imported_by(blocks, outside.get("__package__")):
            self._visit_import(name)

    def _visit_import(self, name: str) -> None:
        """An import statement inside a function may not have been run yet."""
        with contextlib.suppress(Exception):  # Then it fails in the function too, if it is reached.
            top = importlib.util.find_spec(name.partition(".")[0])
            if top and self._is_users({"__name__": name, "__file__": top.origin}):
                self._describe(importlib.import_module(name))

    def _read(self, variables: Mapping[str, Any]) -> None:
        for name, value in self._unchanged(variables).items():
            self.values[name].add(self._describe(value))

    def _read_attributes(self, attributes: Mapping[str, Any], with_methods: bool = False) -> None:
        self._read({name: each for name, each in attributes.items() if name in self.named})
        if with_methods:  # Python calls some, such as __call__, without their being named.
            self._describe([each for each in attributes.values() if isinstance(each, FunctionType)])

    def _unchanged(self, variables: Mapping[str, Any]) -> dict[str, Any]:
        return {name: each for name, each in variables.items() if name not in self.changed}

    def _is_users_class(self, kind: type) -> bool:
        file = getattr(sys.modules.get(kind.__module__), "__file__", None)
        return self._is_users({"__name__": kind.__module__, "__file__": file})

    def _is_users(self, module: Mapping[str, Any]) -> bool:
        """The function's own package counts, even if it is installed."""
        package = str(module.get("__name__")).partition(".")[0]
        is_own = package == self._package or not is_installed(module.get("__file__") or "")
        return is_own and package not in _NOT_THE_USERS


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256(ascii(sorted(texts)).encode()).hexdigest()[:16]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _instructions(code: CodeType) -> list[Any]:
    """What the code does. Jumps and handlers of exceptions count instructions, not bytes."""
    bytecode: Any = dis.Bytecode(code)
    kept = [each for each in bytecode if each.opname not in _FILLERS]
    place = functools.partial(bisect.bisect_left, [each.offset for each in kept])

    def operand(each: dis.Instruction) -> Any:
        if each.opcode in _JUMPS:
            return place(each.argval)
        if each.opname == "KW_NAMES":  # Python 3.11 does not look these up.
            return code.co_consts[each.arg or 0]
        if isinstance(each.argval, frozenset):
            return sorted(map(repr, each.argval))
        return each.argval.co_name if isinstance(each.argval, CodeType) else each.argval

    # Python 3.11 loads a module's function in either way, depending on where it was imported.
    steps = [(each.opname.replace("LOAD_METHOD", "LOAD_ATTR"), operand(each)) for each in kept]
    handlers = {tuple(map(place, each[:3])) for each in bytecode.exception_entries}
    return [code.co_name, code.co_varnames, steps, sorted(handlers)]


def _changed_by(code: CodeType) -> Iterator[str]:
    """The variables and attributes that the code assigns to, or whose items it changes."""
    loaded: dict[Any, list[str]] = defaultdict(list)  # The names in a.b[i], by where that starts
    for each in dis.get_instructions(code):
        start = each.positions and (each.positions.lineno, each.positions.col_offset)
        if each.opname in ("STORE_SUBSCR", "DELETE_SUBSCR") or (
            each.opname in ("LOAD_ATTR", "LOAD_METHOD") and each.argval in _CHANGING_METHODS
        ):
            yield from loaded[start][-1:]
        elif each.opname.startswith("LOAD_") and each.opname != "LOAD_CONST":
            loaded[start].append(str(each.argval))
        elif (
            each.opname == "STORE_GLOBAL"
            or (each.opname == "STORE_DEREF" and each.argval in code.co_freevars)
            or (each.opname == "STORE_ATTR" and code.co_name not in _CONSTRUCTORS)
        ):
            yield each.argval


def _imported_by(blocks: Iterable[CodeType], package: str | None) -> Iterator[str]:
    """The modules that import statements may stand for. A name after `from` may be one too."""
    for block in blocks:
        steps = [each for each in dis.get_instructions(block) if each.opname not in _FILLERS]
        for level, taken, statement in zip(steps, steps[1:], steps[2:], strict=False):
            if statement.opname == "IMPORT_NAME":
                with contextlib.suppress(ImportError):
                    name = "." * level.argval + statement.argval
                    yield (module := importlib.util.resolve_name(name, package))
                    yield from (f"{module}.{each}" for each in taken.argval or ())
