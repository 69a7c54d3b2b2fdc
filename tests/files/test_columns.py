import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import read_columns

PAIR = {"plus": None, "minus": None}
RNG = np.random.default_rng(0)
STEPS = np.arange(60)
A, B = np.cos(RNG.uniform(0, 7, 60) + np.array([[0], [2]])) + RNG.normal(0, 0.05, (2, 60))

CLOCKS = {
    "seconds": STEPS * 1e-3,
    "as wide as a signal": STEPS / 30 - 1,
    "rounded": np.round(STEPS / 30 - 1, 2),
    "with a pause": STEPS / 40 - 1 + 0.5 * (STEPS > 20),
    "uneven": 1.7e9 + np.cumsum(RNG.exponential(size=60)),
    "past midnight": (86_000 + np.cumsum(RNG.exponential(14, size=60))) % 86_400,
    "coarse": STEPS // 7,
    "in tens": 10 * STEPS,
    "down": -STEPS,
    "restarting": STEPS % 3,
    "with gaps": np.where(STEPS % 9 == 4, np.nan, STEPS),
}


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("clocks") / "shots.csv"

    def save(**columns):
        table = np.column_stack(list(columns.values()))
        np.savetxt(path, table, "%s", ",", header=",".join(columns), comments="", encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("name", "clock"),
    [("q", clock) for clock in CLOCKS.values()]
    + [(name, B[::-1]) for name in ("Time (s)", "T_ms", "t/µs", "timestamp", "Shot No.")],
    ids=[*CLOCKS, *["by its name"] * 5],
)
def test_a_clock_is_read_only_when_asked_for(save, name, clock):
    assert read_columns(save(a=A, **{name: clock}, b=B), PAIR).names == {"plus": "a", "minus": "b"}
    path = save(**{name: clock}, a=A)
    for asked in (PAIR, {"plus": None, "minus": "a"}):
        with pytest.raises(ValueError, match=r"\(column 1\) is a clock or a counter"):
            read_columns(path, asked)
    assert read_columns(path, {"plus": "1", "minus": None}).names == {"plus": name, "minus": "a"}


@pytest.mark.parametrize("names", [("T", "B"), ("first", "second"), ("sample", "time_gated")])
def test_signals_may_have_names_like_those_of_clocks(save, names):
    path = save(**dict(zip(names, (A, B), strict=True)))
    assert tuple(read_columns(path, PAIR).names.values()) == names


@given(st.integers(0, 2**32), st.integers(50, 300), st.sampled_from(["random", "scan", "sorted"]))
def test_a_fringe_is_no_clock(save, seed, count, order):
    rng = np.random.default_rng(seed)
    phase = np.linspace(0, 2 * np.pi, count) if order == "scan" else rng.uniform(0, 7, count)
    a, b = np.cos(phase + np.array([[0], [2]])) + rng.normal(0, 0.01, (2, count))
    rows = np.argsort(a) if order == "sorted" else slice(None)
    assert read_columns(save(a=a[rows], b=b[rows]), PAIR).names == {"plus": "a", "minus": "b"}


def test_a_grid_of_times_is_no_signal(tmp_path):
    np.savez(tmp_path / "a.npz", a=A.reshape(20, 3), q=np.tile([1.0, 1.5, 2.0], (20, 1)))
    with pytest.raises(ValueError, match=r"'q' \(column 2\) is a clock"):
        read_columns(tmp_path / "a.npz", PAIR)


def test_a_file_for_each_channel_may_have_its_own_clock(tmp_path):
    paths = [tmp_path / "minus.csv.gz", tmp_path / "plus.csv.gz"]
    for path, signal in zip(paths, (B, A), strict=True):
        np.savetxt(path, np.column_stack([STEPS * 1e-3, signal]))
    np.testing.assert_array_equal(read_columns(paths, PAIR).values["plus"], A)


def test_a_counter_may_hold_words(save):
    path = save(q=["dark", "dark", *map(str, STEPS[2:])], a=A, b=B)
    np.testing.assert_array_equal(read_columns(path, PAIR).values["plus"], A)
