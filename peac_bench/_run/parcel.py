"""A scan's recipe on its way to other processes, with users' functions and what they import.

Every task comes with the parcel, so that a worker may join at any time. Each worker unwraps it
once, and tries the functions before it computes a cell with them.
"""

import functools
import os
import pickle
import secrets
import socket
import threading
from typing import NamedTuple

import cloudpickle

from .._scan.definition import Scan, users_functions
from .._scan.tasks import Answer, Task, perform
from .._scan.trials import Trial
from .._scan.work import Recipe
from . import local_modules

REMEDY = (
    "Install what it needs on every worker, and give it data through a path that they all see. "
    "Modules of your own are sent along if an import statement names them."
)

_TOKEN = secrets.token_hex(8)  # With the process id, it tells this process from all others.
_UNWRAPPING = threading.Lock()


class _Parcel(NamedTuple):
    sender: tuple[str, int]
    modules: local_modules.Sources
    trial: bytes  # Pickled apart, since it needs the modules


def wrap(scan: Scan) -> bytes:
    """A function's own module goes as it is in memory, and those that it imports as source."""
    functions = users_functions(scan)
    modules = filter(None, {each.local_module() for each in functions})
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        trial = cloudpickle.dumps(Trial.of(scan))
        imported = local_modules.imported_by([each.function for each in functions])
    except Exception as error:
        raise ValueError(
            f"Your function cannot be sent to other processes: {error}. "
            "Let it refer only to things that can be pickled, or use one worker."
        ) from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return pickle.dumps(_Parcel((_TOKEN, os.getpid()), local_modules.collect(imported), trial))


def serve(parcel: bytes, task: Task | None) -> Answer | None:
    """Perform a task. Without one, only show that this worker could."""
    with _UNWRAPPING:
        sender, modules, _ = _open(parcel)
        if sender != (_TOKEN, os.getpid()):  # Dask's workers can be threads of the caller.
            local_modules.provide(modules)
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
            f"Your function cannot be loaded by {worker}: {type(error).__name__}: {error}. {REMEDY}"
        ) from error
    try:
        trial.check()
    except ValueError as error:
        raise ChildProcessError(
            f"Your function works here, but not for {worker}. {REMEDY}\n{error}"
        ) from None
    return trial.recipe
