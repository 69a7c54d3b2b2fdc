"""A likely slip at the keyboard gets a warning, and does what it says."""

import h5py
import pytest

import peac_bench as pb

pytestmark = pytest.mark.filterwarnings("default")
SMALL = "run --replications 2 --shots 20 --no-progress"


@pytest.mark.parametrize(
    ("options", "axis", "values", "warning"),
    [
        ("--sigma 0.1 --sigma=0.2", "sigma", [0.2], "--sigma is given 2 times, and only the last"),
        ("--estimators peac-mle --estimators peac-lsq", "estimator", ["peac-lsq"], "commas"),
        ("--theta 90:180:2", "theta", [90, 180], "For 180°, write 1pi."),
        ("--alpha 45", "alpha", [45], "For 45°, write 0.25pi."),
    ],
)
def test_it_warns_and_obeys(cli, options, axis, values, warning):
    status, _, err = cli(SMALL, options)
    assert (status, err.count("Warning"), warning in err) == (0, 1, True)
    assert pb.load("grid.h5")[axis].values.tolist() == values


@pytest.mark.parametrize(
    "options", ["--theta 30pi", "--theta -6.3:6.3:3", "--theta 2 --no-progress -o run-0.5"]
)
def test_what_is_plainly_meant_gets_no_warning(cli, options):
    assert cli(SMALL, options).err == ""


def test_other_commands_and_files_of_settings_warn_too(cli, folder):
    err = cli("simulate --theta 170 -o a.csv -o b.csv").err
    assert ("For 170°" in err, "--output is given 2 times" in err) == (True, True)
    (folder / "plan.toml").write_text("alpha = [45, 135]")
    assert "For 135°, write 0.75pi" in cli(SMALL, "plan.toml --theta 2").err


@pytest.mark.parametrize("command", [f"{SMALL} --theta 2", "merge grid.h5"])
def test_a_result_is_hdf5_whatever_its_name(cli, command):
    cli(SMALL, "--theta 2")
    status, _, err = cli(command, "-o a.csv")
    assert (status, "a.csv is written as HDF5" in err, h5py.is_hdf5("a.csv")) == (0, True, True)
