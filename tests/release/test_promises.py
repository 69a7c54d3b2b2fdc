"""What was written against a release, or by one, still works."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from llvmlite import binding

import peac_bench as pb
from tests.release import defaults, record, tables
from tests.support import REFERENCE, assert_same_results, scan_of

HERE = Path(__file__).parent
RELEASES = sorted(path.stem for path in HERE.glob("*.json"))
LATEST = json.loads((HERE / f"{RELEASES[-1]}.json").read_text("utf-8"))
POSITIONAL = "POSITIONAL_OR_KEYWORD"


@pytest.fixture(params=RELEASES)
def released(request):
    return json.loads((HERE / f"{request.param}.json").read_text("utf-8"))


def test_every_name_keeps_its_attributes_arguments_and_defaults(released):
    today = record.surface()["names"]
    for name, then in released["names"].items():
        now = today[name]
        assert set(then["attributes"]) <= set(now["attributes"]), name
        assert [each for each in then["arguments"] if each not in now["arguments"]] == [], name
        in_order = [each for each in then["arguments"] if each[1] == POSITIONAL]
        assert now["arguments"][: len(in_order)] == in_order, name
        added = [each for each in now["arguments"] if each not in then["arguments"]]
        # A ** has no default, and yet no caller has to give it.
        assert [e for e in added if e[2] == "required" and e[1] != "VAR_KEYWORD"] == [], name


def test_every_command_keeps_its_options_and_defaults(released):
    today = record.surface()["commands"]
    for command, options in released["commands"].items():
        assert options.items() <= today[command].items(), command


@pytest.mark.parametrize(
    ("version", "case"), [(v, case) for v in RELEASES for case in np.load(HERE / f"{v}.npz")]
)
def test_a_seed_gives_the_same_shots(version, case):
    if "atoms" in record.SHOT_CASES[case] and np.lib.NumpyVersion(np.__version__) >= "2.5.0":
        pytest.skip("NumPy 2.5 draws other binomial numbers")
    expected = np.load(HERE / f"{version}.npz")[case]
    fused = binding.get_host_cpu_features().get("fma", True)  # All but old x86 processors
    np.testing.assert_allclose(record.shots(case), expected, rtol=0, atol=0 if fused else 1e-12)


@pytest.mark.parametrize("command", LATEST["keys"])
def test_json_and_csv_keep_their_keys(command):
    then = LATEST["keys"][command]
    assert [key for key in record.keys(command) if key in then] == then


@pytest.mark.parametrize("case", LATEST["tables"])
def test_a_table_is_read_as_it_was(case):
    assert tables.read(case) == LATEST["tables"][case]


@pytest.mark.parametrize("case", LATEST["defaults"])
def test_a_command_does_by_default_what_it_did(case):
    then, now = LATEST["defaults"][case], defaults.outcome(case)
    assert list(now["files"]) == list(then["files"])
    assert_holds(then, now, case)


def assert_holds(then, now, where):
    """There may be new keys, and a fit may be rounded anew, which shows in a bias close to 0."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(value, now[key], f"{where}: {key}")
    elif isinstance(then, list):
        for old, new in zip(then, now, strict=True):
            assert_holds(old, new, where)
    elif isinstance(then, float):
        slack = {"bias": 1e-4, "normalised_bias": 4e-3}.get(where.split()[-1], 0)
        assert now == pytest.approx(then, rel=0.01, abs=slack), where
    else:
        assert now == then, where


@pytest.mark.slow
@pytest.mark.parametrize("case", record.FIT_CASES)
def test_fit_returns_what_it_did(case):
    now = record.fits(case)
    for form in ("json", "python"):
        for old, new in zip(LATEST["fits"][case][form], now[form], strict=True):
            assert list(new)[: len(old)] == list(old)
            assert (new["group"], new["estimator"]) == (old["group"], old["estimator"])
            assert_alike(old, new, ["theta", "uncertainty"], 0.02 * old["uncertainty"])
            # The ends of an interval carry the noise of its simulations.
            assert_alike(old, new, ["lower", "corrected", "upper"], 0.25 * old["uncertainty"])
    assert ("Quote θ = " in now["text"]) or case in ("groups", "no ellipse")


@pytest.mark.slow
@pytest.mark.parametrize("case", record.FIT_CASES)
def test_fit_is_near_what_it_was_before_it_allowed_for_common_noise(case):
    then, now = (
        json.loads((HERE / "0.2.0.json").read_text("utf-8"))["fits"][case],
        record.fits(case),
    )
    for form in ("json", "python"):
        for old, new in zip(then[form], now[form], strict=True):
            assert list(new)[: len(old)] == list(old)
            assert (new["group"], new["estimator"]) == (old["group"], old["estimator"])
            assert_alike(old, new, ["theta"], 0.02 * old["uncertainty"])
            # Without an ellipse the likelihood has several maxima, and the start picks among them.
            share = 0.1 if (case, old["estimator"]) == ("no ellipse", "joint-mle") else 0.02
            assert_alike(old, new, ["uncertainty"], share * old["uncertainty"])
            then_ends, now_ends = (np.array([r["lower"], r["upper"]], float) for r in (old, new))
            assert np.isnan(now_ends).tolist() == np.isnan(then_ends).tolist()
            if np.isfinite(then_ends).all():
                assert then_ends[0] < new["corrected"] <= then_ends[1]
                assert np.ptp(now_ends) == pytest.approx(np.ptp(then_ends), rel=0.25)


def assert_alike(old, new, keys, tolerance):
    found, expected = (np.array([row[key] for key in keys], float) for row in (new, old))
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, err_msg=old["estimator"])


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_finished_file_of_each_format_opens_whole(version, engine):
    grid = pb.load(path := REFERENCE / f"format-{version}.h5")
    assert (grid.attrs["format_version"], grid.done.all()) == (version, True)
    with xr.open_dataset(path, engine=engine) as plain:
        xr.testing.assert_identical(plain, grid)
    # The same definition still means the same shots.
    again = pb.run(scan_of(grid))[list(grid)]
    xr.testing.assert_allclose(
        again.drop_vars("seconds"), grid.drop_vars("seconds"), rtol=1e-3, atol=1e-4
    )


def test_an_unfinished_file_of_format_1_resumes(folder):
    path = shutil.copy(REFERENCE / "format-1-unfinished.h5", folder)
    before = pb.load(path)
    assert (before.done.sum(), before.done.size) == (3, 6)
    with pytest.warns(UserWarning, match="begun by peac-bench 0.1.0"):
        after = pb.run(scan_of(before), path)[list(before)]
    xr.testing.assert_equal(after.where(before.done), before.where(before.done))
    fresh = pb.run(scan_of(before))[list(before)]
    assert_same_results(after.where(before.done == 0), fresh.where(before.done == 0))


@pytest.mark.filterwarnings("ignore:The files come from", "ignore:The shots here differ")
def test_a_shard_of_format_2_keeps_its_share_and_knows_its_function(folder):
    def correlation(plus, minus):
        return np.arccos(sign * np.corrcoef(plus, minus)[0, 1])

    first, sign = REFERENCE / "format-2-shard.h5", 1
    definition = json.loads(pb.load(first).definition)
    scan = pb.Scan(**definition | {"estimators": ["ellipse-algebraic", correlation]})
    second = pb.run(scan, "second.h5", shard=(2, 2), workers=1)
    assert (pb.load(first).done + second.done == 1).all()
    assert pb.merge([first, "second.h5"], "both.h5").done.all()
    sign = -1
    with pytest.raises(ValueError, match="correlation gives other answers"):
        pb.run(scan, shutil.copy(first, folder))
