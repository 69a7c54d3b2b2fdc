import re

import pytest

import peac_bench as pb
from tests.support import assert_same_results

SMALL = "run --theta 0.5pi:pi:5 --replications 20"


def test_run_gives_what_python_gives_and_keeps_progress_off_standard_output(cli):
    status, out, err = cli(SMALL, "--sigma 0.03,0.063 --shots 50,60 --atoms 100 --seed 3")
    scan = pb.Scan(
        theta="0.5pi:pi:5", replications=20, sigma=[0.03, 0.063], shots=[50, 60], atoms=100, seed=3
    )
    assert_same_results(pb.load("grid.h5"), pb.run(scan))
    assert status == 0
    assert "all 20 cells are done" in out
    assert "0/20 cells" in err


def test_a_terminal_gets_a_bar_with_the_time_remaining(cli, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "remaining" in cli(SMALL).err


def test_options_override_a_file(cli, folder):
    (folder / "my.toml").write_text('theta = [1, 2]\nkeep_estimates = true\noutput = "my.h5"')
    assert cli("run my.toml --replications 9 --no-keep-estimates --no-progress").err == ""
    grid = pb.load("my.h5")
    assert (grid.theta.size, grid.replications.max(), "estimate" in grid) == (2, 9, False)


def test_help_lists_the_studies(cli):
    assert {"theta", "alpha", "baseline-noise", "lsq-vs-mle"} <= set(cli("run --help").out.split())
    assert pb.__version__ in cli("--version").out


def test_show_gives_the_ends_of_an_unsorted_axis(cli):
    cli("run --theta 0.5pi:pi:6,0.9pi:pi:6 --replications 2")
    assert "10 values from 0.5π to 1π" in cli("show --details").out


def test_a_dry_run_writes_nothing(cli, folder):
    out = cli("run theta --dry-run").out
    assert "1,000 (1,000 to compute)" in out
    assert "4,000,000 estimates" in out
    assert "run time" in out
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --sigma -1", "sigma must be at least 0"),
        ("run --theta nan", "finite"),
        ("run --theta ,", "empty"),
        ("run --alpha pi/2", "no phase"),
        ("run --estimators lsq", "Unknown estimator 'lsq'"),
        ("run --workers 0", "workers"),
        ("run --theta 0:pi:1000000000000", "above the limit"),
        ("run -o absent/grid.h5", "no folder absent"),
        ("run absent.toml", "does not exist"),
        ("run thetta", "Did you mean 'theta'"),
        ("show absent.h5", "Cannot read absent.h5"),
        ("show \x1b[2J.h5", r"\x1b[2J"),
    ],
)
def test_bad_input_is_one_message(cli, folder, arguments, message):
    status, out, err = cli(arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not list(folder.iterdir())


def test_a_file_is_replaced_only_on_request(cli):
    cli(SMALL)
    assert cli(SMALL, "--seed 1").status == 2
    assert cli(SMALL, "--seed 1 --overwrite").status == 0
    assert pb.load("grid.h5").seed == 1


def test_show_and_select(cli):
    cli(SMALL, "--sigma 0.03,0.063 --alpha pi/4,3pi/4 --estimators peac-lsq,ellipse-algebraic")
    out = cli("show grid.h5 --details").out
    assert out.partition("along θ")[2].count("peac-lsq, σ =") == 2 * 4  # In each of two tables
    assert out.partition("along θ")[2].count("ellipse-algebraic, σ =") == 2 * 2
    assert re.search("(Working point of|No working line for) peac-lsq, α = 0.25π", out)
    narrow = cli("show --details --select sigma=0.063 --select alpha=pi/4").out
    assert "0.939π" in narrow
    assert "σ =" not in narrow
    assert "nearest is 0.063" in cli("show --select sigma=0.06").err


def test_show_lists_the_cells_at_a_single_theta(cli):
    cli("run --theta 2 --shots 50,100 --replications 9 --estimators joint-mle")
    *_, bias, _, _, _, _ = cli("show").out.split()
    assert float(bias) == round(pb.load("grid.h5").bias.sel(shots=100).item(), 5)


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_plot_formats(cli, folder, suffix, mark):
    cli(SMALL)
    assert cli(f"plot grid.h5 -o grid.{suffix}").status == 0
    assert mark in (folder / f"grid.{suffix}").read_bytes()[:500]
    assert cli("plot grid.h5 -o grid.h5").status == 2
