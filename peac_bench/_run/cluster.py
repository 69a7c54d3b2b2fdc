"""The connection to a Dask scheduler."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

import joblib

from .._base.console import notify

_CONNECT_SECONDS = 4


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[int]:
    """Point joblib at an address or a client, and yield the number of threads there."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "A scheduler needs the extra 'dask'. Install it with: pip install 'dask[distributed]'"
        ) from None

    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(_open(distributed, scheduler))
        if client.status != "running":
            raise ValueError(f"The Dask client is {client.status}. Give one that is running.")
        if not client.nthreads():
            notify("The scheduler has no workers yet. Waiting for one.")
            client.wait_for_workers(1)
        stack.enter_context(joblib.parallel_config(backend="dask", client=client))
        try:
            yield sum(client.nthreads().values()) or 1
        except (
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
            CancelledError,
        ) as error:
            raise ConnectionError(f"The Dask cluster was lost: {error}") from error


def _open(distributed: Any, address: Any) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise ValueError(f"scheduler must be an address or a Dask client, not {address!r}.")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Cannot reach a Dask scheduler at {address!r}. Give the address that "
            "`dask scheduler` printed, and check that it is still running."
        ) from error
