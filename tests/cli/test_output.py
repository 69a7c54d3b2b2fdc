"""No command damages a file, or leaves half of one."""

import contextlib
import io
import os
import signal
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import peac_bench as pb
from tests.support import interruptible, not_on_windows, python, wait_until

SCAN = 'theta = 2\nreplications = 2\nestimators = "ellipse-algebraic"\nworkers = 1\n'
CODE = """
import sys
print("imported", file=sys.stderr)
def guess(plus, minus): return 1
def draw(rng, theta, shots): return rng.normal(size=(2, shots))
"""


@pytest.fixture
def results(cli, folder):
    """Result files of the seed 0, and a file of another kind."""
    (folder / "plain.toml").write_text(SCAN)
    for name in ("own.h5", "other.h5", "grid.h5"):
        cli("run plain.toml -o", name)
    (folder / "thesis.tex").write_text("years of work")
    return {path: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("options", ["", "-o ./own.h5"])
def test_a_file_overwrites_the_result_that_it_names(cli, folder, results, options):
    (folder / "a.toml").write_text(f'{SCAN}seed = 1\noverwrite = true\noutput = "own.h5"')
    assert cli("run a.toml", options).status == 0
    assert pb.load("own.h5").seed == 1


@pytest.mark.parametrize(
    ("output", "options", "reason"),
    [
        ('output = "own.h5"', "-o other.h5", "other.h5, which it does not name"),
        ('output = "own.h5"', "-o thesis.tex", "thesis.tex, which it does not name"),
        ("", "", "grid.h5, which it does not name"),
        ('output = "thesis.tex"', "", "thesis.tex, which cannot be read as a result"),
    ],
)
def test_a_file_overwrites_nothing_else(cli, folder, results, output, options, reason):
    (folder / "a.toml").write_text(f"{SCAN}seed = 1\noverwrite = true\n{output}")
    status, _, err = cli("run a.toml", options)
    assert status == 2
    assert f"overwrite in a.toml does not apply to {reason}" in err
    assert {path: path.read_bytes() for path in results} == results
    assert cli("run a.toml --overwrite", options).status == 0


@pytest.mark.parametrize(
    "line",
    [
        'estimators = "peac-lsq, mine:guess"',
        'estimators = ["mine:guess"]',
        'simulator = "mine:draw"',
    ],
)
def test_a_file_that_runs_code_says_so_first(cli, folder, capsys, line):
    (folder / "mine.py").write_text(CODE)
    (folder / "a.toml").write_text(line)
    notice = "a.toml runs code: importing the module 'mine' that it names.\n"
    # The output is refused only after the import.
    assert cli("run a.toml -o absent/grid.h5").err.startswith(f"{notice}imported\n")
    pb.study("a.toml")
    assert capsys.readouterr().err == notice
    pb.study("a.toml", estimators="peac-lsq", simulator=None)
    assert capsys.readouterr().err == ""


@contextlib.contextmanager
def full_disk(size):
    """The system itself refuses to let a file grow past `size` bytes."""
    resource = pytest.importorskip("resource", reason="Windows has no limit on the size of files")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    "command",
    [
        "simulate --theta 2 --overwrite -o out.csv",
        pytest.param("plot -o out.png", marks=pytest.mark.slow),
    ],
)
def test_a_full_disk_leaves_no_part_and_names_the_file(cli, folder, results, command):
    output = Path(command.split()[-1])
    assert cli(command).status == 0
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for _ in ("replacing", "new"):
        with full_disk(1000):
            status, _, err = cli(command)
        assert status == 1
        assert f"Error: Cannot write {output}: File too large." in err
        assert {path: path.read_bytes() for path in folder.iterdir()} == before
        output.unlink(missing_ok=True)
        before.pop(folder / output, None)


def test_simulate_writes_the_same_to_every_kind_of_output(cli, folder):
    command = "simulate --theta 2 --shots 10 --replications 205"
    cli(command, "-o a.csv")
    plus, minus = pb.simulate(2, shots=10, replications=205)
    table = np.column_stack([np.arange(205).repeat(10), plus.ravel(), minus.ravel()])
    np.savetxt(
        text := io.StringIO(), table, "%s", ",", header="replication,plus,minus", comments=""
    )
    written = (folder / "a.csv").read_text("utf-8")
    assert {written, cli(command).out, cli(command, "-o -").out} == {text.getvalue()}


@not_on_windows("Windows has no /dev/fd")
def test_simulate_writes_to_a_descriptor(cli, folder):
    with (folder / "a.csv").open("wb") as file:
        assert cli(f"simulate --theta 2 -o /dev/fd/{file.fileno()}").status == 0
    assert (folder / "a.csv").read_text("utf-8") == cli("simulate --theta 2").out


def test_a_reader_that_has_had_enough_is_no_error():
    command = "-m peac_bench simulate --theta 2 --replications 100"
    with python(*command.split()) as process:
        assert process.stdout.readline() == "replication,plus,minus\n"
        process.stdout.close()
        assert process.stderr.read() == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "--theta 2 --shots 10000 --replications {}",
        "magnetometry --shots 10000 --times 1:2:{}",
        "velocimetry --shots 10000 --delays 1:2:{}",
    ],
)
def test_the_memory_of_simulate_does_not_grow_with_the_table(cli, command):
    def peak(size):
        tracemalloc.start()
        try:
            assert cli("simulate", command.format(size), "-o", os.devnull).status == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    assert peak(28) < 1.2 * peak(7)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_an_interrupted_simulate_leaves_nothing(folder, stop):
    command = "simulate --theta 2 --shots 1000000 --replications 500 -o a.csv"
    with interruptible(command) as process:
        wait_until(lambda: any(path.stat().st_size for path in folder.glob(".a.csv*")))
        process.send_signal(stop)
        assert process.wait() == 128 + stop
    assert not list(folder.iterdir())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a device that is always full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_standard_output_is_named(monkeypatch, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with (
        Path("/dev/full").open("wb") as full,
        python("-m", "peac_bench", "--version", stdout=full) as process,
    ):
        [message] = process.communicate()[1].splitlines()
    assert message.startswith("Error: Cannot write standard output: No space left")
    assert process.returncode == 1
