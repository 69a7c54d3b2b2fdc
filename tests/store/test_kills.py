"""A writer may die at any moment, and no finished cell is lost."""

import dataclasses
import io
import itertools
import os
import time
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import peac_bench as pb
from peac_bench._store import layout, write
from tests.support import assert_same_results, python

pytestmark = pytest.mark.filterwarnings("error")
SMALL = {"estimators": "peac-lsq", "shots": 20, "replications": 4, "keep_estimates": True}
SCAN = pb.Scan(theta=[1, 2], **SMALL)
STEPS = {
    "values": lambda: pb.run(pb.study("grid.h5", theta=3), "grid.h5", extend=True),
    "estimator": lambda: pb.run(
        pb.study("grid.h5", estimators="ellipse-algebraic"), "grid.h5", extend=True
    ),
    "merge": lambda: pb.merge(["grid.h5", "other.h5"], "grid.h5"),
}


def assert_keeps(old):
    grid = pb.load("grid.h5")
    assert grid.sel({dim: old[dim] for dim in old.dims}).equals(old)
    return grid


def states_during(step, folder):
    """What is on the disk before a write or a rename is what a kill at that moment would leave.

    Return the step's result, and a generator that puts each such state on the disk in turn.
    """
    states = []

    def noting(function):
        def noted(*arguments):
            shown = (path for path in folder.iterdir() if path.suffix != ".lock")
            states.append({path.name: path.read_bytes() for path in shown})
            return function(*arguments)

        return noted

    def restore(state):
        for path in folder.iterdir():
            path.unlink()
        for name, content in state.items():
            (folder / name).write_bytes(content)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(write.GuardedFile, "write", noting(write.GuardedFile.write))
        patch.setattr(Path, "replace", noting(Path.replace))
        patch.setattr(Path, "hardlink_to", noting(Path.hardlink_to))
        whole = step()
    assert len(states) > 20
    # A draft is never read, so states that differ only in it are alike.
    visible = {tuple(v for k, v in each.items() if k[0] != "."): each for each in states}
    return whole, map(restore, reversed(visible.values()))


@pytest.mark.parametrize("step", STEPS)
def test_the_disk_is_good_before_every_write(folder, step):
    old = pb.run(SCAN, "grid.h5")
    pb.run(dataclasses.replace(SCAN, theta=3), "other.h5")
    whole, states = states_during(STEPS[step], folder)
    for turn, _ in enumerate(states):
        grid = assert_keeps(old)
        if grid.sizes == whole.sizes:
            assert_same_results(grid.where(grid.done), whole.where(grid.done))
        if turn < 4 or turn % 5 == 0:
            assert_same_results(STEPS[step](), whole)
            assert not [*folder.glob("*.new"), *folder.glob("*.extending")]


@pytest.mark.slow
@pytest.mark.parametrize("keep_cells", [False, True])
def test_it_is_so_while_an_edited_function_is_replaced_or_kept(folder, keep_cells):
    def run(limit, theta, **options):
        exec(f"def mine(plus, minus): return 1 + plus[0] / 9 + (plus[1] > {limit})", scope := {})
        scan = dataclasses.replace(SCAN, theta=theta, estimators=scope["mine"])
        return pb.run(scan, "grid.h5", workers=1, extend=True, **options)

    warnings.filterwarnings("ignore", "Since grid.h5|grid.h5.extending is left")
    old = run(5, [1, 2])
    abandoned = pb.run(SCAN, "grid.h5.extending")
    whole, states = states_during(lambda: run(6, 3, keep_cells=keep_cells), folder)
    expected = {"grid.h5": whole, "grid.h5.extending": abandoned}
    if not keep_cells:
        expected = {"grid.h5": whole, "grid.h5.earlier-1": old}
        expected["grid.h5.extending.earlier-1"] = abandoned
    for _ in states:
        assert_keeps(old)
        run(6, 3, keep_cells=keep_cells)
        assert {path.name for path in folder.glob("grid*")} == expected.keys()
        for name, grid in expected.items():
            assert_same_results(pb.load(name), grid)
        assert ("mixed_functions" in pb.load("grid.h5").attrs) == keep_cells


def test_values_reach_the_disk_before_anything_vouches_for_them(folder, monkeypatch):
    """A power cut may keep any of the writes since the last sync, and lose the others."""
    synced = []

    def note(descriptor):
        [path] = (p for p in folder.iterdir() if os.path.samestat(p.stat(), os.fstat(descriptor)))
        with h5py.File(io.BytesIO(path.read_bytes())) as file:
            written = file[layout.SUMS][()] != layout.UNWRITTEN
            synced.append([np.isfinite(file["bias"]).all(), file["done"][()].all(), written.all()])

    monkeypatch.setattr(os, "fsync", note)
    pb.run(dataclasses.replace(SCAN, theta=1), "grid.h5")
    states = [state for state, _ in itertools.groupby(synced)]
    assert states == [[False, False, False], [True, False, False], [True, True, True]]


def test_an_interruption_saves_the_cells_that_were_waiting(folder, monkeypatch, computed):
    def add_and_stop(writer, batch, estimators):
        add(writer, batch, estimators)
        if len(computed) > 20:
            raise KeyboardInterrupt

    add = write.Writer.add
    monkeypatch.setattr(write.Writer, "add", add_and_stop)
    monkeypatch.setattr(write, "_SAVE_SECONDS", 1e9)
    with pytest.raises(KeyboardInterrupt):
        pb.run(dataclasses.replace(SCAN, theta="1:2:60"), "grid.h5", workers=1)
    assert pb.load("grid.h5").done.sum() == len(computed)


def test_an_extension_beside_the_file_is_resumed(folder, monkeypatch, computed):
    def interrupt(*_):
        raise KeyboardInterrupt

    old = pb.run(SCAN, "grid.h5")
    with monkeypatch.context() as patch:
        patch.setattr("peac_bench._run.run.move", interrupt)
        with pytest.raises(KeyboardInterrupt):
            STEPS["estimator"]()
    assert pb.load("grid.h5").identical(old)
    computed.clear()
    assert (STEPS["estimator"]().done.all(), computed) == (True, [])


PROGRAM = f"""
import itertools, sys, peac_bench as pb
pb.run(pb.Scan(theta=1, **{SMALL}))
print(flush=True)
for step in itertools.count(int(sys.argv[1])):
    pb.run(pb.Scan(theta=[1, 2, 10 + step], **{SMALL}), "other.h5", overwrite=True)
    pb.merge(["grid.h5", "other.h5"], "grid.h5")
    pb.run(pb.Scan(theta=10.5 + step, alpha=0.1 + step / 1e4, **{SMALL}), "grid.h5", extend=True)
"""


@pytest.mark.slow
def test_kills_at_random_moments_of_extending_and_merging(folder):
    old = pb.run(SCAN, "grid.h5")
    for turn, moment in enumerate(np.random.default_rng(0).uniform(0, 1, 8)):
        with python("-c", PROGRAM, 100 * turn) as process:
            assert process.stdout.readline(), process.stderr.read()
            time.sleep(moment)
            assert process.poll() is None, process.stderr.read()
        grid = pb.load("grid.h5").sel({dim: old[dim] for dim in old.dims})
        # Another α computes every cell again, which takes another time.
        kept, before = (each.drop_vars("seconds").where(old.done) for each in (grid, old))
        assert kept.equals(before)
        old = pb.load("grid.h5")
