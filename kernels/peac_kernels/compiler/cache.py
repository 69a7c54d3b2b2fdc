"""Where compiled kernels are kept between runs."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target

_SOURCES = Path(__file__).parent.parent

# The settings in `numba.config` that change the machine code, beside the choice of processor.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "EXTEND_VARIABLE_LIFETIMES",
    "JIT_COVERAGE",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)


def fingerprint(*facts: object) -> str:
    """A short name for these values. Windows limits a whole path to 260 characters."""
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@functools.cache
def cache_folder() -> Path | None:
    """Return a writable folder for these kernels on this machine, or None if there is none.

    It is named after all that the machine code depends on, so processes that share a folder write
    equivalent files. That includes every source, since a kernel holds the code of its callees.
    """
    sources = [path.read_bytes() for path in sorted(_SOURCES.rglob("*.py"))]
    processor = cpu_target.target_context.codegen().magic_tuple()
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    versions = [library.__version__ for library in (numba, llvmlite, np)]
    settings = [getattr(numba.config, setting, None) for setting in _SETTINGS]
    name = f"kernels-{fingerprint(sources, processor, python, versions, settings)}"
    for parent in _candidates():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
        except OSError:
            continue
        return parent / name
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _SOURCES / "__pycache__"
    with contextlib.suppress(RuntimeError):  # This user has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "peac-bench"
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """Cached kernels are executed, so nobody else may be able to put any there."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"peac-bench-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    return folder if found.st_uid == os.getuid() and not found.st_mode & 0o077 else None
