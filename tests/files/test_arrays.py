import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support import read_columns

PAIR = {"plus": None, "minus": None}
PLUS, MINUS = np.random.default_rng(0).normal(size=(2, 6))
RECORDS = np.rec.fromarrays([MINUS, PLUS, [b"a", b"b"] * 3], names="minus,plus,run")
CUBES = np.random.default_rng(1).normal(size=(2, 4, 3, 4))
TIMES = np.array([1.0, 1.5, 2.0])


@pytest.fixture
def save(tmp_path):
    """Save an array, or a dictionary of arrays, in the format that the name's suffix gives."""

    def save(name, data):
        path = tmp_path / name
        if path.suffix == ".h5":
            with h5py.File(path, "w") as file:
                file.update(data)
        elif path.suffix == ".npz":
            np.savez(path, **data)
        else:
            (np.save if path.suffix == ".npy" else np.savetxt)(path, data)
        return path

    return save


@pytest.mark.parametrize(
    "files",
    [
        {"columns.npy": np.column_stack([PLUS, MINUS])},
        {"rows.npy": np.stack([PLUS, MINUS])},
        {"counter.npy": np.column_stack([np.arange(6), PLUS, MINUS])},
        {"records.npy": RECORDS},
        {"a.npy": PLUS, "b.npy": MINUS},
        {"minus.npy": MINUS, "plus.npy": PLUS},
        {"a.npy": PLUS.astype(">f8"), "b.txt": MINUS},
        {"a.npz": {"minus": MINUS, "plus": PLUS, "gain": 2, "notes": np.array([{}])}},
        {"a.npz": {"table": np.column_stack([PLUS, MINUS])}},
        {"a.h5": {"run/Minus": MINUS, "run/Plus": PLUS, "image": np.eye(3), "title": "x"}},
        {"a.h5": {"shots": RECORDS}},
        {"iq.npy": PLUS + 1j * MINUS},
        {"column.npy": (PLUS + 1j * MINUS)[:, None]},
        {"a.npz": {"iq": PLUS + 1j * MINUS, "time": np.arange(6)}},
        {"a.h5": {"iq": PLUS + 1j * MINUS}},
        {"a.npz": {"a": PLUS, "b": MINUS, "spectrum": np.fft.fft(PLUS)}},
        {"a.h5": {"scan.minus": MINUS, "scan.plus": PLUS, "scan.count": -PLUS}},
        {"a.h5": {"scan.a": PLUS, "scan.b": MINUS, "scan.time": -PLUS}},
        {"a.h5": {"run/minus": MINUS, "run/plus": PLUS, "raw.plus": -PLUS}},
    ],
    ids=" ".join,
)
def test_formats(save, files):
    result = read_columns([save(*file) for file in files.items()], PAIR)
    assert_array_equal(result.values["plus"], PLUS, strict=True)
    assert_array_equal(result.values["minus"], MINUS, strict=True)


def test_hdf5_paths_and_labels(save):
    path = save("a.h5", {"one/shots": RECORDS, "two/plus": -PLUS})
    with pytest.raises(ValueError, match=r"ambiguous.*'one/shots/plus'.*'two/plus'"):
        read_columns(path, PAIR)
    result = read_columns(path, {"plus": "/two/plus", "minus": None, "by": "run"})
    assert_array_equal(result.values["plus"], -PLUS)
    assert result.values["by"].tolist() == ["a", "b"] * 3


def test_a_part_of_a_complex_array_by_name(save):
    path = save("a.npz", {"a": 1j * PLUS, "b": MINUS + 2j})
    values = read_columns(path, {"plus": "a.imag", "minus": "b/real"}).values
    assert_array_equal([values["plus"], values["minus"]], [PLUS, MINUS])


def test_the_digits_after_a_dot_are_no_name(save):
    path = save("a.h5", {"gain_0.2": PLUS, "gain_1.1": MINUS})
    assert read_columns(path, {"signal": "1"}).names == {"signal": "gain_0.2"}


def test_netcdf_gaps_and_packing(save):
    path = save("a.h5", {"signal": [2, -99, 6]})
    with h5py.File(path, "a") as file:
        file["signal"].attrs.update(_FillValue=-99, scale_factor=0.5, add_offset=1)
    result = read_columns(path, {"signal": None})
    assert (result.values["signal"].tolist(), result.skipped) == ([2, 4], 1)


@pytest.mark.parametrize(
    ("columns", "coordinates", "steps"),
    [
        ({"time": "Axis 2"}, None, [0, 1, 2]),
        ({"time": None}, {"time": TIMES}, TIMES),
        ({}, {"time": TIMES}, TIMES),
        ({"time": "axis2"}, {"time": TIMES}, TIMES),
        ({"time": "T"}, None, TIMES),
    ],
)
def test_a_setting_along_an_axis(save, columns, coordinates, steps):
    path = save("a.npz", {"a": CUBES[0], "b": CUBES[1], "T": TIMES})
    values = read_columns(path, PAIR | columns, coordinates=coordinates).values
    for index, step in enumerate(steps):
        assert_array_equal(values["minus"][values["time"] == step], CUBES[1, :, index].ravel())


@pytest.mark.parametrize("name", ["scan.npy", "scan.txt"])
def test_a_matrix_with_coordinates_is_not_a_table(save, name):
    matrix = CUBES.reshape(3, -1)
    result = read_columns(save(name, matrix), {"signal": None}, coordinates={"delay": TIMES})
    assert_array_equal(result.values["signal"], matrix.ravel())
    assert_array_equal(result.values["delay"], TIMES.repeat(32))


@pytest.mark.parametrize(
    ("axis", "length", "message"),
    [
        (None, 4, "--time axis1 or --time axis3"),
        (None, 5, r"5 values .* no axis .* \(4, 3, 4\)"),
        ("axis1", 3, "axis1 does not have"),
        ("axis4", 3, "no axis4"),
        ("axis0", 3, "no axis0"),
        ("T", 3, "both as values and as the column 'T'"),
    ],
)
def test_axes_that_do_not_fit(save, axis, length, message):
    paths = [save("a.npy", CUBES[0]), save("b.npy", CUBES[1])]
    with pytest.raises(ValueError, match=message):
        read_columns(paths, PAIR | {"time": axis}, coordinates={"time": np.arange(length)})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.npy": np.array([{}, {}])}, "pickled"),
        ({"a.npz": {"plus": PLUS.astype(object), "minus": MINUS}}, "pickled"),
        ({"a.npz": {"plus": PLUS + 1j, "minus": MINUS}}, r"ambiguous.*'plus/real'.*'plus/imag'"),
        ({"a.npz": {"plus": [0, np.inf], "minus": [0, 1]}}, r"infinite at index \[1\]"),
        ({"a.npz": {}}, "holds no arrays"),
        ({"a.npy": PLUS, "b.npy": MINUS[1:]}, r"shape \(6,\).*shape \(5,\)"),
        ({"a.npy": CUBES}, "one array a file"),
        ({"a.npy": np.ones((9, 2)), "b.npy": np.ones((9, 2))}, "cannot tell"),
        ({"a.npy": np.column_stack([PLUS + 1j * MINUS, MINUS + 1j * PLUS])}, "cannot tell"),
        ({"a.npz": {"a": PLUS + 1j * MINUS, "b": MINUS + 1j * PLUS}}, "cannot tell.*'b/imag'"),
        ({}, "no data file"),
    ],
)
def test_the_cause_is_named(save, files, message):
    with pytest.raises(ValueError, match=message):
        read_columns([save(*file) for file in files.items()], PAIR)


@pytest.mark.parametrize(
    ("name", "data"), [("a.npy", RECORDS), ("a.npz", {"a": PLUS}), ("a.h5", {"a": PLUS})]
)
def test_a_truncated_file(save, name, data):
    path = save(name, data)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match="cannot be read"):
        read_columns(path, PAIR)


def test_published_arrays_equal_the_published_table(shared):
    table = read_columns(shared / "data/magnetometry.csv", PAIR | {"time": "t_ms"}).values
    paths = [shared / "data/signal_p1.npy", shared / "data/signal_m1.npy"]
    times = np.unique(table["time"])
    timed = read_columns(paths, PAIR, coordinates={"time": times}).values
    grouped = read_columns(paths, PAIR | {"by": "axis2"}).values
    for index, time in enumerate(times):
        for role in PAIR:
            expected = table[role][table["time"] == time]
            assert_array_equal(timed[role][timed["time"] == time], expected)
            assert_array_equal(grouped[role][grouped["by"] == index], expected)
