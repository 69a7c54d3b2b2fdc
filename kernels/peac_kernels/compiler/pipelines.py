"""The compile policy: its flags, and the choice between two ways to machine code.

`shortcuts` is the quick way, through private parts of Numba. If anything in it fails, whether at
import, in compiling or in loading, the kernel is built again by Numba's public pipeline, and so is
every kernel that this process compiles after it.
"""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

import numba
from numba.extending import typeof_impl

from .cache import fingerprint, numba_caching_in
from .errors import blaming_untested_numba, summary
from .kernel_file import LOG, KernelFile, announce

P = ParamSpec("P")
R = TypeVar("R")

# Without fastmath NaN stays NaN and sums keep their order. Speed comes from `lanes` instead.
_FLAGS = {"nogil": True, "fastmath": False, "error_model": "numpy"}

# In place of code, a kernel's file may say that Numba's own cache has the kernel.
_KEPT_BY_NUMBA = b"kept by Numba"

_is_public = ContextVar("is_public", default=False)
_shortcuts_failed = False


class Part(Generic[P, R]):
    """A function for compiled code. It is compiled in the same way as the kernel that calls it."""

    def __init__(self, function: Callable[P, R], **flags: Any) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self._flags = _FLAGS | flags
        self._dispatchers: dict[bool, Any] = {}

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        raise TypeError(f"Only compiled code can call {self.function.__name__}.")

    def __reduce__(self) -> str:
        """Pickle it by name, as a function is."""
        return self.function.__qualname__

    def dispatcher(self) -> Any:
        is_public = _is_public.get()
        if is_public not in self._dispatchers:
            flags = self._flags if is_public else self._flags | _shortcuts().PART_FLAGS
            self._dispatchers[is_public] = numba.njit(self.function, **flags)
        return self._dispatchers[is_public]


typeof_impl.register(Part, lambda part, context: numba.typeof(part.dispatcher()))


def build(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Load or compile a kernel, and return Numba's dispatcher. One thread may do so at a time."""
    global _shortcuts_failed
    file = KernelFile(function, arguments)
    kept, fault = file.read(), None
    with garbage_collection_paused():
        if kept != _KEPT_BY_NUMBA and (kept or not _shortcuts_failed):
            try:
                return _shortcuts().build(function, arguments, file, _FLAGS)
            except MemoryError:
                raise
            except Exception as error:
                fault = summary(error)
        with blaming_untested_numba(), _parts_public():
            dispatcher = _build_publicly(function, arguments, file)
    # Only now is it clear that the fault was not in the kernel.
    if fault and not _shortcuts_failed:
        _shortcuts_failed = True
        LOG.warning(
            "A shortcut through Numba %s failed (%s). The first run will be slower without it.",
            numba.__version__,
            fault,
        )
    return dispatcher


def _shortcuts() -> Any:
    """Imported at first use, so that a failure to import is one more failure to build."""
    from . import shortcuts

    return shortcuts


def _build_publicly(function: Any, arguments: tuple[Any, ...], file: KernelFile) -> Any:
    if file.read() != _KEPT_BY_NUMBA:
        announce(function)
    if file.path:
        # Numba's cache does not notice an edit to a callee, but it does go by the function's name.
        renamed = FunctionType(
            function.__code__, function.__globals__, closure=function.__closure__
        )
        renamed.__qualname__ = f"kernel_{fingerprint(file.path.parent.name, file.name)}"
        # Numba's cache may be damaged.
        with contextlib.suppress(Exception), numba_caching_in(file.path.parent):
            dispatcher = numba.njit([arguments], cache=True, **_FLAGS)(renamed)
            file.write(_KEPT_BY_NUMBA)
            return dispatcher
    announce(function)
    return numba.njit([arguments], **_FLAGS)(function)


@contextlib.contextmanager
def _parts_public() -> Iterator[None]:
    before = _is_public.set(True)
    try:
        yield
    finally:
        _is_public.reset(before)


@contextlib.contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """Numba makes millions of objects and keeps most. Searching them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            # Freezing and thawing moves the new objects to the oldest generation without a search,
            # which saves another second. It would also thaw what the host program has frozen.
            if not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()
            gc.enable()
