import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import settings

import peac_bench as pb
from peac_bench._cli import main
from peac_bench._store.write import Writer
from tests.support import ESTIMATORS, ROOT

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


def pytest_sessionstart(session):
    """Compile once, before the parallel test processes would each do it."""
    if getattr(session.config.option, "numprocesses", None):
        pb.run(pb.Scan(theta=2.0, estimators=ESTIMATORS, replications=2))
        for method in ("lsq", "mle"):
            pb.fit_signal(np.arange(20), method)


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's measured data and fits, which the project does not carry."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(
            "needs measured data in ../shared/data: that of the paper is published at "
            "doi:10.5281/zenodo.21340342, and AION's with arXiv:2504.09158"
        )
    return folder


@pytest.fixture(scope="session")
def inputs():
    """The folder of small synthetic files, of the kinds that laboratories write."""
    return ROOT / "tests/inputs"


@pytest.fixture(scope="session")
def magnetometry_data(shared):
    return np.genfromtxt(shared / "data/magnetometry.csv", delimiter=",", names=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder. Modules imported from it are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture
def refusing():
    """In a block, not even the superuser can make a file in folders that match a pattern."""

    @contextlib.contextmanager
    def block(pattern):
        refused, usual = [], os.open

        def guarded(path, *arguments, **options):
            if not Path(path).absolute().parent.match(pattern):
                return usual(path, *arguments, **options)
            refused.append(path)
            assert len(refused) < 10, "A refusal is not taken for an answer."
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "open", guarded)
            yield
        assert refused

    return block


@pytest.fixture(autouse=True)
def _close_figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(folder, capsys):
    """Run the command line in this process. Text is split at spaces; paths are kept whole."""

    def call(*parts):
        words = [w for p in parts for w in (p.split() if isinstance(p, str) else [str(p)])]
        with pytest.raises(SystemExit) as stop:
            main(words)
        return Finished(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def computed(monkeypatch):
    """The number of estimators of each cell that is computed from here on."""
    counts, add = [], Writer.add

    def counting(writer, batch, estimators):
        counts.extend(len(estimators) for cells in batch.finished for _ in cells.indices)
        add(writer, batch, estimators)

    monkeypatch.setattr(Writer, "add", counting)
    return counts
