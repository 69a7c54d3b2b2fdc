"""Each release's file with a user's estimators and simulator resumes, extends and merges."""

import contextlib
import dataclasses
import platform
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import peac_bench as pb
from peac_bench._store import layout
from tests.release import users_functions as theirs

HERE = Path(__file__).parent
pytestmark = [
    pytest.mark.parametrize("version", sorted(path.stem for path in HERE.glob("*.h5"))),
    pytest.mark.filterwarnings(
        "error", "ignore:The file was begun", "ignore:The files come", "ignore:fussy failed"
    ),
]


@pytest.fixture
def old(folder, version):
    return pb.load(shutil.copy(HERE / f"{version}.h5", "old.h5"))


def warning_of_no_code(version):
    if version >= "0.4.0" and platform.python_version() == "3.11.7":  # Which wrote the file
        return contextlib.nullcontext()
    return pytest.warns(UserWarning, match="Cannot tell whether .* (records no code|code under)")


def assert_as_if_new(grid, scan):
    """The shots are the same, and the fits nearly."""
    fresh = pb.run(scan, workers=1)
    xr.testing.assert_equal(grid.failed, fresh.failed)
    xr.testing.assert_allclose(grid.bias, fresh.bias, rtol=0, atol=1e-4)


def test_it_resumes(old, version, computed):
    with h5py.File("old.h5", "r+") as file:
        file["done"][1] = 0
        if layout.SUMS in file:
            file[layout.SUMS][:, 1] = layout.UNWRITTEN
    with warning_of_no_code(version):
        grid = pb.run(theirs.scan(version), "old.h5", workers=1)
    assert len(computed) == old.done.size / 2
    assert grid.isel(theta=0).equals(old.isel(theta=0))
    assert_as_if_new(grid, theirs.scan(version))


def test_it_extends_and_from_then_on_records_the_code(old, version):
    wider = dataclasses.replace(theirs.scan(version), theta=[1, 2, 2.8])
    with warning_of_no_code(version):
        grid = pb.run(wider, "old.h5", extend=True, workers=1)
    assert grid.sel(theta=old.theta).equals(old)
    assert_as_if_new(grid, wider)
    assert pb.run(wider, "old.h5").identical(grid)


def test_it_merges_with_a_new_file(old, version):
    pb.run(dataclasses.replace(theirs.scan(version), theta=1), "new.h5", workers=1)
    with warning_of_no_code(version):
        grid = pb.merge(["old.h5", "new.h5"], "all.h5")
    assert grid.sel(theta=old.theta).equals(old)
    assert_as_if_new(grid, dataclasses.replace(theirs.scan(version), theta=[1, 2, 2.8]))


def test_its_answers_alone_show_a_mended_estimator_and_another_one(old, version):
    def fussy(plus, minus):
        return answer

    def run():
        scan = theirs.scan(version)
        scan = dataclasses.replace(scan, estimators=[*scan.estimators[:2], fussy])
        return pb.run(scan, "old.h5", workers=1)

    answer = 1.5
    with pytest.raises(ValueError, match="fussy gives other answers"):
        run()
    answer = 1.0
    with pytest.warns(UserWarning, match="fussy has changed|Cannot tell whether"):
        assert np.sum(run().failed) == 0 < np.sum(old.failed)
