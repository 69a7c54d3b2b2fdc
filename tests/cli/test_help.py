import inspect
import re

import numpy as np
import pytest

import peac_bench as pb
from peac_bench import measured
from peac_bench._base.notation import parse_values
from peac_bench._cli import app

COMMANDS = {each.callback.__name__: each.callback for each in app.registered_commands}


@pytest.fixture
def options(cli, monkeypatch):
    """The help of each option of a command, on one line."""
    monkeypatch.setenv("COLUMNS", "80")

    def read(command):
        text = re.sub(r"(?<=\w-)\n {4,}", "", cli(command, "--help").out)
        return dict(
            re.findall(r"^  (?:-\w, )?--([\w-]+)(.*)", re.sub(r"\n {4,}", " ", text), re.MULTILINE)
        )

    return read


def test_every_summary_is_whole(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    listed = cli("--help").out
    for command in COMMANDS.values():
        assert command.__doc__.splitlines()[0] in listed


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_its_own_words(options, name):
    found = options(name)
    assert len(found) >= len(inspect.signature(COMMANDS[name]).parameters) - 1
    assert len(set(found.values())) == len(found)


def test_the_defaults_of_run_are_those_of_a_scan(options):
    shown = {
        name.replace("-", "_"): default
        for name, text in options("run").items()
        for default in re.findall(r"\[default: (.*)\]", text)
    }
    for name in ("simulator", "precision", "keep_estimates", "common_shots"):
        assert shown.pop(name) == "off"
    settings = inspect.signature(pb.Scan).parameters.keys() & shown.keys()
    assert len(settings) > 20
    assert pb.Scan(**{name: shown[name] for name in settings}) == pb.Scan()


def test_the_defaults_of_simulate_are_those_of_its_functions(options):
    defaults = inspect.signature(measured.simulate_magnetometry).parameters
    for name, scale in (("times", 1e3), ("acceleration", 1), ("weights", 1)):
        [shown] = re.findall(r"\[default: (.*)\]", options("simulate")[name])
        values = [each / scale for each in parse_values(name, shown)]
        assert values == pytest.approx(list(np.ravel(defaults[name].default)))


def test_run_lists_its_options_in_sections(cli):
    sections = re.findall(r"^(\w[\w ]*):\n  (?:-\w, )?(--\S+)", cli("run --help").out, re.MULTILINE)
    assert sections[:5] == [
        ("The experiment", "--theta"),
        ("Its imperfections", "--amplitude-ratio"),
        ("Or your own experiment", "--simulator"),
        ("The scan", "--alpha"),
        ("The run", "--output"),
    ]
