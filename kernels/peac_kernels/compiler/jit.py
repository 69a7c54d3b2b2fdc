"""The decorators that make a function a kernel or a part of one."""

import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from .cache import setting
from .errors import UnsuitableNumbaError
from .kernel_file import KernelFile, announce
from .locks import PATIENCE_SECONDS, claim
from .pipelines import Part, build

P = ParamSpec("P")
R = TypeVar("R")

Array = NDArray[np.float64]
Records = NDArray[np.void]

# Argument types of kernels. Inputs are declared read-only, which admits writable arrays as well.
REAL = types.float64
VECTOR = types.Array(REAL, 1, "C", readonly=True)
MATRIX = types.Array(REAL, 2, "C", readonly=True)
OUTPUT_VECTOR = types.Array(REAL, 1, "C")
OUTPUT_MATRIX = types.Array(REAL, 2, "C")

_COMPILING = threading.RLock()


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function for use by other compiled functions. Python cannot call it."""
    return Part(function, forceinline=False)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, but merged into every caller.

    Use it in inner loops, and for a function that takes another as an argument: a pointer to a
    function would keep the kernel out of the cache.
    """
    return Part(function, forceinline=True)


class Kernel(Generic[P, R]):
    """An entry point for Python, compiled on first use and cached on disk.

    It has exactly one signature, and so one file in the cache.
    """

    def __init__(self, function: Callable[P, R], arguments: tuple[Any, ...]) -> None:
        self.__doc__ = function.__doc__
        self.function = function
        self._arguments = arguments
        self._dispatcher: Any = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.prepare()(*args, **kwargs)

    def is_compiled(self) -> bool:
        """Whether the machine code is loaded, or has a file in the cache."""
        return bool(self._dispatcher) or KernelFile(self.function, self._arguments).exists()

    def prepare(self) -> Any:
        """Load or compile the machine code, and return Numba's dispatcher.

        If another process is compiling it, wait for that.
        """
        if self._dispatcher is None:
            check_jit_is_enabled()
            if not self.is_compiled():
                announce(self.function)
                self.compile_unless_claimed(PATIENCE_SECONDS)
            with _COMPILING:
                self._dispatcher = self._dispatcher or build(self.function, self._arguments)
        return self._dispatcher

    def compile_unless_claimed(self, seconds: float = 0.0) -> None:
        """Compile, unless that is done, or another process is still at it after these seconds."""
        with _COMPILING, claim(KernelFile(self.function, self._arguments).name, seconds) as is_ours:
            if is_ours and not self.is_compiled():
                self._dispatcher = build(self.function, self._arguments)


def check_jit_is_enabled() -> None:
    if setting("DISABLE_JIT") not in (None, 0, "0"):
        raise UnsuitableNumbaError(
            "The kernels exist only as compiled code. Unset NUMBA_DISABLE_JIT, or set it to 0."
        )


def kernel(*arguments: Any) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Make a `Kernel` with these argument types."""
    return lambda function: Kernel(function, arguments)


def records(dtype: np.dtype[np.void], ndim: int) -> Any:
    """Return the argument type of an array of records."""
    return types.Array(numba.from_dtype(dtype), ndim, "C")


def _as_readonly(array: Array) -> Array:
    view = array
    return view  # noqa: RET504


# View a vector as read-only, so that a callee is not compiled a second time for it.
readonly = Part(_as_readonly, forceinline=True, locals={"view": VECTOR})
