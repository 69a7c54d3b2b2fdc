"""Shells, encodings and folders, which differ on Windows. `.ci/wine` runs all tests for it."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from peac_bench._base.console import table
from peac_bench._cli import app, main
from tests.support import WINDOWS, one_data_set, only_on_windows, python

SMALL = "run --theta 0.5pi:pi:3 --estimators ellipse-algebraic --replications 4 --workers 1"


@pytest.mark.parametrize(
    ("name", "posix", "windows"),
    [
        ("grid.h5", "grid.h5", "grid.h5"),
        (r"runs\grid.h5", r"'runs\grid.h5'", r"runs\grid.h5"),
        ("my grid.h5", "'my grid.h5'", '"my grid.h5"'),
        ("R&D.h5", "'R&D.h5'", '"R&D.h5"'),
    ],
)
def test_hints_are_quoted_for_the_shell_at_hand(cli, folder, name, posix, windows):
    (folder / "runs").mkdir()
    assert f"peac-bench show {windows if WINDOWS else posix}," in cli(SMALL, "-o", Path(name)).out


def test_patterns_reach_the_commands_as_they_were_typed(folder):
    """Windows' shells leave them alone, and Typer would expand them unless it is told not to."""
    (folder / "a.csv").touch()
    with python("-m", "peac_bench", "run", "--shots", "*.csv") as process:
        assert "*.csv" in process.communicate()[1]


@only_on_windows("elsewhere, the system tells whether a folder can be written")
@pytest.mark.parametrize("command", [f"{SMALL} -o out/a.h5", "simulate --theta 2 -o out/a.csv"])
def test_a_folder_that_cannot_be_written_is_found_before_the_work(cli, folder, refusing, command):
    (folder / "out").mkdir()
    with refusing("out"):
        status, _, err = cli(command)
    assert (status, "permission denied. Choose another path." in err) == (2, True)


class Console(io.BytesIO):
    def isatty(self):
        return True


def output_of(command, encoding, device=io.BytesIO):
    """The bytes of standard output and error, where the system has this encoding."""
    streams = [io.TextIOWrapper(device(), encoding, write_through=True) for _ in range(2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        with pytest.raises(SystemExit):
            main(command.split())
    return [stream.buffer.getvalue() for stream in streams]


def printed(command, encoding):
    return b"".join(output_of(command, encoding)).decode(encoding)


def test_a_program_gets_labels_as_they_are_and_a_console_as_it_can_show_them(folder):
    label = "Δ=1 µs"
    rows = [f"{label},{plus},{minus}" for plus, minus in np.transpose(one_data_set(2))]
    (folder / "a.csv").write_text("\n".join(["run,plus,minus", *rows]), "utf-8")
    fit = "fit a.csv --by run --bootstrap 0"
    assert f"\n{label},".encode() in output_of(f"{fit} --csv", "cp1252")[0]
    assert json.loads(output_of(f"{fit} --json", "cp1252")[0])[0]["group"] == label
    assert "\nDelta=1 µs,".encode("cp1252") in output_of(f"{fit} --csv", "cp1252", Console)[0]


def test_a_grid_reaches_a_program_in_utf8(cli, folder):
    (folder / "lab.py").write_text("def Δ(plus, minus): return 1", "utf-8")
    cli("run --theta 1 --estimators lab:Δ --replications 2 --workers 1")
    assert "Δ,".encode() in output_of("show --csv", "cp1252")[0]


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
