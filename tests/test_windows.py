"""What differs on Windows, simulated. The cache and open files are tested with their own parts."""

import io
import os
import runpy
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.core import TyperGroup

import peac_bench as pb
from peac_bench._base import clock, console
from peac_bench._base.console import table
from peac_bench._bench.draws import draw_seconds
from peac_bench._cli import app, main
from peac_bench._run import local_workers

SMALL = "run --theta 0.5pi:pi:3 --estimators ellipse-algebraic --replications 4 --workers 1"


class WindowsSys:
    platform = "win32"

    def __getattr__(self, name):
        return getattr(sys, name)


@pytest.mark.parametrize("caller", [7, 8], ids=["ends later", "is gone already"])
def test_a_worker_notices_the_end_of_its_caller_though_the_parents_id_stays(monkeypatch, caller):
    ended = threading.Event()

    def open_process(access, inherit, process):
        if process != 7:
            raise OSError(87, "The parameter is incorrect")
        return ended

    api = SimpleNamespace(SYNCHRONIZE=0x100000, INFINITE=0xFFFFFFFF, OpenProcess=open_process)
    api.WaitForSingleObject = lambda handle, milliseconds: handle.wait(milliseconds / 1000)
    monkeypatch.setitem(sys.modules, "_winapi", api)
    monkeypatch.setattr(local_workers, "sys", WindowsSys())
    monkeypatch.setattr(os, "getppid", lambda: caller)
    watcher = threading.Thread(target=local_workers._outlive, args=(caller,), daemon=True)
    watcher.start()
    if caller == 7:
        watcher.join(0.1)
        assert watcher.is_alive()
        ended.set()
    watcher.join(60)
    assert not watcher.is_alive()


def test_work_is_timed_though_the_threads_clock_does_not_tick(monkeypatch):
    monkeypatch.setattr(time, "thread_time", lambda: 1 / 64)
    with monkeypatch.context() as briefly:
        briefly.setattr(sys, "platform", "win32")
        there = runpy.run_path(clock.__file__)["work_time"]
    for name, module in list(sys.modules.items()):
        if name.startswith("peac_bench.") and "work_time" in vars(module):
            monkeypatch.setattr(module, "work_time", there)
    grid = pb.run(pb.Scan(theta=1, estimators="ellipse-algebraic", replications=2), workers=1)
    assert (grid.seconds > 0).all()
    assert draw_seconds() > 0


@pytest.mark.parametrize(
    ("name", "posix", "windows"),
    [
        ("grid.h5", "grid.h5", "grid.h5"),
        (r"runs\grid.h5", r"'runs\grid.h5'", r"runs\grid.h5"),
        ("my grid.h5", "'my grid.h5'", '"my grid.h5"'),
        ("R&D.h5", "'R&D.h5'", '"R&D.h5"'),
    ],
)
def test_hints_are_quoted_for_the_shell_at_hand(cli, monkeypatch, name, posix, windows):
    path = Path(name)
    assert f"peac-bench show {posix}," in cli(SMALL, "-o", path).out
    monkeypatch.setattr(console, "sys", WindowsSys())
    assert f"peac-bench show {windows}," in cli(SMALL, "-o", path).out


def test_patterns_reach_the_commands_as_they_were_typed(cli, monkeypatch):
    """Windows' shells leave them alone, and Typer would expand them unless it is told not to."""
    for number in (1, 2):
        cli(SMALL, f"--shard {number}/2")
    assert "all cells are done" in cli("merge grid-*.h5 -o all.h5").out
    seen = {}
    monkeypatch.setattr(TyperGroup, "main", lambda *_, **options: seen.update(options))
    main(["fit", "*.csv"])
    assert seen["windows_expand_args"] is False


def printed(command, encoding):
    """Standard output and error together, as a console with this encoding gets them."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        with pytest.raises(SystemExit):
            main(command.split())
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp850"])
def test_a_console_without_greek_gets_it_spelled_out(folder, encoding):
    commands = [SMALL, f"{SMALL} --dry-run", "show", "run --shots π₀−Δ"]
    commands += [f"{each.callback.__name__} --help" for each in app.registered_commands]
    text = "".join(printed(command, encoding) for command in commands)
    assert "estimates of theta" in text
    assert "pi0-Delta" in text
    assert "\\u" not in text
    assert "estimates of θ" in printed(f"{SMALL} --dry-run", "utf-8")


def test_columns_stay_in_line_and_other_scripts_stay_distinct(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    print(table(["θ/π", "σ"], [["é", "0.1"], ["ж", "1"]]))
    assert stream.buffer.getvalue().decode("cp1252").splitlines() == [
        "theta/pi  sigma",
        "é           0.1",
        "\\u0436        1",
    ]
