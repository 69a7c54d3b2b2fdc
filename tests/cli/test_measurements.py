import json

import numpy as np
import pytest

import peac_bench as pb


def values(finished):
    assert finished.status == 0, finished.err
    return {(each["method"], each["quantity"]): each["value"] for each in json.loads(finished.out)}


def test_simulated_shots_come_back_exactly(cli, folder):
    cli("simulate --theta 0.7pi --replications 2 -o shots.csv")
    out = cli(
        "fit shots.csv --by replication --estimators peac-mle --bootstrap 0 --json --plot a.png"
    ).out
    thetas = pb.estimate(*pb.simulate(0.7 * np.pi, replications=2), "peac-mle").theta
    assert json.loads(out) == [
        {"group": group, "estimator": "peac-mle", "theta": theta, "uncertainty": None}
        for group, theta in enumerate(thetas)
    ]
    assert (folder / "a.png").exists()
    assert "--overwrite" in cli("simulate --theta 1 -o shots.csv").err


def test_counts_gaps_and_odd_labels(cli, folder):
    (plus,), (minus,) = pb.simulate(3.1, replications=1)
    rows = [
        f"$\\a{{$\x1b;{5000 + 4000 * p:.0f};{900 + 4000 * m:.0f}"
        for p, m in zip(plus, minus, strict=True)
    ]
    (folder / "counts.csv").write_text("\n".join(["Run;Port A;Port B", *rows, "x;;1"]), "utf-16")
    status, out, err = cli(
        "fit counts.csv --by run --plus porta --minus 3 --bootstrap 9 --plot a.svg"
    )
    assert status == 0
    assert "left out for a missing value: 1" in err
    assert "Warning: The peaks have merged" in err
    assert "\x1b" not in out + err
    assert float(out.splitlines()[-1].split()[2]) == pytest.approx(0.824 * 4000, rel=0.03)


def test_one_mixture_has_two_roots(cli):
    cli("simulate magnetometry --times 1.6 --weights 0.4,0.2,0.4 -o one.csv")
    out = cli(
        "fit one.csv --signal signal --amplitude 0.824 --weights 0.4,0.2,0.4 --json --plot a.pdf"
    ).out
    first, second = json.loads(out)
    assert first["theta"] == pytest.approx(2.68, abs=0.1)
    assert second["theta"] > np.pi


def test_magnetometry_options_reach_the_fit(cli):
    laser = "--wavelength 689nm --pulse 50us"
    cli("simulate magnetometry --acceleration 0.02 -o scan.csv", laser)
    options = "--signal signal --plus plus --minus minus --bootstrap 5 --json --plot a.png"
    found = values(cli("magnetometry scan.csv --time T_ms --unit ms", laser, options))
    accelerations = [value for (_, name), value in found.items() if name == "acceleration"]
    assert accelerations == pytest.approx([0.02] * 4, rel=0.01)


def test_velocimetry_options_reach_the_fit(cli):
    cli("simulate velocimetry --coherence-time 40us -o scan.csv")
    command = "velocimetry scan.csv --delay delay_us --unit us --bootstrap 5 --json"
    rubidium, heavier = values(cli(command, "--plot a.png")), values(cli(command, "--mass 173.82u"))
    assert rubidium["envelope", "coherence_time"] == pytest.approx(40e-6, rel=0.08)
    key = "envelope", "temperature"
    assert heavier[key] / rubidium[key] == pytest.approx(2, rel=1e-4)


def test_aion_as_it_stands(cli, shared):
    found = json.loads(cli("fit", shared / "data/aion.csv", "--json").out)
    assert [each["theta"] for each in found[2:]] == pytest.approx([0.127, 0.098, 0.101], abs=0.001)


def test_the_authors_arrays_equal_their_table(cli, shared):
    data, options = shared / "data", "--unit ms --bootstrap 0 --json"
    arrays = cli(
        "magnetometry", data / "signal_p1.npy", data / "signal_m1.npy", "--times 1:3:21", options
    )
    table = cli("magnetometry", data / "magnetometry.csv", "--time T_ms", options)
    assert values(arrays) == pytest.approx(values(table), rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit shots.csv --plus up", "plus"),
        ("fit shots.csv --signal plus", "--amplitude and --weights"),
        ("fit shots.csv --plot picture.doc", ".png"),
        ("fit shots.csv --bootstrap -1", "bootstrap"),
        ("velocimetry shots.csv --unit weeks", "ms"),
        ("simulate", "--theta"),
        ("simulate velocimetry --theta 1", "does not apply"),
    ],
)
def test_bad_input(cli, arguments, message):
    cli("simulate --theta 2 -o shots.csv")
    status, out, err = cli(arguments)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]
