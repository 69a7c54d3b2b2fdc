"""Compiling on two cores. Numba holds a lock while it works, so that takes a second process.

Both processes go through the kernels from the longest down, and compile each that nobody has
claimed. The helper only fills the cache. What it fails to leave there, the caller compiles.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import joblib

from .cache import cache_folder
from .jit import Kernel, check_jit_is_enabled
from .kernel_file import announce
from .locks import claim
from .pipelines import Part, garbage_collection_paused

_PROGRAM = """
import gc, os, pkgutil, sys
gc.disable()
for name in sys.argv[1:]:
    pkgutil.resolve_name(name).compile_unless_claimed()
os._exit(0)
"""


def prepare_side_by_side(kernels: Iterable[Kernel[..., Any]]) -> None:
    """Compile those of these kernels that the cache lacks, on two cores. They may be in any order.

    Where a second process cannot help, each is left to compile at its first use.
    """
    missing = [each for each in dict.fromkeys(kernels) if not each.is_compiled()]
    if len(missing) < 2 or not _helper_can_help():
        return
    check_jit_is_enabled()
    missing.sort(key=lambda each: _length(each.function, set()), reverse=True)
    # The helper takes a second to start, so the longest kernel is the caller's.
    with _helper(missing[1:]), garbage_collection_paused():
        # Kernels of one folder share parts, which a process compiles only once.
        for each in sorted(missing, key=lambda each: _folder(each) != _folder(missing[0])):
            each.compile_unless_claimed()
        for each in missing:
            announce(each.function)
            each.prepare()


def _folder(kernel: Kernel[..., Any]) -> str:
    return kernel.function.__module__.rpartition(".")[0]


def _helper_can_help() -> bool:
    # A frozen program's executable is that program, and not Python.
    has_python = sys.executable and not getattr(sys, "frozen", False)
    return bool(has_python and cache_folder() and joblib.cpu_count() > 1)


def _length(function: Any, counted: set[Any]) -> int:
    """The bytecode in a function and all the parts it uses, as a measure of the time to compile."""
    if function in counted:
        return 0
    counted.add(function)
    names, scope = function.__code__.co_names, function.__globals__
    modules = [vars(each) for each in map(scope.get, names) if isinstance(each, ModuleType)]
    used = [place.get(name) for place in (scope, *modules) for name in names]
    parts = [each.function for each in used if isinstance(each, Part)]
    return len(function.__code__.co_code) + sum(_length(part, counted) for part in parts)


@contextlib.contextmanager
def _helper(kernels: list[Kernel[..., Any]]) -> Iterator[None]:
    """However many threads and processes ask, a cache has one helper at a time."""
    names = [f"{each.function.__module__}:{each.function.__name__}" for each in kernels]
    with claim("helper") as is_ours, contextlib.ExitStack() as running:
        if is_ours:
            with contextlib.suppress(OSError):
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM, *names],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                running.enter_context(process)
                running.callback(process.kill)
        yield
