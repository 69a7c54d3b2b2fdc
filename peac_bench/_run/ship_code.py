"""Sending users' functions, and the modules that they import, to other processes.

They go as one *parcel* with the scan's recipe. Every task comes with the parcel, so that a worker
may join at any time. Each worker unwraps it once, and computes only if the functions give the same
answers there as in the caller.
"""

import contextlib
import dis
import functools
import importlib.abc
import importlib.machinery
import importlib.util
import io
import os
import pickle
import secrets
import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from .._base.errors import InputError, as_clause
from .._experiment.user_functions import is_installed
from .._scan.compute import Batch, Recipe, Task, perform
from .._scan.scan import Scan
from .._scan.user_checks import Numbers, Trial

_OURS = {"__main__", "peac_bench", "peac_kernels"}
_MOST_BYTES = 1_000_000  # Of one package. A larger one is a library, and must be installed.

REMEDY = (
    "Install what the function needs on every worker, and keep its data where all can read it. "
    "Modules of your own are sent along if an import statement names them."
)

_TOKEN = secrets.token_hex(8)  # With the process id, it tells this process from all others.
_UNWRAPPING = threading.Lock()


class ModuleCode(NamedTuple):
    path: str  # On the caller's machine
    code: bytes | None  # None for a folder without __init__.py


Modules = dict[str, ModuleCode]


class _Parcel(NamedTuple):
    sender: tuple[str, int]
    modules: Modules
    trial: bytes  # Pickled apart, since it needs the modules
    answers: list[list[Numbers] | None]  # The caller's


# The caller's side


def wrap(scan: Scan) -> bytes:
    """A function's own module goes as it is in memory, and those that it imports as source."""
    trial = Trial.of(scan)
    functions, answers = trial.functions, trial.sure_answers()
    modules = filter(None, {each.local_module() for each in functions})
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled = cloudpickle.dumps(trial)
        imported = imported_by([each.function for each in functions])
    except Exception as error:
        raise InputError(
            f"Your function cannot be sent to other processes: {as_clause(error)}. "
            "Let it refer only to things that can be pickled, or use one worker."
        ) from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return pickle.dumps(_Parcel((_TOKEN, os.getpid()), collect_modules(imported), pickled, answers))


def imported_by(functions: Sequence[Any]) -> set[str]:
    """Name the modules that the functions refer to, or may import when they are called."""
    names: set[str] = set()

    class Listener(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, ModuleType):
                names.add(item.__name__)
            elif isinstance(item, CodeType):
                names.update(_imports(item))
            elif isinstance(item, FunctionType | type):
                names.add(item.__module__ or "")
            elif "py_func" in getattr(item, "__dict__", ()):  # Numba pickles it out of our sight.
                return list, (), None, iter([item.py_func])
            return super().reducer_override(item)

    Listener(io.BytesIO()).dump(functions)
    return names


def collect_modules(names: set[str]) -> Modules:
    """Read those modules that are local, with their whole packages and all that these import."""
    sources: Modules = {}
    waiting, seen = list(names), {"", *_OURS}
    while waiting:
        if (top := waiting.pop().partition(".")[0]) not in seen:
            seen.add(top)
            sources |= (package := _read(top))
            for path, code in package.values():
                with contextlib.suppress(SyntaxError, ValueError):  # It may never be imported.
                    waiting += _imports(compile(code or b"", path, "exec", dont_inherit=True))
    return dict(sorted(sources.items()))


def _imports(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imports(constant)


def _read(top: str) -> Modules:
    """Return nothing of a module that is installed, absent, unreadable or too large."""
    sources: Modules = {}
    size = 0
    try:
        spec = importlib.util.find_spec(top)
        places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
        for place in filter(None, places):
            for name, path in () if is_installed(place) else _walk(top, Path(place)):
                code = path.read_bytes() if path.is_file() else None
                sources.setdefault(name, ModuleCode(str(path), code))
                if (size := size + len(str(path)) + len(code or b"")) > _MOST_BYTES:
                    return {}
    except (ImportError, OSError, ValueError):
        return {}
    return sources


def _walk(name: str, path: Path) -> Iterator[tuple[str, Path]]:
    if path.is_dir():
        yield name, path / "__init__.py"
        for child in path.iterdir():
            if child.stem.isidentifier() and not child.stem.startswith("__"):
                yield from _walk(f"{name}.{child.stem}", child)
    elif path.suffix == ".py":
        yield name, path


# The worker's side


def serve(parcel: bytes, task: Task | None) -> Batch | None:
    """Perform a task. Without one, only show that this worker could."""
    with _UNWRAPPING:
        sender, modules, *_ = _open(parcel)
        if sender != (_TOKEN, os.getpid()):  # Dask's workers can be threads of the caller.
            _provide_modules(modules)
        recipe = _tried(parcel)
    return task and perform(recipe, task)


@functools.lru_cache(maxsize=4)
def _open(parcel: bytes) -> _Parcel:
    return pickle.loads(parcel)


@functools.lru_cache(maxsize=4)
def _tried(parcel: bytes) -> Recipe:
    """Once per worker, so that a jitted function is compiled once."""
    worker = f"a worker on {socket.gethostname()}"
    try:
        trial: Trial = pickle.loads(_open(parcel).trial)
    except (Exception, SystemExit) as error:
        raise ChildProcessError(
            f"Your function cannot be loaded by {worker}: {type(error).__name__}: "
            f"{as_clause(error)}. {REMEDY}"
        ) from error
    try:
        trial.check()
    except ValueError as error:
        raise ChildProcessError(
            f"Your function works here, but not for {worker}. {REMEDY}\n{error}"
        ) from None
    if function := trial.first_to_differ(_open(parcel).answers):
        raise ChildProcessError(
            f"The {function.role} {function.name} gives other answers for {worker} than it does "
            "here. Most likely it reads something that only this process has: a value set in an "
            "imported module, a file edited since it was imported, or an environment variable. "
            "A library's version may also differ. Make the value an argument "
            "(functools.partial), restart Python, or use one worker."
        )
    return trial.recipe


class _Loader(importlib.abc.SourceLoader):
    def __init__(self, path: str, code: bytes) -> None:
        self._path, self._code = path, code

    def get_filename(self, name: str) -> str:
        return self._path

    def get_data(self, path: str) -> bytes:
        return self._code if path == self._path else Path(path).read_bytes()


class _Finder(importlib.abc.MetaPathFinder):
    def __init__(self) -> None:
        self.sources: Modules = {}

    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        if name not in self.sources:
            return None
        place, code = self.sources[name]
        # Data files and compiled parts are not sent. They lie beside this worker's own copy, if it
        # has one, or else perhaps on a shared disk.
        own = importlib.machinery.PathFinder.find_spec(name, path)
        if own and own.origin and Path(own.origin).name == Path(place).name:
            place = own.origin
        return importlib.util.spec_from_file_location(
            name, place, loader=_Loader(place, code or b"")
        )


_FINDER = _Finder()


def _provide_modules(sources: Modules) -> None:
    """Make these the modules that this process imports, in place of an earlier run's."""
    if not sources or sources == _FINDER.sources:
        return
    stale = [name for name in _FINDER.sources if _is_sent(sys.modules.get(name))]
    # A module that the worker has imported by itself may have been set up by its user.
    if any(_differs(sys.modules[name], sources[name]) for name in sources.keys() & sys.modules):
        stale += sources
    for name in stale:
        sys.modules.pop(name, None)
    _FINDER.sources = sources
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


def _is_sent(module: ModuleType | None) -> bool:
    return isinstance(getattr(module, "__loader__", None), _Loader)


def _differs(module: Any, source: ModuleCode) -> bool:
    try:
        return bool(source.code) and module.__loader__.get_data(module.__file__) != source.code
    except (AttributeError, OSError):
        return True
