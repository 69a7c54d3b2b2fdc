"""File systems without locks, and Windows, by simulation."""

import dataclasses
import errno
import os
from pathlib import Path

import h5py
import psutil
import pytest

import peac_bench as pb
from peac_bench._files import output
from peac_bench._store.lock import sole_writer

SCAN = pb.Scan(theta=[1, 2], shots=20, estimators="peac-lsq", replications=4)
WIDER = dataclasses.replace(SCAN, estimators="ellipse-algebraic")


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_file_is_the_lock_and_the_message_names_it(folder, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with (
        sole_writer(folder / "grid.h5"),
        pytest.raises(ValueError, match=r"Another run .* delete \.grid\.h5\.soft\.lock"),
    ):
        pb.run(SCAN, "grid.h5")
    assert pb.run(SCAN, "grid.h5").done.all()
    assert [each.name for each in folder.iterdir()] == ["grid.h5"]


def test_the_lock_file_stays_while_work_is_left(folder):
    """If it went, two runs that wait for the file could each lock a file of that name."""
    pb.run(SCAN, "grid.h5")
    with pytest.raises(KeyboardInterrupt), sole_writer(folder / "grid.h5"):
        raise KeyboardInterrupt
    assert (folder / ".grid.h5.lock").exists()


@pytest.fixture
def _windows(monkeypatch):
    """Neither renames a file that is open, nor replaces one."""
    replace = Path.replace

    def unless_open(source, target):
        in_use = {Path(each.path) for each in psutil.Process().open_files()}
        if in_use & {source.resolve(), target.resolve()}:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    monkeypatch.setattr(output, "_RENAME_PAUSES", [0])


@pytest.mark.usefixtures("_windows")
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
