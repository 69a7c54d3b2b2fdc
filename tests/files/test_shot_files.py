"""A file for each shot, and the patterns and folders that stand for many files."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import peac_bench as pb

UPPER, LOWER = np.random.default_rng(0).uniform(size=(2, 50))
NAMES = {"plus": "upper", "minus": "lower"}


def attributes(path, values):
    with h5py.File(path, "w") as file:
        file.create_group("results/fractions").attrs.update(values)


def labscript(path, values):
    attributes(path, values)
    with h5py.File(path, "a") as file:
        file.create_group("globals").attrs.update(gain=2.5, note="x", empty=h5py.Empty("f"))
        file.update({"data/trace": UPPER, "data/image": np.eye(4), "script": "print()"})


def datasets(path, values):
    with h5py.File(path, "w") as file:
        file.update(values)


def records(path, values):
    datasets(path, {"results": np.rec.fromrecords([(0, *values.values())], names=["id", *values])})


def npz(path, values):
    with path.open("wb") as file:
        np.savez(file, **values)


def table(path, values):
    path.write_text(",".join(values) + "\n" + ",".join(map(str, values.values())))


WRITERS = [attributes, labscript, datasets, records, npz, table, scipy.io.savemat]


def write(folder, count, writer=attributes, **more):
    paths = [Path(folder, f"shot-{index + 1}.h5") for index in range(count)]
    for index, path in enumerate(paths):
        columns = {"upper": UPPER, "lower": LOWER} | more
        writer(path, {name: values[index] for name, values in columns.items()})
    return paths


def assert_pair(shots, count, gaps=()):
    expected = np.array([UPPER, LOWER])[:, :count]
    expected[:, list(gaps)] = np.nan
    assert_array_equal([shots["plus"], shots["minus"]], expected)


@settings(max_examples=30)
@given(st.sampled_from(WRITERS), st.integers(3, 40), st.data())
def test_each_file_keeps_its_place(tmp_path_factory, writer, count, data):
    paths = write(tmp_path_factory.mktemp("shots"), count, writer)
    flaws = st.sampled_from(["lacking", "cut", "empty", "infinite", "text"])
    flawed = data.draw(st.dictionaries(st.integers(0, count - 1), flaws, max_size=2))
    for index, flaw in flawed.items():
        if flaw in ("cut", "empty"):
            paths[index].write_bytes(paths[index].read_bytes()[: 9 if flaw == "cut" else 0])
        else:
            upper = {"lacking": {}, "infinite": {"upper": np.inf}, "text": {"upper": b"x"}}[flaw]
            writer(paths[index], upper | {"lower": 0.5})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert_pair(pb.read_shots(data.draw(st.permutations(paths)), **NAMES), count, flawed)
    said = " ".join(str(each.message) for each in caught)
    assert {index for index, path in enumerate(paths) if path.name in said} == set(flawed)


@pytest.mark.parametrize("given", ["run [1]", "run [1]/*.h5", "run ?1?/shot-[0-9]*", "**/*.h5"])
def test_a_folder_or_a_pattern(folder, given):
    (folder / "run [1]/older").mkdir(parents=True)
    (folder / "run [1]/._shot-1.h5").write_text("from a Mac")
    write("run [1]", 12)
    assert_pair(pb.read_shots(given, **NAMES), 12)


def test_other_files_in_a_folder_are_named(folder):
    write(folder, 12)
    (folder / "notes.txt").write_text("cold")
    with pytest.warns(UserWarning, match=r"Left out.*'\.h5': notes\.txt\.$"):
        assert_pair(pb.read_shots(".", **NAMES), 12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("*.hdf", r"no file matches \*\.hdf"),
        ("empty", "empty is a folder without files"),
        (["*.h5", "shot-2.h5"], "^shot-2.h5 and shot-2.h5 repeat a file"),
        ("shot-1.h5", "give all the files if each is one shot"),
    ],
)
def test_paths_that_give_no_shots(folder, given, message):
    write(folder, 3)
    (folder / "empty").mkdir()
    with pytest.raises(ValueError, match=message):
        pb.read_shots(given, **NAMES)


def test_labels_settings_and_rows(folder):
    more = {"run": ["cold", 2, np.bytes_("hot")] * 4, "T/ms": range(12)}
    shots = pb.read_shots(write(".", 12, **more), **NAMES, by="run", time="T/ms", rows="9:11")
    assert_array_equal(shots["plus"], UPPER[8:11])
    assert (shots["by"].tolist(), shots["time"].tolist()) == (["hot", "cold", "2"], [8, 9, 10])


def test_two_values_and_a_counter_need_no_names(folder):
    write(".", 50, npz, q=range(50))
    assert_pair(pb.read_shots("."), 50)


def test_a_complex_value_is_a_shot(folder):
    for index in range(12):
        np.save(f"{index}.npy", UPPER[index] + 1j * LOWER[index])
    assert_pair(pb.read_shots("*.npy"), 12)


def test_a_link_is_followed_in_each_file(folder):
    for index in range(12):
        link = h5py.SoftLink(f"/raw/{index % 2}")
        values = {"raw/0": -1, "raw/1": -1, link.path[1:]: UPPER[index], "lower": LOWER[index]}
        datasets(f"{index}.h5", values | {"upper": link})
    assert_pair(pb.read_shots(".", **NAMES), 12)


def test_a_file_of_arrays_among_them_is_not_read_alone(folder):
    paths = write(".", 12)
    datasets(paths[3], {"upper": UPPER, "lower": LOWER})
    with pytest.warns(UserWarning, match=r"lack a single value .* 1 of 12: shot-4\.h5\.$"):
        assert_pair(pb.read_shots(paths, **NAMES), 12, [3])


def test_settings_do_not_pass_for_shots(folder):
    for name, signal in {"plus": UPPER, "minus": LOWER}.items():
        datasets(f"{name}.h5", {"trace": signal, "gain": 2, "config/plus": 1})
    assert_pair(pb.read_shots("."), 50)
    for index in range(12):
        datasets(f"run{index}.h5", {"a": UPPER, "b": LOWER, "gain": index % 5, "offset": 0.5})
    with pytest.raises(ValueError, match="cannot tell"):
        pb.read_shots("run*")


def test_messages_stay_short(folder):
    paths = write(".", 50)
    for path in paths[:44:2]:
        attributes(path, {"lower": 0.5})
    with pytest.warns(
        UserWarning, match="22 of 50: shot-1.h5 and shot-3.h5 and shot-5.h5 and 19 m"
    ):
        assert_pair(pb.read_shots(paths, **NAMES), 50, range(0, 44, 2))
    with pytest.raises(ValueError, match=r"no column 'top' in shot-1\.h5 to shot-50\.h5; give"):
        pb.read_shots(paths, plus="top", minus="lower")


def test_a_mistyped_name_is_found_among_many_settings(folder):
    paths = write(".", 3, **{f"gain{number}": UPPER for number in range(40)})
    with pytest.raises(ValueError, match="these: 42 'results/fractions/upper'"):
        pb.read_shots(paths, plus="uper", minus="lower")


@pytest.mark.parametrize("labels", [["1.1", "1.10"], ["1.1", "1.10", "ref"], ["1", "1.0", "2.5"]])
@pytest.mark.filterwarnings("ignore:The labels in")
def test_labels_are_those_of_one_table(folder, labels):
    runs = np.resize(labels, 12)
    Path("all.csv").write_text("run,upper,lower\n" + "".join(f"{run},0.5,0.5\n" for run in runs))
    expected = runs.astype(float) if "1.0" in labels else runs
    for paths in (write(".", 12, table, run=runs), "all.csv"):
        assert_array_equal(pb.read_shots(paths, **NAMES, by="run")["by"], expected)
