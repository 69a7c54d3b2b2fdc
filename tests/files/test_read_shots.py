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
