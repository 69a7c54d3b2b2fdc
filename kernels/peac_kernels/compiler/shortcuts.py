"""The quick way to compile and load kernels. Only this and `parts` use private parts of Numba.

Any line here may fail with another version of Numba, and `pipelines` then does without them all.
"""

import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from .kernel_file import KernelFile, announce
from .parts import PartCompiler, require

PART_FLAGS = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, "pipeline_class": PartCompiler}


def build(
    function: Callable[..., Any], arguments: tuple[Any, ...], file: KernelFile, flags: Any
) -> Any:
    """Return a dispatcher whose code comes from this file, or is compiled and written there."""
    dispatcher = numba.njit(function, no_cfunc_wrapper=True, **flags)
    require(dispatcher, "_cache")
    dispatcher._cache = _FileAsCache(function, file)
    dispatcher.compile(arguments)
    dispatcher.disable_compile()
    return dispatcher


class _FileAsCache:
    """Stands in for the cache of a Numba dispatcher, which loads and saves its overloads here."""

    def __init__(self, function: Callable[..., Any], file: KernelFile) -> None:
        self._function, self._file = function, file
        self.cache_path = file.path

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None to have it compiled."""
        context.refresh()
        if code := self._file.read():
            return CompileResult._rebuild(context, *pickle.loads(code))
        announce(self._function)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # Dynamic globals are addresses, which mean nothing to another process.
        if not result.library.has_dynamic_globals:
            self._file.write(dumps(result._reduce()))
