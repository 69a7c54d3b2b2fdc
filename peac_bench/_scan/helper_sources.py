"""The source of users' helper modules. It is compiled, but never run.

A module that a function imports when it is called may not be in memory yet, so its source has to
stand for it. Once a module is in memory, Python ignores later edits of its source.
"""

import ast
import contextlib
import functools
import sys
import weakref
from collections.abc import Iterator, Set
from importlib.machinery import ModuleSpec, PathFinder
from types import CodeType, FunctionType, ModuleType
from typing import Any

from . import bytecode

UNREADABLE = (AttributeError, ImportError, OSError, SyntaxError, ValueError)

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
# The source that each module in memory had when it was first seen. Reloading gives it a new spec.
_FIRST_SEEN: weakref.WeakKeyDictionary[ModuleType, tuple[Any, str]] = weakref.WeakKeyDictionary()


def find(name: str) -> ModuleSpec | None:
    """Where `import` would find this module. Unlike `importlib`, this imports no parent package."""
    spec: Any = None
    for part in name.split("."):
        places = sys.path if spec is None else spec.submodule_search_locations or []
        if (spec := PathFinder.find_spec(part, list(places))) is None:
            break
    return spec


def used_part(source: str, used: Set[str]) -> CodeType:
    """Compile a module without its docstrings, and without what only defines other names."""
    module = ast.parse(source)
    for node in ast.walk(module):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            node.body[0] = ast.copy_location(ast.Pass(), node.body[0])
    own = {each.name for each in module.body if isinstance(each, _DEFINITIONS)}
    module.body = [each for each in module.body if _matters(each, used, own)]
    return compile(module, "<helper>", "exec", dont_inherit=True)


def _matters(statement: ast.stmt, used: Set[str], own: Set[str]) -> bool:
    match statement:
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
            # One of the module's own decorators may register the function, to be called unnamed.
            decorators = {name for each in statement.decorator_list for name in _names_in(each)}
            return statement.name in used or not own.isdisjoint(decorators)
        case ast.Import() | ast.ImportFrom():
            names = (each.asname or each.name.partition(".")[0] for each in statement.names)
            return any(name == "*" or name in used for name in names)
        case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
            return name in used
        case ast.If():
            return "__name__" not in _names_in(statement.test)  # That part is only for a script.
    return True


def _names_in(node: ast.AST) -> Iterator[str]:
    return (each.id for each in ast.walk(node) if isinstance(each, ast.Name))


def first_seen(module: ModuleType, source: str) -> str:
    """The source that a module had when this was first called since its import."""
    if module not in _FIRST_SEEN or _FIRST_SEEN[module][0] is not module.__spec__:
        _FIRST_SEEN[module] = module.__spec__, source
    return _FIRST_SEEN[module][1]


def is_outdated(function: FunctionType) -> bool:
    """Whether the source of its module now gives other code than the function has."""
    spec, code = function.__globals__.get("__spec__"), function.__code__
    with contextlib.suppress(*UNREADABLE):
        if spec and spec.origin == code.co_filename and (text := spec.loader.get_source(spec.name)):
            return bytecode.behaviours(code) not in _definitions(text, code.co_qualname)
    return False


def _definitions(source: str, name: str) -> list[Any]:
    blocks = bytecode.with_nested(_compiled(source))
    return [bytecode.behaviours(each) for each in blocks if each.co_qualname == name]


@functools.lru_cache(maxsize=32)
def _compiled(source: str) -> CodeType:
    return compile(source, "<helper>", "exec", dont_inherit=True)
