"""The compile policy. Every compiled function takes its flags from here."""

import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .errors import UnsuitableNumbaError, unsuitable
from .kernel_file import KernelFile
from .parts import PartCompiler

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

# Without fastmath NaN stays NaN and sums keep their order. Speed comes from `lanes` instead.
_FLAGS = {"nogil": True, "fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART = {"no_cpython_wrapper": True, "pipeline_class": PartCompiler}
_COMPILING = threading.RLock()


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function for use by other compiled functions. Python cannot call it."""
    return numba.njit(function, **_PART, forceinline=False, **_FLAGS)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, but merged into every caller.

    Use it in inner loops, and for a function that takes another as an argument: a pointer to a
    function would keep the kernel out of the cache.
    """
    return numba.njit(function, **_PART, forceinline=True, **_FLAGS)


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
        """Load or compile the machine code, and return Numba's dispatcher."""
        if self._dispatcher is None:
            with _COMPILING:
                self._dispatcher = self._dispatcher or self._compile()
        return self._dispatcher

    def _compile(self) -> Any:
        if numba.config.DISABLE_JIT:
            raise UnsuitableNumbaError(
                "The kernels exist only as compiled code. Unset NUMBA_DISABLE_JIT, or set it to 0."
            )
        try:
            dispatcher = numba.njit(self.function, **_FLAGS)
            dispatcher._cache = KernelFile(self.function, self._arguments)
            dispatcher.compile(self._arguments)
            dispatcher.disable_compile()
        except Exception as error:
            raise unsuitable(error) from error
        return dispatcher


def kernel(*arguments: Any) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Make a `Kernel` with these argument types."""
    return lambda function: Kernel(function, arguments)


def records(dtype: np.dtype[np.void], ndim: int) -> Any:
    """Return the argument type of an array of records."""
    return types.Array(numba.from_dtype(dtype), ndim, "C")


@intrinsic  # type: ignore[untyped-decorator]
def readonly(typing_context: Any, array: Any) -> Any:
    """View an array as read-only, so that a callee is not compiled a second time for it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=True)(array), emit
