import shutil

import h5py
import numpy as np
import pytest

import peac_bench as pb
from peac_bench._store import checksums, layout
from tests.support import assert_same_results, unfinish

SCAN = pb.Scan(theta=[1, 2, 3], alpha=[0.5, 0.7], shots=20, replications=5, keep_estimates=True)


@pytest.fixture
def whole(folder):
    return pb.run(SCAN, "grid.h5")


def stored_bytes(path):
    """By variable and axis, where its values are in the file."""
    with h5py.File(path) as file:
        starts = {n: d.id.get_chunk_info(0).byte_offset for n, d in layout.datasets(file).items()}
        starts |= {name: file[name].id.get_offset() for name in ("theta", "alpha", "replication")}
        return {name: range(start, start + file[name].nbytes) for name, start in starts.items()}


def flip(path, byte, bit=0):
    content = bytearray(path.read_bytes())
    content[byte] ^= 1 << bit
    path.write_bytes(content)


@pytest.mark.parametrize("flips", [21, pytest.param(1000, marks=pytest.mark.slow)])
def test_no_flipped_bit_is_read_silently(folder, whole, flips):
    path, rng = folder / "grid.h5", np.random.default_rng(0)
    places = list(stored_bytes(path).items())
    for turn in range(flips):
        name, stretch = places[turn % len(places)]
        byte, bit = rng.choice(stretch), int(rng.integers(8))
        flip(path, byte, bit)
        if name in whole.coords:
            with pytest.raises(ValueError, match="damaged"):
                pb.load(path)
        else:
            with pytest.warns(UserWarning, match="1 failed the checksum"):
                grid = pb.load(path)
            assert grid.done.sum() == 2
            assert grid.where(grid.done).equals(whole.where(grid.done))
            assert grid.bias.where(grid.done == 0).isnull().all()
        flip(path, byte, bit)


def test_the_checksum_of_pieces_is_that_of_plain_integers():
    def digest(words):
        total = 0
        for position, word in enumerate(words):
            word ^= 0x7FF8 << 48
            word = (word ^ word >> 32) * (2 * position + 1) * 0x9E3779B97F4A7C15 % 2**64
            word = (word ^ word >> 29) * 0xBF58476D1CE4E5B9 % 2**64
            total += word ^ word >> 32
        return total % 2**64

    values = np.r_[np.random.default_rng(0).normal(size=50), np.nan, 0]
    pieces = checksums.checksum_estimates(values[None, :7], 0) + checksums.checksum_estimates(
        values[None, 7:], 7
    )
    assert pieces.item() == digest(values.view(np.uint64).tolist())


@pytest.mark.parametrize("name", ["bias", "estimate", "done"])
def test_show_tells_of_a_damaged_cell_and_a_run_mends_it(folder, whole, cli, computed, name):
    flip(folder / "grid.h5", stored_bytes("grid.h5")[name][0])
    status, out, err = cli("show")
    assert (status, "2 of 3 cells" in out, "1 failed the checksum" in err) == (0, True, True)
    with pytest.warns(UserWarning, match="Only the others were merged"):
        assert pb.merge("grid.h5", "copy.h5").done.sum() == 2
    with pytest.warns(UserWarning, match="computed again"):
        assert_same_results(pb.run(SCAN, "grid.h5"), whole)
    assert len(computed) == 1
    assert "checksum" not in cli("show").err


def test_a_stretch_of_zeros_is_damage(folder, whole):
    with h5py.File("grid.h5", "r+") as file:
        for dataset in layout.datasets(file).values():
            dataset[...] = 0
    with pytest.warns(UserWarning, match="3 failed the checksum"):
        assert not pb.load("grid.h5").done.any()


def test_a_flipped_byte_order_is_damage(folder, whole):
    with h5py.File("grid.h5") as file:
        header = h5py.h5o.get_info(file["rmse"].id).addr
    double = (folder / "grid.h5").read_bytes().index(b"\x11\x20\x3f\x00", header)  # HDF5's type
    flip(folder / "grid.h5", double + 1)
    with pytest.raises(ValueError, match="rmse has the wrong type"):
        pb.load("grid.h5")


def test_numbers_beyond_the_end_of_a_cell_go_when_it_is_mended(folder):
    scan = pb.Scan(theta=[1, 2], shots=20, replications=400, precision=1, keep_estimates=True)
    whole = pb.run(scan, "grid.h5")
    with h5py.File("grid.h5", "r+") as file:
        assert np.isnan(file["estimate"][0, 0, 0, 0, -1])
        file["estimate"][0, 0, 0, 0, -1] = 1
    with pytest.warns(UserWarning, match="computed again"):
        assert_same_results(pb.run(scan, "grid.h5"), whole)


@pytest.mark.parametrize("value", [None, "{", "[]", '{"theta": 3}', 7, np.arange(2)], ids=repr)
def test_damaged_attributes_get_a_message(folder, whole, value):
    unfinish("grid.h5")
    actions = pb.load, lambda path: pb.run(SCAN, path), lambda path: pb.merge(path, path)
    for name in ("format", "format_version", "definition", "seed", "shots", "trial_answers"):
        for action in actions[name == "trial_answers" :]:
            with h5py.File(shutil.copy("grid.h5", "bad.h5"), "r+") as file:
                del file.attrs[name]
                if value is not None:
                    file.attrs[name] = value
            with pytest.raises(ValueError, match=r"bad\.h5 (is|has)"):
                action("bad.h5")


def test_an_attribute_that_only_informs_never_gives_a_traceback(folder, whole, cli):
    for name in ("peac_bench_version", "shot_fingerprint", "shard"):
        for value in (np.arange(2), np.bytes_(b"\xff")):
            with h5py.File(shutil.copy("grid.h5", "bad.h5"), "r+") as file:
                file.attrs[name] = value
            unfinish("bad.h5")
            for command in ("show bad.h5", "merge bad.h5 -o bad.h5"):
                status, _, err = cli(command)
                assert status == 0 or "bad.h5 is truncated or damaged" in err
