import signal

import pytest

from tests.run.nursery import open_cluster, open_nursery

_HANG_SECONDS = 300


@pytest.fixture(scope="session")
def nursery():
    with open_nursery() as process:
        yield process


@pytest.fixture
def cluster(nursery, tmp_path_factory):
    """A scheduler without workers. A test that hangs on it fails."""
    usual = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("The run hangs."))
    signal.alarm(_HANG_SECONDS)
    try:
        with open_cluster(nursery, tmp_path_factory.mktemp("cluster")) as started:
            yield started
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, usual)
