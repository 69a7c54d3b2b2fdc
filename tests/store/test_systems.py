"""Locks and open files, where systems differ."""

import dataclasses
import errno
import os

import filelock
import h5py
import pytest

import peac_bench as pb
from peac_bench._store.lock import sole_writer
from tests.support import not_on_windows, only_on_windows

SCAN = pb.Scan(theta=[1, 2], shots=20, estimators="peac-lsq", replications=4)
WIDER = dataclasses.replace(SCAN, estimators="ellipse-algebraic")


@not_on_windows("Windows has no flock")
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_file_is_the_lock_and_the_message_names_it(folder, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    with (
        sole_writer(folder / "grid.h5"),
        pytest.raises(ValueError, match=r"Another run .* delete \.grid\.h5\.soft\.lock"),
    ):
        pb.run(SCAN, "grid.h5")
    assert pb.run(SCAN, "grid.h5").done.all()
    assert [each.name for each in folder.iterdir()] == ["grid.h5"]


def test_a_refused_lock_is_explained_in_whole_sentences(folder, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied.")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.raises(ValueError, match=r"grid\.h5: Access is denied\. Choose another path\.$"):
        pb.run(SCAN, "grid.h5", workers=1)


@not_on_windows("on Windows, a lock file that another run has open cannot go")
def test_the_lock_file_stays_while_work_is_left(folder):
    """If it went, two runs that wait for the file could each lock a file of that name."""
    pb.run(SCAN, "grid.h5")
    with pytest.raises(KeyboardInterrupt), sole_writer(folder / "grid.h5"):
        raise KeyboardInterrupt
    assert (folder / ".grid.h5.lock").exists()


@only_on_windows("only Windows refuses to replace a file that is open")
@pytest.mark.parametrize(
    "action",
    [
        lambda: pb.run(WIDER, "grid.h5", overwrite=True),
        lambda: pb.run(WIDER, "grid.h5", extend=True),
        lambda: pb.run(dataclasses.replace(SCAN, theta=3), "grid.h5", extend=True),
        lambda: pb.merge(["grid.h5"], "grid.h5"),
    ],
)
def test_windows_replaces_a_file_once_its_reader_has_closed_it(folder, action):
    old = pb.run(SCAN, "grid.h5")
    message = r"Cannot write grid\.h5: .* left as it was\. Close it in other programs"
    with h5py.File("grid.h5"), pytest.raises(OSError, match=message):
        action()
    assert pb.load("grid.h5").identical(old)
    assert action().done.all()
    assert [each.name for each in folder.iterdir()] == ["grid.h5"]
