import dataclasses
import json
import shutil
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import xarray as xr

import peac_bench as pb
from peac_bench._store import layout, write
from peac_bench._store.provenance import Origin
from tests.support import assert_same_results, not_on_windows, python, unfinish

SCAN = pb.Scan(theta=[1, 2, 3], shots=[20, 30], replications=10, keep_estimates=True)


@pytest.fixture
def path(folder):
    pb.run(SCAN, "grid.h5")
    return folder / "grid.h5"


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_reads_it_without_this_package(path, engine):
    with xr.open_dataset(path, engine=engine) as plain:
        xr.testing.assert_identical(plain, pb.load(path))


def test_h5py_finds_chunks_scales_and_the_definition(path):
    with h5py.File(path) as file:
        assert file["bias"].chunks
        assert file["bias"].dims[1][0][:].tolist() == [1, 2, 3]
        definition = json.loads(file.attrs["definition"])
    assert pb.Scan(**definition) == SCAN
    assert [each.name for each in path.parent.iterdir()] == ["grid.h5"]


def test_a_finished_file_is_returned_untouched(path):
    before = path.read_bytes()
    xr.testing.assert_identical(pb.run(SCAN, path), pb.load(path))
    assert path.read_bytes() == before


def test_resuming_computes_only_the_missing_cells_while_readers_hold_the_file(path):
    whole = pb.load(path)
    unfinish(path)
    assert pb.load(path).bias.isnull().any("estimator").values[:, 0, 0, 0].tolist() == [0, 1, 0]
    hold = f"import h5py; file = h5py.File({str(path)!r}); print(flush=True); input()"
    with python("-c", hold, stdin=-1) as reader, h5py.File(path) as here:
        reader.stdout.readline()
        resumed = pb.run(SCAN, path)
        assert here["theta"][0] == 1
    assert_same_results(resumed, whole)
    assert resumed.seconds.sel(theta=[1, 3]).equals(whole.seconds.sel(theta=[1, 3]))


@not_on_windows("Windows replaces no file that is open")
def test_overwriting_leaves_a_reader_its_file(path):
    with h5py.File(path) as old:
        grid = pb.run(dataclasses.replace(SCAN, theta=[5]), path, overwrite=True)
        assert (old["theta"][:].tolist(), grid.theta.values.tolist()) == ([1, 2, 3], [5])


def test_another_definition_is_refused_by_name(path):
    before = path.read_bytes()
    with pytest.raises(
        ValueError, match=r"shots is .*; seed is 0 in the file and 4 here.*overwrite"
    ):
        pb.run(dataclasses.replace(SCAN, seed=4, shots=20), path)
    assert path.read_bytes() == before


def test_resuming_under_another_version_is_recorded(path):
    unfinish(path)
    with h5py.File(path, "r+") as file:
        file.attrs["peac_bench_version"] = "0.0.1"
    with pytest.warns(UserWarning, match="begun by peac-bench 0.0.1"):
        assert pb.run(SCAN, path).attrs["resumed_with"] == pb.__version__


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = layout.FORMAT_VERSION + 1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "truncated"),
        (lambda path: path.write_text("a thesis"), "not a peac-bench result"),
        (lambda path: path.write_text(""), "not a peac-bench result"),
        (lambda path: h5py.File(path, "w").close(), "not a peac-bench result"),
        (make_newer, "Upgrade peac-bench"),
    ],
)
def test_other_files_are_explained_and_left_alone(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    for action in (pb.load, lambda path: pb.run(SCAN, path)):
        with pytest.raises(ValueError, match=message):
            action(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["absent/grid.h5", ".", "x" * 300])
def test_an_unwritable_path_is_refused(folder, name):
    with pytest.raises(ValueError, match="Cannot write"):
        pb.run(SCAN, name, overwrite=True)


def test_the_size_is_known_and_limited_in_advance(folder):
    scan = pb.Scan(theta="0:3:70", sigma="0.1:0.2:9", replications=3001, keep_estimates=True)
    with write.new_result_file(folder / "grid.h5", scan, Origin.here(scan)):
        pass
    assert (folder / "grid.h5").stat().st_size == pytest.approx(layout.file_size(scan), rel=0.03)
    assert np.isnan(pb.load("grid.h5").estimate).all()
    with pytest.raises(ValueError, match="above the limit of 20 GB"):
        pb.run(dataclasses.replace(scan, replications=10**8), "other.h5")


def test_too_little_space_is_found_before_the_old_file_goes(path, monkeypatch):
    before = path.read_bytes()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    with pytest.raises(OSError, match="No space"):
        pb.run(SCAN, path, overwrite=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("options", [[], ["--overwrite"]])
def test_a_failing_write_loses_nothing(path, options):
    resource = pytest.importorskip("resource", reason="Windows has no limit on the size of files")
    whole = pb.load(path)
    unfinish(path)
    before, limit = pb.load(path), path.stat().st_size // 2
    command = "-m peac_bench run --theta 1,2,3 --shots 20,30 --replications 10 --keep-estimates"

    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    with python(*command.split(), *options, preexec_fn=shrink_disk) as process:
        _, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (1, False)
    assert "Error: Cannot write grid.h5" in err
    xr.testing.assert_identical(pb.load(path), before)
    assert_same_results(pb.run(SCAN, path), whole)
