import contextlib
import errno
import os
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from peac_bench._files.output import open_output, replacing
from tests.support import link_to, not_on_windows, only_on_windows


def write(path, data=b"new", then=None):
    with open_output(path) as file:
        file.write(data)
        file.flush()
        if then:
            raise then


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("before", [{}, {"out.csv": b"old"}])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failure_leaves_the_folder_as_it_was(tmp_path, before, error):
    for name, data in before.items():
        (tmp_path / name).write_bytes(data)
    with pytest.raises(type(error)):
        write(tmp_path / "out.csv", then=error)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("reason", ["No space", "No space.\r\n"])
def test_an_error_names_the_file_and_not_its_draft(folder, reason):
    with pytest.raises(OSError, match=r"Cannot write out\.csv: No space\. Free some space"):
        write("out.csv", then=OSError(errno.ENOSPC, reason))
    with pytest.raises(FileNotFoundError, match=r"Cannot write absent.out\.csv: No such"):
        write("absent/out.csv")


def test_two_writers_at_once_do_not_mix(tmp_path):
    path = tmp_path / ("θ" * 125)
    with open_output(path) as slower:
        slower.write(b"slower")
        write(path, b"faster")
        assert path.read_bytes() == b"faster"
    assert contents(tmp_path) == {path.name: b"slower"}


@not_on_windows("Windows has no modes of files")
def test_permissions_carry_over_or_follow_the_umask(tmp_path):
    old, new, plain = tmp_path / "old", tmp_path / "new", tmp_path / "plain"
    old.touch()
    old.chmod(0o640)
    plain.touch()
    with replacing(old) as draft:
        assert stat.S_IMODE(draft.stat().st_mode) == 0o640
    write(new)
    assert stat.S_IMODE(old.stat().st_mode) == 0o640
    assert new.stat().st_mode == plain.stat().st_mode


def test_a_file_that_is_read_only_is_kept(tmp_path, monkeypatch):
    (tmp_path / "kept").write_bytes(b"old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may write to any file.
    with pytest.raises(PermissionError, match=r"kept: Permission denied\. It was left as it was"):
        write(tmp_path / "kept")
    assert contents(tmp_path) == {"kept": b"old"}


@only_on_windows("only Windows refuses to replace a file that is open")
@pytest.mark.parametrize("outcome", [b"new", b"old"], ids=["for a moment", "for good"])
def test_a_file_that_another_program_holds_is_waited_for(tmp_path, monkeypatch, outcome):
    (tmp_path / "held").write_bytes(b"old")
    refused = pytest.raises(PermissionError, match="Close it in other programs")
    with (tmp_path / "held").open("rb") as held:
        monkeypatch.setattr(time, "sleep", lambda _: outcome == b"new" and held.close())
        with refused if outcome == b"old" else contextlib.nullcontext():
            write(tmp_path / "held")
    assert contents(tmp_path) == {"held": outcome}


@pytest.mark.parametrize("dangling", [False, True])
def test_a_link_stays_a_link(tmp_path, dangling):
    link, target = tmp_path / "link", tmp_path / "target"
    link_to(link, "target")
    if not dangling:
        target.write_bytes(b"old")
    write(link)
    assert link.is_symlink()
    assert target.read_bytes() == b"new"


@not_on_windows("Windows has no pipes in folders")
def test_a_pipe_is_written_directly(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_bytes)
        write(pipe)
    assert received.result() == b"new"
    assert pipe.is_fifo()


@not_on_windows("Windows has no /dev/fd")
def test_a_descriptor_that_points_at_a_file_is_appended_to(tmp_path):
    log, link = tmp_path / "log", tmp_path / "stdout"
    log.write_bytes(b"old ")
    with log.open("ab") as file:
        link.symlink_to(Path("/dev/fd", str(file.fileno())))
        write(link)
    assert log.read_bytes() == b"old new"


def test_a_sole_writer_clears_away_an_old_draft(tmp_path):
    (tmp_path / ".grid.h5.new").write_bytes(b"of a killed run")
    with replacing(tmp_path / "grid.h5", sole_writer=True):
        pass
    assert contents(tmp_path) == {"grid.h5": b""}
