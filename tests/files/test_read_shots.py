"""What `read_shots` offers in Python."""

import numpy as np
import pytest

import peac_bench as pb

TABLE = "run,a,b,T\nx,0.1,0.2,1\n,0.3,0.4,2\ny,0.5,,3\ny,0.7,0.8,4\n"


def test_an_incomplete_shot_keeps_its_place(folder):
    (folder / "a.csv").write_text(TABLE)
    shots = pb.read_shots("a.csv", plus="a", minus=3, by="run")
    expected = {"plus": [0.1, np.nan, np.nan, 0.7], "minus": [0.2, np.nan, np.nan, 0.8]}
    np.testing.assert_equal(shots, expected | {"by": ["x", "", "", "y"]})


def test_one_signal_comes_without_the_pair(folder):
    (folder / "a.csv").write_text(TABLE)
    assert list(pb.read_shots("a.csv", signal="a", time="T")) == ["signal", "time"]
    assert list(pb.read_shots("a.csv", signal="T", plus="a")) == ["signal", "plus", "minus"]


@pytest.mark.parametrize("choice", [False, 1.5, ["a"]])
def test_a_column_is_a_name_or_a_number(choice):
    with pytest.raises(ValueError, match="plus must be a column's name"):
        pb.read_shots("a.csv", plus=choice)


@pytest.fixture
def hundred(folder):
    np.save("a.npy", np.arange(1, 101).reshape(20, 5))
    return lambda rows: pb.read_shots("a.npy", signal="a", by="axis2", rows=rows)


@pytest.mark.parametrize(
    ("rows", "first", "last"),
    [
        ("31:60", 31, 60),
        (" 31 : ", 31, 100),
        (":60", 1, 60),
        ("100:100", 100, 100),
        (None, 1, 100),
        ((31, np.int64(60)), 31, 60),
        ([None, 60], 1, 60),
        ((31, None), 31, 100),
    ],
)
def test_rows_count_from_one_and_include_both_ends(hundred, rows, first, last):
    shots = hundred(rows)
    assert shots["signal"].tolist() == list(shots.rows) == list(range(first, last + 1))
    np.testing.assert_array_equal(shots["by"], (shots["signal"] - 1) % 5)


@pytest.mark.parametrize(
    "rows",
    ["", "5", "0:5", ":0", "6:5", "-5:", "1:9:2", "1.5:3", "1-5", 5, (5,), (True, 5), range(5)],
)
def test_a_bad_range_of_rows(hundred, rows):
    with pytest.raises(ValueError, match=r"is no range of rows; .* 301:600"):
        hundred(rows)


@pytest.mark.parametrize("rows", ["1:101", "101:", (200, 300)])
def test_rows_beyond_the_data(hundred, rows):
    with pytest.raises(ValueError, match="beyond the data; give rows from 1 to 100"):
        hundred(rows)


def test_an_incomplete_shot_counts_as_a_row(folder):
    (folder / "a.csv").write_text(TABLE)
    np.testing.assert_equal(pb.read_shots("a.csv", rows="3:")["plus"], [np.nan, 0.7])
    with pytest.raises(ValueError, match="no shot has a value"):
        pb.read_shots("a.csv", rows="3:3")


@pytest.mark.parametrize(
    "command",
    [
        "fit --plus a --minus b",
        "fit --signal a --amplitude 1 --weights 1,1,1",
        "magnetometry --signal a --time T --unit ms",
        "velocimetry --signal a --delay T --unit us",
    ],
)
def test_each_command_takes_rows(cli, folder, command):
    (folder / "a.csv").write_text(TABLE)
    read = "Read 1 shots from rows 2 to 2: "
    assert read in cli(command, "a.csv --rows 2:2").err


def test_a_complex_array_shifts_no_columns_number(folder):
    np.savez("a.npz", spectrum=np.full(3, 1j), a=[1.0, 2, 4], b=[5.0, 7, 6])
    np.testing.assert_equal(
        pb.read_shots("a.npz", plus=2, minus=3), {"plus": [1, 2, 4], "minus": [5, 7, 6]}
    )


def test_a_comment_may_follow_a_missing_value(folder):
    (folder / "a.csv").write_text("a,b\n0.1,0.2\n0.5,NaN # dropout\n0.3,0.4 # fine\n")
    np.testing.assert_equal(pb.read_shots("a.csv")["minus"], [0.2, np.nan, 0.4])


@pytest.mark.parametrize("first", ["%time", "# time", "time"])
def test_a_column_answers_to_its_header_and_to_the_end_of_a_dotted_name(folder, first):
    (folder / "a.csv").write_text(f"{first},field.probe.x,field.probe.y\n7,0.1,0.2\n")
    shots = pb.read_shots("a.csv", time=first, plus="y", minus="probe.x")
    np.testing.assert_equal(shots, {"plus": [0.2], "minus": [0.1], "time": [7]})
