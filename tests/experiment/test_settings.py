"""Whatever is declared reaches every place that takes settings."""

import inspect
import json

import pytest

import peac_bench as pb
from peac_bench._experiment.settings import IMPERFECTIONS, SETTINGS
from tests.support import ROOT


def test_type_checkers_are_told_of_every_setting():
    assert ("theta", "sigma", "amplitude", "shots", *IMPERFECTIONS) == tuple(SETTINGS)


@pytest.mark.parametrize("function", [pb.Scan, pb.simulate, pb.cramer_rao])
def test_help_shows_each_setting_and_others_are_refused(function):
    parameters = inspect.signature(function).parameters
    for name, setting in SETTINGS.items():
        assert name == "theta" or parameters[name].default == setting.default
        assert f"\n{name}" in function.__doc__
        assert setting.help in function.__doc__
    with pytest.raises(TypeError, match="unexpected keyword argument 'dephazing'"):
        function(theta=1, dephazing=0.1)


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_each_is_an_option(cli, command):
    shown = "".join(cli(command, "--help").out.split())
    for name, setting in SETTINGS.items():
        assert f"--{name.replace('_', '-')}VALUE{''.join(setting.help.split())}" in shown


def test_each_is_in_the_file_and_in_the_manual():
    grid = pb.run(pb.Scan(theta=1, dephasing=[0.1], estimators="ellipse-algebraic", replications=2))
    assert json.loads(grid.attrs["definition"]).keys() >= SETTINGS.keys()
    assert grid.attrs.keys() | grid.coords.keys() >= SETTINGS.keys()
    assert grid.dephasing.units == "rad"
    manual = (ROOT / "docs/experiments.md").read_text("utf-8")
    assert [name for name in IMPERFECTIONS if f"`{name}`" not in manual] == []
    assert [name for name in SETTINGS if f"\n{name}" not in pb.Scan.__doc__] == []
