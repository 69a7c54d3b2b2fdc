"""Compiling on two cores. Numba holds a lock while it works, so that takes a second process.

The helper only fills the cache. Whatever it fails to leave there is compiled on first use.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numba

from .cache import cache_folder
from .jit import Kernel
from .kernel_file import announce

Kernels = Sequence[Kernel[..., Any]]

_PROGRAM = """
import os, pkgutil, sys
for name in sys.argv[1:]:
    pkgutil.resolve_name(name).prepare()
os._exit(0)
"""


def prepare_side_by_side(kernels: Kernels) -> None:
    """A helper compiles from the front and this process from the back, until they meet."""
    kernels = _missing(kernels)
    if len(kernels) < 2 or numba.config.DISABLE_JIT or not (cache_folder() and sys.executable):
        return
    with contextlib.suppress(OSError), _helper(kernels) as helper:
        announce(kernels[0].function)
        while len(kernels) > 1:
            kernels[-1].prepare()
            kernels = _missing(kernels)
        if kernels:
            announce(kernels[0].function)
            helper.wait()


def _missing(kernels: Kernels) -> Kernels:
    return [each for each in kernels if not each.is_compiled()]


@contextlib.contextmanager
def _helper(kernels: Kernels) -> Iterator[subprocess.Popen[bytes]]:
    names = [f"{each.function.__module__}:{each.function.__name__}" for each in kernels]
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, *names],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            yield process
        finally:
            process.kill()
