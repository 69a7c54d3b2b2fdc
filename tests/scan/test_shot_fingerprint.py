import dataclasses

import h5py
import numpy as np
import pytest

import peac_bench as pb
from peac_bench._scan import shot_fingerprint
from tests.support import unfinish

SCAN = pb.Scan(theta=[1, 2], shots=20, atoms=100, estimators="peac-lsq", replications=4)
ACTIONS = {
    "resume": lambda scan: pb.run(scan, "grid.h5"),
    "extend": lambda scan: pb.run(dataclasses.replace(scan, theta=3), "grid.h5", extend=True),
    "merge": lambda scan: pb.merge(["grid.h5"], "grid.h5"),
}


def begin_elsewhere(scan, differs):
    """Leave an unfinished file from a machine on which some shots are one bit off."""
    blocks = shot_fingerprint.blocks

    def other(model, *rest):
        return (np.nextafter(each, 9) if differs(model) else each for each in blocks(model, *rest))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shot_fingerprint, "blocks", other)
        pb.run(scan, "grid.h5")
    unfinish("grid.h5")


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize(
    ("differs", "cause"),
    [(lambda model: True, "fused multiply-add"), (lambda model: model.atoms < 999, "binomial")],
)
def test_other_shots_are_warned_of_with_their_cause(folder, action, differs, cause):
    begin_elsewhere(SCAN, differs)
    with pytest.warns(UserWarning, match=f"The shots here differ from those of grid.h5: .*{cause}"):
        marks = ACTIONS[action](SCAN).shot_fingerprint.split()
    assert bool(shot_fingerprint.fingerprint_conflict(marks)) == (
        action != "merge"
    )  # Which adds no cells


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("action", ACTIONS)
def test_other_binomial_numbers_do_not_matter_without_atoms(folder, action):
    scan = dataclasses.replace(SCAN, atoms=np.inf)
    begin_elsewhere(scan, lambda model: model.atoms < np.inf)
    assert not shot_fingerprint.fingerprint_conflict(ACTIONS[action](scan).shot_fingerprint.split())


@pytest.mark.parametrize("action", ACTIONS)
def test_in_format_1_numpys_version_tells(folder, action):
    pb.run(SCAN, "grid.h5")
    unfinish("grid.h5")
    other = "2.5.0" if np.lib.NumpyVersion(np.__version__) < "2.5.0" else "2.4.0"
    with h5py.File("grid.h5", "r+") as file:
        del file["checksums"], file.attrs["shot_fingerprint"]
        file.attrs.update(format_version=1, numpy_version=other)
    with pytest.warns(UserWarning, match="NumPy 2.5 changed"):
        ACTIONS[action](SCAN)
