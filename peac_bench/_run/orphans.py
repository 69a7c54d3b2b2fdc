"""Worker processes end with their caller, which cannot see to that itself when it is killed."""

import contextlib
import os
import signal
import sys
import threading
import time

_CHECK_SECONDS = 0.2


def follow(caller: int) -> None:
    """End this worker process when the process `caller` is gone."""

    def watch() -> None:
        _outlive(caller)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches workers too; the caller decides.
    threading.Thread(target=watch, daemon=True).start()


def _outlive(caller: int) -> None:
    if sys.platform == "win32":
        # An orphan keeps its parent's id there.
        import _winapi

        with contextlib.suppress(OSError):  # It is gone already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, caller)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == caller:
            time.sleep(_CHECK_SECONDS)
