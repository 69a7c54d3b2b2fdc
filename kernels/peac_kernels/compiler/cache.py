"""Where compiled kernels are kept between runs."""

import contextlib
import functools
import hashlib
import importlib.resources
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.resources.abc import Traversable
from pathlib import Path

import llvmlite
import numba
import numpy as np
from llvmlite import binding

from .folders import can_write

_PACKAGE = Path(__file__).parent.parent

# The settings in `numba.config` that change the machine code, beside the choice of processor.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "ENABLE_AVX",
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


def read_sources(folder: Traversable) -> list[bytes]:
    """The content of every module in a folder on disk or in a zip, which may hold only bytecode."""
    found = []
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name != "__pycache__":
            found += read_sources(entry)
        elif entry.is_file() and entry.name.endswith((".py", ".pyc")):
            found.append(entry.read_bytes())
    return found


def _edition() -> str | None:
    """A name that changes with any of the kernels' code, or None if that cannot be read."""
    facts: list[object] = []
    with contextlib.suppress(OSError):
        facts += read_sources(importlib.resources.files("peac_kernels"))
    if getattr(sys, "frozen", False):  # The modules may be inside the program itself.
        with contextlib.suppress(OSError):
            program = Path(sys.executable).stat()
            facts += [program.st_size, program.st_mtime_ns]
    return fingerprint(*facts) if facts else None


# Taken at import, or after an upgrade a running program would save old code under the new name.
_EDITION = _edition()


@functools.cache
def cache_folder() -> Path | None:
    """Return a writable folder for these kernels on this machine, or None if there is none.

    It is named after all that the machine code depends on, so processes that share a folder write
    equivalent files. That includes every source, since a kernel holds the code of its callees.
    """
    if _EDITION is None:
        return None
    model = setting("CPU_NAME") or binding.get_host_cpu_name()
    processor = binding.get_process_triple(), model, processor_features()
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    versions = [library.__version__ for library in (numba, llvmlite, np)]
    settings = [setting(name) for name in _SETTINGS]
    name = f"kernels-{fingerprint(_EDITION, processor, python, versions, settings)}"
    for parent in _candidates():
        with contextlib.suppress(OSError):
            (parent / name).mkdir(parents=True, exist_ok=True)
            if can_write(parent / name):
                return parent / name
    return None


@contextlib.contextmanager
def numba_caching_in(folder: Path) -> Iterator[None]:
    """Spare Numba its own search for a folder, which on Windows hangs at one that is read-only."""
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = usual


def setting(name: str) -> object:
    """One of Numba's settings. Only the environment variable is sure to be there in any version."""
    return getattr(numba.config, name, os.environ.get(f"NUMBA_{name}"))


def processor_features() -> str:
    """LLVM's list, such as "+avx2,-avx512f", for the processor that kernels are compiled for."""
    if (chosen := setting("CPU_FEATURES")) is not None:
        return str(chosen)
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system.
        return ""


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    if _PACKAGE.is_dir():
        yield _PACKAGE / "__pycache__"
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
