"""`select`, which keeps the shots with a given label."""

import numpy as np
import pytest

import peac_bench as pb

TABLE = """run,T,day,a,b
cold,1.3,14.03.2025,1,0
warm,1.30000001,14.03.2025,2,0
cold,2,15.03.2025,3,0
,1.3,15.03.2025,4,0
a=b,2,,5,0
"""


@pytest.fixture
def read(folder):
    (folder / "a.csv").write_text(TABLE)
    return lambda select, **more: pb.read_shots("a.csv", signal="a", select=select, **more)


@pytest.mark.parametrize(
    ("select", "rows"),
    [
        ("run=cold", [1, 3]),
        (" t = 1.30 ", [1, 4]),
        ("2=2", [3, 5]),
        ("run=a=b", [5]),
        ("day=15.03.2025", [3, 4]),
        ("day=2025-03-15", [3, 4]),
        (["run=cold", "T=2"], [3]),
        (["run=cold", "run=warm"], [1, 2, 3]),
        ([], [1, 2, 3, 4, 5]),
    ],
)
def test_the_shots_that_are_kept(read, select, rows):
    shots = read(select)
    assert (list(shots), shots["signal"].tolist(), list(shots.rows)) == (["signal"], rows, rows)


def test_rows_are_those_of_the_file_and_the_column_may_have_a_role(read):
    shots = read("T=1.3", rows="2:", by="T")
    assert (shots["signal"].tolist(), shots["by"].tolist()) == ([4], [1.3])


@pytest.mark.parametrize(
    ("select", "message"),
    [
        ("run", "write COL=VALUE"),
        ("run=", "write COL=VALUE"),
        ("gain=2", "no column 'gain'"),
        ("run=Cold", r"no shot has 'Cold' in 'run' \(column 1\); give one of .*'cold', 'warm'"),
        ("T=soon", "give one of 1.3, 1.30000001, 2.0"),
    ],
)
def test_a_selection_that_keeps_nothing(read, select, message):
    with pytest.raises(ValueError, match=message):
        read(select)


def test_arrays_are_selected_by_axis_or_by_a_setting_in_single_precision(folder):
    np.savez("a.npz", signal=np.arange(6).reshape(2, 3), T=np.float32([1.1, 1.3, 1.5]))
    assert pb.read_shots("a.npz", signal=True, select="T=1.3")["signal"].tolist() == [1, 4]
    assert pb.read_shots("a.npz", signal=True, select="axis1=1")["signal"].tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("labels", "options", "count", "said"),
    [
        ("1.3 1.30 2", {"select": "T=1.3"}, 1, "'1.3' and '1.30', and --select keeps only '1.3'"),
        ("1.3 1.30 2", {"by": "T"}, 3, "'1.3' and '1.30', which are read as different labels"),
        ("1.3 1.30 2", {"select": ["T=1.3", "T=1.30"]}, 2, None),
        ("1.3 1.30 2", {"select": "T=2", "by": "T"}, 1, None),
        ("2 2.0 ref", {"select": "T=2"}, 1, "'2' and '2.0', and --select keeps only '2'"),
        ("1,3 1,30 2", {"by": "T"}, 3, "'1,3' and '1,30', which are read as one number"),
        ("-1.3 -1.30 2", {"select": "T=-1.3"}, 2, "'-1.3' and '-1.30', which are read as one"),
        ("2 2.0 20", {"by": "T"}, 3, None),
        (f"{2**60} {2**60 + 1} 1e{2**70} ref", {"by": "T"}, 4, None),
    ],
)
def test_two_spellings_of_a_number_are_named(folder, recwarn, labels, options, count, said):
    (folder / "a.csv").write_text("T;a\n" + "".join(f"{each};1\n" for each in labels.split()))
    assert len(pb.read_shots("a.csv", signal="a", **options)["signal"]) == count
    assert [said in str(each.message) for each in recwarn] == [True] * bool(said)
