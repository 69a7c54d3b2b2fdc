import dataclasses

import numpy as np
import pytest

import peac_bench as pb
from tests.support import ESTIMATORS

PI = np.pi


def test_overlapping_ranges_give_each_value_once():
    theta = pb.Scan(theta="0.5pi:pi:6,0.9pi:pi:6,0.96pi").theta
    assert np.divide(theta[5:], PI) == pytest.approx([1, 0.92, 0.94, 0.96, 0.98])
    assert theta[:6] == pb.Scan(theta="0.5pi:pi:6").theta
    assert len(pb.Scan(theta="-1:1:21,-0.3:0.4:8").theta) == 21  # One has 0, and the other 6e-17.
    assert len(pb.Scan(theta=[1, np.nextafter(1, 2), "2:3:2"]).theta) == 4
    assert len(pb.Scan(sigma="1e-20,1e-19,0.1:1:2").sigma) == 4


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.9pi", [0.9 * PI]),
        ("3π/4, -pi/4, 2*PI, 1e-1", [3 * PI / 4, -PI / 4, 2 * PI, 0.1]),
        ("0.5pi:pi:101", np.linspace(PI / 2, PI, 101)),
        (["0:1:3", 2, "pi"], [0, 0.5, 1, 2, PI]),
        (range(3), [0, 1, 2]),
        (np.float32(0.5), [0.5]),
    ],
)
def test_notation(text, expected):
    assert pb.Scan(theta=text).theta == tuple(expected)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"sigma": -0.1}, "sigma must be at least 0, not -0.1"),
        ({"theta": [1, np.nan]}, "theta must be a finite number"),
        ({"theta": []}, "theta is empty"),
        ({"theta": [[1, 2]]}, "must be a number"),
        ({"theta": "1,2,1"}, "theta repeats the value 1"),
        ({"theta": "pi/0"}, "Cannot read 'pi/0'"),
        ({"theta": "0:1:0.1"}, "start:stop:count"),
        ({"sigma": "0,063"}, "decimal point"),
        ({"alpha": "3pi/2"}, "no phase"),
        ({"shots": 5}, "shots must be at least 10"),
        ({"shots": 100.5}, "whole number"),
        ({"replications": True}, "must be a number"),
        ({"seed": -1}, "seed"),
        ({"precision": 0}, "greater than 0"),
        ({"atoms": 100, "amplitude_ratio": [1, 1.5]}, "no signal may exceed 1"),
        ({"estimators": "peac"}, "Choose from: peac-lsq"),
        ({"estimators": []}, "empty"),
        ({"estimators": ["peac-lsq"] * 2}, "twice"),
        ({"out_of_range": "keep"}, "clip, drop"),
        ({"keep_estimates": "no"}, "true or false"),
        ({"theta": "0:pi:1000000000000"}, "above the limit"),
        ({"theta": range(10**12)}, "above the limit"),
        ({"theta": "0:1:10000", "sigma": "0:1:10000"}, "cells is 100000000, above the limit"),
        ({"shots": 10**400}, "above the limit"),
        ({"replications": 10**10}, "above the limit"),
    ],
)
def test_refuses(bad, message):
    with pytest.raises(ValueError, match=message):
        pb.Scan(**bad)


def test_alpha_is_free_without_peac_and_a_scan_can_be_varied():
    scan = pb.Scan(alpha=0, estimators="joint-mle", shots=[100], atoms=[None, 50])
    varied = dataclasses.replace(scan, seed=3)
    assert (varied.seed, varied.shots, varied.atoms) == (3, (100,), (np.inf, 50))
    assert dataclasses.replace(varied, seed=0) == scan


def test_values_as_numpy_makes_them():
    scan = pb.Scan(shots=np.geomspace(10, 80, 4), estimators=np.array(["joint-mle"]))
    assert (scan.shots, scan.estimators) == ((10, 20, 40, 80), ("joint-mle",))


def test_studies_are_found_from_any_folder_and_can_be_overridden(folder):
    assert pb.study("theta").theta == tuple(np.linspace(0, 3 * PI, 1000))
    assert 0.249 * PI in pb.study("alpha").alpha
    assert (
        pb.study("outliers").estimators
        == pb.study("projection-noise").estimators
        == tuple(ESTIMATORS)[:6]  # Those of the release, so that its files can be resumed
    )
    assert pb.study("baseline-noise", sigma=0.1).sigma == (0.1,)
    with pytest.raises(ValueError, match="Did you mean 'lsq-vs-mle'"):
        pb.study("lsq-mle")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_people_save_it(folder, encoding):
    text = (
        '# Größe, µs\r\n\r\nTheta = "1:2:3"\r\n"Sigma ratio" = [1, 2]\r\nout-of-range = "drop"\r\n'
    )
    (folder / "scan.toml").write_bytes(text.encode(encoding))
    assert pb.study("scan.toml") == pb.Scan(theta="1:2:3", sigma_ratio=[1, 2], out_of_range="drop")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sigmas = 0.1", "Did you mean 'sigma'"),
        ("sigma = 0,1", "line 1.*decimals with a point"),
        ("seed = 1\nSeed = 2", "twice"),
        ("", "sets nothing"),
    ],
)
def test_bad_toml(folder, text, message):
    (folder / "scan.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        pb.study("scan.toml")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"theta": 1 / 3, "alpha": [0.3, "3pi/4"], "shots": [100], "atoms": [None, 50]},
        {"seed": 2**63 - 1, "precision": 1e-3, "keep_estimates": True, "out_of_range": "drop"},
        {"simulator": "lab:shots", "theta": 1, "parameters": {"größe": [1, 2], "drift": 0.5}},
    ],
    ids=str,
)
def test_a_saved_scan_reads_back_the_same(folder, settings):
    (folder / "lab.py").write_text("def shots(rng, größe, drift): ...", "utf-8")
    scan = pb.Scan(**settings)
    scan.save("plan.toml")
    assert pb.study("plan.toml") == scan


def test_saving_loses_nothing(folder):
    pb.Scan(theta=1).save("plan.toml")
    with pytest.raises(ValueError, match="overwrite=True"):
        pb.Scan(theta=2).save("plan.toml")
    with pytest.raises(ValueError, match="module:function"):
        pb.Scan(estimators=lambda plus, minus: 1.0).save("plan.toml", overwrite=True)
    assert pb.study("plan.toml").theta == (1,)
    pb.Scan(theta=2).save("plan.toml", overwrite=True)
    assert pb.study("plan.toml").theta == (2,)
