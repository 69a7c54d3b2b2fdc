import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

import peac_bench as pb
from peac_bench._estimators import compiling
from tests.measured.dependence import record
from tests.support import one_data_set, shell_words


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
        {"group": group, "estimator": "peac-mle", "theta": theta}
        | dict.fromkeys(["uncertainty", "corrected", "lower", "upper", "quote"])
        | {"verdict": "ok"}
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
        "fit counts.csv --by run --plus porta --minus 3 --bootstrap 9 --plot a.svg --details"
    )
    assert status == 0
    assert "left out for a missing value: 1" in err
    assert "Warning: The peaks have merged" in err
    assert "\x1b" not in out + err
    header, row = (line.split() for line in out.split("\n\n")[-2].splitlines()[-2:])
    fitted = dict(zip(header[1:], map(float, row[1:]), strict=True))
    assert fitted["amplitude"] * fitted["unit"] == pytest.approx(0.824 * 4000, rel=0.03)


def test_the_first_line_says_what_to_quote(cli):
    cli("simulate --theta 0.6 -o shots.csv")
    found = json.loads(cli("fit shots.csv --bootstrap 20 --confidence 0.9 --json").out)[-1]
    first, _, _, top, *_, advice = cli(
        "fit shots.csv --bootstrap 20 --confidence 0.9"
    ).out.splitlines()
    assert first.startswith(f"Quote θ = {found['corrected']:.3f} ")
    assert top.startswith("joint-mle")
    assert "(90 %), from joint-mle: it is the most precise" in first
    assert advice.endswith("Use --alpha auto.")
    out = cli("fit shots.csv --bootstrap 20 --alpha auto --estimators peac-mle").out
    assert "PEAC used the difference." in out
    assert "from peac-mle" in out
    assert "no interval to quote" in cli("fit shots.csv --bootstrap 0").out


@pytest.mark.slow
def test_several_groups_get_one_row_each(cli, folder):
    cli("simulate --theta 2 --replications 3 -o shots.csv")
    command = "fit shots.csv --by replication --bootstrap 20"
    header, *rows = (line.split() for line in cli(command, "--plot a.svg").out.splitlines())
    quotes = [row["quote"] for row in json.loads(cli(command, "--json").out)[::5]]
    table = list(csv.DictReader(cli(command, "--csv").out.splitlines()))
    assert header[0] == "replication"
    assert "replication" in (folder / "a.svg").read_text("utf-8")
    for group, (row, quote, fields) in enumerate(zip(rows, quotes, table, strict=True)):
        assert list(map(float, row[:2])) == pytest.approx([group, quote["corrected"]], abs=5e-4)
        assert row[-2:] == [quote["estimator"], "ok"] == [fields["estimator"], fields["verdict"]]
        found = [float(fields[key]) for key in ("group", "theta", "lower", "upper")]
        assert found == [group, quote["corrected"], quote["lower"], quote["upper"]]
    for more in ("--details", "--estimators peac-lsq", "--bootstrap 0"):
        assert cli(command, more, "--plot a.png").out.count("\n1 ") >= 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "labels", [("2026-03-04", "2026-03-05"), ("2026-03-04T09:30:00", "2026-03-05"), ("a b", "c")]
)
def test_groups_print_as_written_and_the_advised_selection_works(cli, folder, labels):
    rng = np.random.default_rng(0)
    shots = np.hstack([record("nothing", "random", rng, t) for t in (np.linspace(2, 2.4, 300), 2)])
    lines = [f"{labels[n // 300]},{plus},{minus}" for n, (plus, minus) in enumerate(shots.T)]
    (folder / "days.csv").write_text("\n".join(["day,plus,minus", *lines]))
    command = "fit days.csv --by day --bootstrap 2"
    _, out, err = cli(command, "--plot a.svg")
    assert [row.partition("  ")[0] for row in out.splitlines()[1:]] == list(labels)
    assert [row.partition(",")[0] for row in cli(command, "--csv").out.splitlines()[1:]] == [
        *labels
    ]
    assert [row["group"] for row in json.loads(cli(command, "--json").out)[::5]] == list(labels)
    [selection] = shell_words(re.search("adding --select (.*)", err)[1].partition(" This ")[0])
    for name in ("stability days.csv", "fit days.csv --bootstrap 0"):
        finished = cli(name, "--select", Path(selection))  # A path is passed on as one word.
        assert (finished.status, "Read 300 shots" in finished.err) == (0, True)


def test_a_scan_takes_a_selection_and_the_unit_that_its_file_states(cli, folder):
    cli("simulate velocimetry -o scan.csv")
    header, *rows = (folder / "scan.csv").read_text("utf-8").splitlines()
    lines = [f"run,{header}", *(f"a,{row}" for row in rows), "b,0,99"]
    (folder / "runs.csv").write_text("\n".join(lines))
    command = "velocimetry --delay delay_us --signal signal --bootstrap 0 --json"
    found = values(cli(command, "runs.csv --select run=a"))
    assert found == values(cli(command, "scan.csv --unit us"))


@pytest.mark.slow
def test_the_papers_times_fit_on_a_screen(cli, shared):
    options = "--by T_ms --plus plus --minus minus --bootstrap 2"
    assert len(cli("fit", shared / "data/magnetometry.csv", options).out.splitlines()) == 22


def test_a_curve_that_misses_gets_a_scaled_uncertainty(cli):
    cli("simulate magnetometry --times 1:3:21 -o scan.csv")
    command = "magnetometry scan.csv --time T_ms --unit ms --plus plus --minus minus --bootstrap 50"
    _, out, err = cli(command, "--estimators ellipse-algebraic")
    row = json.loads(cli(command, "--estimators ellipse-algebraic --json").out)[-1]
    scaled = 1e3 * row["uncertainty"] * np.sqrt(row["chi_square"] / row["degrees_of_freedom"])
    assert "ellipse-algebraic misses its points" in err
    assert f" {scaled:.2g}  mm/s²" in out


def test_outliers_too_slight_for_a_warning_still_decide_what_to_quote(cli, folder):
    # At the centre of a circle, they move no θ.
    shots = np.hstack([one_data_set(np.pi / 2), [[0, 0], [0.05, -0.05]]])
    np.savetxt(folder / "shots.txt", shots.T)
    _, out, err = cli("fit shots.txt --bootstrap 20 --estimators joint-mle")
    assert "Warning" not in err
    assert "from joint-robust: it assumes the least about the shots" in out.splitlines()[0]


def test_projection_noise_is_left_to_the_robust_fit(cli):
    cli("simulate --theta 0.9pi --atoms 200 --sigma 0 --amplitude 0.98 --shots 1000 -o shots.csv")
    out = cli("fit shots.csv --bootstrap 2 --estimators ellipse-algebraic").out
    assert "joint-robust: it allows for noise that varies along the fringe.\n" in out


def test_the_kernels_of_the_picture_join_the_first_batch(cli, folder, monkeypatch):
    batches = []
    monkeypatch.setattr(compiling, "prepare_side_by_side", batches.append)
    cli("simulate -o shots.csv --theta 2")
    for picture in ("--plot a.png", ""):
        batches.clear()
        cli("fit shots.csv --bootstrap 0 --workers 2", picture)
        assert (set(compiling.HISTOGRAM_KERNELS) <= set(batches[0])) == bool(picture)


def test_with_outliers_the_robust_fit_is_quoted_unasked(cli, folder):
    lines = cli("simulate --theta 0.9pi").out.splitlines()
    lines[2], lines[5:8] = "nan,0", ["-1,-1"] * 3
    (folder / "shots.csv").write_text("\n".join(lines))
    _, out, err = cli("fit shots.csv --bootstrap 20 --plot a.svg")
    assert "in rows 5, 6, 7." in err
    assert "merged" not in err
    assert out.splitlines()[3].startswith("joint-robust")
    assert float(out.split()[3]) == pytest.approx(0.9 * np.pi, abs=0.05)
    assert "outliers" in (folder / "a.svg").read_text("utf-8")


def test_the_saved_scan_is_the_matching_one(cli):
    cli("simulate --theta 2 --sigma 0 --atoms 500 --shots 2000 -o shots.csv")
    command = "fit shots.csv --bootstrap 0 --save-scan plan.toml"
    assert cli(command).status == 0
    shots = np.loadtxt("shots.csv", delimiter=",", skiprows=1).T
    assert pb.study("plan.toml") == pb.measured.matching_scan(*shots)
    assert "--overwrite" in cli(command).err
    assert cli(command, "--overwrite --estimators peac-mle --alpha 3pi/4").status == 0
    assert (pb.study("plan.toml").estimators, pb.study("plan.toml").alpha) == (
        ("peac-mle",),
        (0.75 * np.pi,),
    )


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("fit", ""),
        ("magnetometry", "--time T_ms --unit ms --signal signal"),
        ("velocimetry", "--delay delay_us --unit us"),
    ],
)
def test_workers_and_a_progress_bar(cli, monkeypatch, kind, options):
    cli("simulate", kind, "-o shots.csv", "--theta 2" * (kind == "fit"))
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    command = f"{kind} shots.csv --bootstrap 4 {options}"
    shown, quiet = cli(command, "--workers 2"), cli(command, "--workers 1 --no-progress")
    assert shown.out == quiet.out != ""
    assert ("remaining" in shown.err, "remaining" in quiet.err) == (True, False)


def test_one_mixture_has_two_roots(cli):
    cli("simulate magnetometry --times 1.6 --weights 0.4,0.2,0.4 -o one.csv")
    out = cli(
        "fit one.csv --signal signal --amplitude 0.824 --weights 0.4,0.2,0.4 --json --plot a.pdf"
    ).out
    first, second = json.loads(out)
    assert first["theta"] == pytest.approx(2.68, abs=0.1)
    assert second["theta"] > np.pi


def test_a_mixture_is_quoted_alike_in_every_form(cli):
    cli("simulate magnetometry --times 1.6 --weights 0.4,0.2,0.4 -o one.csv")
    exact = "fit one.csv --signal signal --amplitude 0.824 --weights 0.4,0.2,0.4 --bootstrap 100"
    assert "The calibration was taken as exact." in cli(exact).out.splitlines()[0]
    command = f"{exact} --amplitude-error 0.01 --weights-error 0.02,0.03,0.02 --confidence 0.9"
    answer, rows = cli(command).out.splitlines()[0], json.loads(cli(command, "--json").out)
    printed = re.fullmatch(
        r"Quote θ = (\S+) .* or (\S+) .* \(90 %\).* (\d+) % and (\d+) %.*", answer
    )
    table = csv.DictReader(cli(command, "--csv").out.splitlines())
    for n, (row, fields) in enumerate(zip(rows, table, strict=True)):
        assert float(printed[1 + n]) == pytest.approx(row["quote"]["corrected"], abs=0.005)
        assert int(printed[3 + n]) == round(100 * row["calibration_share"]) > 10
        assert list(fields)[:4] == ["group", "estimator", "theta", "uncertainty"]
        assert [float(fields[key]) for key in ("lower", "upper")] == [row["lower"], row["upper"]]


@pytest.mark.parametrize(
    ("header", "options", "is_suggested"),
    [
        ("T ms,plus,minus", "", True),
        ("T ms,a,b", "", True),  # It is refused, since the labels could be a signal.
        ("T ms,plus,minus", "--rows 101:", True),
        ("T ms,plus,minus", "--signal plus --amplitude 0.1 --weights 0.5,0.5", True),
        ("T ms,plus,minus", "--rows :200", False),
        ("T ms,plus,minus", "--by 1", False),
    ],
)
def test_a_refused_table_of_several_settings_is_pointed_to_by(cli, header, options, is_suggested):
    shots = np.hstack([one_data_set(theta, shots=200) for theta in (0.6, 2.6, 1.6)])
    table = np.c_[np.repeat([1, 3, 1.5], 200), shots.T]
    np.savetxt("all.csv", table, delimiter=",", header=header, comments="")
    err = cli("fit all.csv --bootstrap 2", options).err
    advice = re.findall(r"The column (.*) repeats 3 values.* add --by (.*)", err)
    assert [(name, word.strip("'\"")) for name, word in advice] == [("T ms",) * 2] * is_suggested


@pytest.mark.parametrize(("options", "alpha"), [("", 0.75), ("--alpha 0.3pi", 0.3)])
def test_the_saved_scan_has_the_alpha_that_suits_theta_unless_one_is_given(cli, options, alpha):
    cli("simulate --theta 0.5 -o shots.csv")
    cli("fit shots.csv --bootstrap 0 --save-scan plan.toml", options)
    assert pb.study("plan.toml").alpha == pytest.approx([alpha * np.pi])


@pytest.mark.slow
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


@pytest.mark.slow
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
        ("fit shots.csv --amplitude-error 0.01", "--amplitude and --weights"),
        ("fit shots.csv --plot picture.doc", ".png"),
        ("fit shots.csv --bootstrap -1", "bootstrap"),
        ("fit shots.csv --confidence 1", "between 0 and 1"),
        ("fit shots.csv --json --csv", "either"),
        ("fit shots.csv --workers 0", "workers"),
        ("fit shots.csv --save-scan shots.csv", ".toml"),
        ("fit shots.csv --save-scan a.toml --by plus", "one experiment"),
        ("velocimetry shots.csv --unit weeks", "ms"),
        ("velocimetry shots.csv --delay minus --signal plus", "--unit"),
        ("simulate", "--theta"),
        ("simulate velocimetry --theta 1", "does not apply"),
    ],
)
def test_bad_input(cli, arguments, message):
    cli("simulate --theta 2 -o shots.csv")
    status, out, err = cli(arguments)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]
