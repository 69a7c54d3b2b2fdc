"""Bad input, a lack of memory and a fault of our own end a command in different ways."""

from pathlib import Path

import numpy as np
import pytest

SMALL = "run --theta 2 --estimators ellipse-algebraic --replications 2 --no-progress"


def test_bad_input_gets_one_line_and_its_traceback_on_request(cli):
    status, _, err = cli("run --shots 3")
    assert (status, err) == (2, "Error: shots must be at least 10, not 3.\n")
    status, _, longer = cli("run --shots 3 --traceback")
    assert (status, longer.startswith("Traceback"), longer.endswith(err)) == (2, True, True)


def test_the_traceback_has_the_error_that_a_message_rewords(cli):
    assert "FileNotFoundError" in cli("--traceback show absent.h5").err


@pytest.mark.parametrize("command", ["show", "fit", "run", "merge -o all.h5", f"{SMALL} -o"])
def test_a_home_is_expanded_without_a_shell_and_an_unknown_one_is_bad_input(cli, command):
    status, _, err = cli(command, "~nobody-at-all/a.toml")
    assert (status, "~nobody-at-all" in err) == (2, True)
    assert str(Path.home() / "absent") in cli(command, "~/absent/a.toml").err


def test_a_lack_of_memory_gets_one_line(cli, monkeypatch):
    monkeypatch.setattr("peac_bench._store.write.score", lambda cells: np.empty(2**58))
    status, _, err = cli(SMALL)
    [line] = err.splitlines()
    assert (status, line.startswith("Error: Memory ran out (Unable to allocate 2")) == (1, True)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (np.concatenate, "ValueError"),  # Raised by compiled code, in a frame of ours
        (np.linalg.norm, "ValueError"),
        (lambda cells: {}, "KeyError"),
    ],
)
def test_a_fault_of_our_own_does_not_pass_for_bad_input(cli, monkeypatch, fault, named):
    monkeypatch.setattr("peac_bench._store.write.score", fault)
    status, _, err = cli(SMALL)
    assert (status, "Traceback" in err, named in err) == (1, True, True)
    assert err.endswith("Please report it, with the lines above.\n")


def test_a_simulators_failure_in_a_worker_is_bad_input(cli, folder):
    (folder / "lab.py").write_text(
        "def draw(rng, theta):\n"
        "    return rng.normal(size=(2, 300)) if rng.random() > 1e-3 else 1 / 0"
    )
    scan = "run --theta 2 --estimators ellipse-algebraic --replications 20000 --no-progress"
    status, _, err = cli(scan, "--workers 2 --simulator lab:draw")
    assert (status, err.startswith("Error: In replication")) == (2, True)
