"""Users' simulators."""

import functools
import json

import numba
import numpy as np
import pytest

import peac_bench as pb
from tests.support import assert_same_results

MODULE = """
import numpy as np

def drifting(rng, theta, shots, sigma, drift):
    phi, half = rng.uniform(0, 2 * np.pi, shots), (theta + drift * np.linspace(0, 1, shots)) / 2
    return rng.normal(np.cos([phi + half, phi - half]), sigma)
"""
SMALL = {"theta": [1.0, 2.0], "estimators": "ellipse-algebraic", "replications": 130}


def circle(rng, theta, shots=300):
    phi = rng.uniform(0, 2 * np.pi, shots)
    return np.cos(phi + theta), np.cos(phi)


def test_parameters_are_axes_and_workers_and_replay_give_the_same_bits(folder):
    (folder / "mine.py").write_text(MODULE)
    own = {"simulator": "mine:drifting", "sigma": 0.001}
    scan = pb.Scan(**SMALL, **own, parameters={"drift": "0,0.02"}, keep_estimates=True)
    grid = pb.run(scan, workers=2)
    assert grid.bias.dims == ("estimator", "theta", "sigma", "alpha", "drift")
    np.testing.assert_allclose(grid.bias.squeeze(), [[0, 0.01]] * 2, atol=2e-4)
    assert grid.cramer_rao.isnull().all()
    assert_same_results(grid, pb.run(scan, workers=1))
    assert pb.Scan(**json.loads(grid.attrs["definition"])) == scan

    shots = pb.simulate(2.0, **own, parameters={"drift": grid.drift[1]}, start=97, replications=9)
    stored = grid.estimate.squeeze()[1, 1, 97:106]
    np.testing.assert_array_equal(pb.estimate(*shots, "ellipse-algebraic").theta, stored)


def test_from_toml_and_options(cli, folder):
    (folder / "mine.py").write_text(MODULE)
    (folder / "my.toml").write_text('simulator = "mine:drifting"\n[parameters]\ndrift = [0, 1]')
    assert cli("run my.toml --parameter drift=0.1pi --replications 3 --workers 1").status == 0
    assert pb.load("grid.h5").attrs["drift"] == 0.1 * np.pi
    assert "drift 0.3142" in cli("show").out
    out = cli("simulate --theta 1 --simulator mine:drifting --parameter drift=2").out
    expected, _ = pb.simulate(1, simulator="mine:drifting", parameters={"drift": 2})
    assert float(out.split()[1].split(",")[0]) == expected[0, 0]
    assert "drift=0,0.05" in cli("run my.toml --parameter drift").err


def test_it_is_given_what_it_names():
    seen = []

    def everything(**arguments):
        seen.append(arguments)
        return circle(arguments["rng"], 1.0)

    simulator = functools.partial(everything, sigma="mine")
    pb.simulate(1, simulator=simulator, outliers=0.1, parameters={"N": 3}, replications=1)
    assert [seen[0][name] for name in ("sigma", "outliers", "shots", "N")] == ["mine", 0.1, 300, 3]
    assert isinstance(seen[0]["N"], int)
    scan = pb.Scan(**SMALL, simulator=everything, parameters={"N": 3, "B": [1, 2]})
    grid = pb.run(scan, workers=1)
    assert (grid.attrs["N"], grid.B.values.tolist()) == (3, [1, 2])


@pytest.mark.slow
def test_it_may_be_jitted():
    expected = pb.simulate(1, simulator=circle, replications=2)
    found = pb.simulate(1, simulator=numba.njit(circle), replications=2)
    np.testing.assert_allclose(found, expected, atol=1e-14)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"simulator": lambda rng, theta: 1 / 0}, "(?s)replication 0 at theta = .*ZeroDivision"),
        ({"simulator": lambda rng, theta: np.ones((300, 2))}, r"shots = 300 .*\(300, 2\)"),
        ({"simulator": lambda rng, theta: (np.ones(300), [1])}, "differ in length"),
        ({"simulator": lambda rng, theta: None}, r"must return \(plus, minus\)"),
        ({"simulator": lambda rng, theta, drift: 0}, "needs drift"),
        ({"simulator": lambda rng: 0}, "theta would have no effect"),
        ({"simulator": circle, "sigma": 0.1}, "sigma would have no effect"),
        ({"simulator": circle, "parameters": {"drift": 1}}, "drift would have no effect"),
        ({"simulator": circle, "parameters": {"sigma": 1}}, "Take it out"),
        ({"simulator": circle, "parameters": {"a/b": 1}}, "cannot name"),
        ({"simulator": circle, "parameters": [1]}, "must be like"),
        ({"simulator": lambda **_: 0, "parameters": {"bias": [1]}}, "its own bias"),
        ({"simulator": lambda **_: 0, "parameters": {"format": 1}}, "its own format"),
        ({"simulator": "circle"}, "module:function"),
        ({"parameters": {"drift": 1}}, "your own simulator"),
    ],
)
def test_a_fault_is_one_error_before_a_file_is_made(folder, settings, message):
    with pytest.raises(ValueError, match=message):
        pb.run(pb.Scan(**SMALL | settings), "grid.h5", workers=1)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("workers", [1, 2])
def test_a_late_exception_stops_the_run_and_names_the_replication(workers):
    def moody(rng, theta):
        return circle(rng, theta) if rng.random() > 1e-3 else {}["gone"]

    with pytest.raises(ValueError, match=r"(?s)In replication \d+ at theta = .*KeyError: 'gone'"):
        pb.run(pb.Scan(**SMALL | {"replications": 20_000}, simulator=moody), workers=workers)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_a_file_goes_on_only_with_a_function_that_draws_as_before(folder, unit):
    shift = [0.0]

    def changing(rng, theta):
        return np.multiply(unit, circle(rng, theta + shift[0]))

    scan = pb.Scan(**SMALL, simulator=changing)
    assert_same_results(pb.run(scan, "grid.h5", workers=1), pb.run(scan, "grid.h5"))
    shift[0] = 1e-4
    with pytest.raises(ValueError, match="simulator changing gives other answers"):
        pb.run(scan, "grid.h5")


def test_one_that_seeds_a_generator_of_its_own_is_warned_of():
    scan = pb.Scan(**SMALL, simulator=lambda theta: circle(np.random.default_rng(1), theta))
    with pytest.warns(UserWarning, match="the same shots in every replication"):
        pb.run(scan, workers=1)


@pytest.mark.filterwarnings("error")
def test_one_cell_without_noise_is_no_reason_to_warn():
    def stepped(rng, theta, sigma):
        return rng.normal(circle(np.random.default_rng(1), theta), sigma)

    assert pb.run(pb.Scan(**SMALL, sigma=[0, 0.1], simulator=stepped), workers=1).done.all()


def correlated(rng, theta, sigma_correlation=0.3):
    return np.add(circle(rng, theta), sigma_correlation)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, 5, [0, 5]], ids=str)
def test_a_parameter_keeps_its_name_when_a_setting_of_that_name_is_added(cli, value):
    """5 is no value for the setting."""
    own = {"simulator": correlated, "parameters": {"sigma_correlation": value}}
    grid = pb.run(scan := pb.Scan(**SMALL, **own), "a.h5", workers=1)
    assert np.array_equal(grid.sigma_correlation, value)
    assert_same_results(pb.run(scan, "a.h5"), grid)
    assert_same_results(pb.merge("a.h5", "b.h5"), grid)
    assert cli("show b.h5").status == 0
    own["parameters"] = {"sigma_correlation": 5}
    assert pb.simulate(1, **own, replications=1)[0].mean() == pytest.approx(5, abs=0.3)
    with pytest.raises(ValueError, match="both as a setting and as a parameter"):
        pb.Scan(**SMALL, **own, sigma_correlation=0.1)


def test_a_default_that_such_a_setting_replaces_is_warned_of():
    with pytest.warns(UserWarning, match=r"sigma_correlation = 0, in place of .* default, 0\.3"):
        pb.simulate(1, simulator=correlated, replications=1)


def test_one_that_ignores_rng_is_warned_of():
    own = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="Draw all random numbers from `rng`"):
        pb.run(pb.Scan(**SMALL, simulator=lambda theta: circle(own, theta)), workers=1)
