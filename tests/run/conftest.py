import signal
import threading

import pytest

from tests.run.nursery import open_cluster, open_nursery
from tests.support import WINDOWS

_HANG_SECONDS = 300
_ALARM = signal.SIGBREAK if WINDOWS else signal.SIGALRM


def _sound_alarm():
    if WINDOWS:
        signal.raise_signal(_ALARM)
    else:  # This also wakes the test from a call to the system.
        signal.pthread_kill(threading.main_thread().ident, _ALARM)


@pytest.fixture(scope="session")
def nursery():
    with open_nursery() as process:
        yield process


@pytest.fixture
def cluster(nursery, tmp_path_factory):
    """A scheduler without workers. A test that hangs on it fails."""
    usual = signal.signal(_ALARM, lambda *_: pytest.fail("The run hangs."))
    timer = threading.Timer(_HANG_SECONDS, _sound_alarm)
    timer.start()
    try:
        with open_cluster(nursery, tmp_path_factory.mktemp("cluster")) as started:
            yield started
    finally:
        timer.cancel()
        signal.signal(_ALARM, usual)
