"""A line that starts with # and looks like a shot is read, or else counted."""

import re
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import peac_bench as pb


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("hashes") / "shots"


def read(path, **asked):
    """The shots, and how many a warning counts as commented out."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shots = pb.read_shots(path, **asked)
    said = " ".join(str(each.message) for each in caught)
    return shots, sum(map(int, re.findall(r"start with #: (\d+)", said)))


LABELS = [None, ["#1", "#2", "ref"], ["#1", "#10"], ["5V", "a7"], ["cold", "warm"], ["1", "2"]]
TITLES = [[], [["# made on day 3"]], [["Gain", 2.5]], [["#gain", 2.5], ["# note"]]]


@settings(max_examples=200)
@given(
    st.sampled_from(LABELS),
    st.sampled_from(TITLES),
    st.sampled_from([",.", ";,", "\t.", " .", "xlsx", "xlsx from column B"]),
    st.sets(st.integers(0, 23), max_size=4),
    st.sampled_from(["#", "# ", "## "]),
    st.integers(0, 2**32),
)
def test_no_shot_is_lost_silently(path, labels, titles, form, out, mark, seed):
    rng = np.random.default_rng(seed)
    signals = rng.uniform(-1, 1, (24, 2)).round(5)
    runs = rng.permutation(np.resize(labels or [""], 24)).tolist()
    rows = [[run, *shot] for run, shot in zip(runs, signals.tolist(), strict=True)]
    rows = [row if labels else row[1:] for row in [["run", "plus", "minus"], *rows]]
    for index in out:
        rows[index + 1][0] = f"{mark}{rows[index + 1][0]}"
    if form.startswith("xlsx"):
        book = openpyxl.Workbook()
        for row in titles + rows:
            book.active.append(row if form == "xlsx" else [None, *row])
        book.save(path)
    else:
        lines = (form[0].join(map(str, row)).replace(".", form[1]) for row in titles + rows)
        path.write_text("\n".join(lines))

    shots, counted = read(path, **({"by": "run"} if labels else {}))
    kept = [index for index in range(24) if index not in out]
    np.testing.assert_array_equal(np.column_stack([shots["plus"], shots["minus"]]), signals[kept])
    assert counted == len(out)
    if labels:
        assert [str(run).removesuffix(".0") for run in shots["by"]] == [runs[i] for i in kept]


ROWS = "0.1,0.2\n0.3,0.4\n"


@pytest.mark.parametrize(
    ("text", "kept", "out"),
    [
        (f"#0.5,0.6\n{ROWS}", 2, 1),
        (f"a,b\n{ROWS}#0.5,0.6 # unlocked\n# 0.5,0.6 dark\n#0.5,0.6,dark\n#0.5,\n", 2, 4),
        (f'a,b\n{ROWS}"# 0.5,0.6",\n', 2, 1),
        (f"# 300,2\na,b\n{ROWS}# gain,2\n# 3 more to come\n#\n#,\n", 2, 0),
        (f"a,b\n{ROWS}" + "#gain 2\n" * 9, 2, 0),
        ("#1,0.1,0.2\n#2,0.3,0.4\n", 2, 0),
        ("#run,a,b\n#1,0.1,0.2 # cold\n#2,0.3,0.4\n", 2, 0),
        ("run,a,b\n#5V,0.2,0.3\n#6V,0.5,0.6\n", 2, 0),
        ("Run 7\n#gain,2\nrun,a,b\n" + "#run1,0.2,0.3\n" * 3 + "# run1,0.5,0.6\n", 3, 1),
        ("#run,a,b\n#run1,0.1,0.2\n#run2,0.3,0.4\n", 2, 0),
        ("run,a,b\nref,0.1,0.2\n" + "#run1,0.2,0.3\n" * 9, 1, 9),
        ("#1,0.1,0.2\nref,0.3,0.4\n", 2, 0),
        ("run,a,b\n" + "#1,0.1,0.2\n" * 600 + "ref,0.3,0.4\n", 601, 0),
        ("run,a,b\n" + "ref,0.1,0.2\n" * 600 + "#1,0.3,0.4\n", 601, 0),
        ("run,a,b\n" + "ref,0.1,0.2\n" * 600 + "#1,0.3,0.4\n1,0.5,0.6\n", 601, 1),
        ("run,a,b\n#1,0.1,0.2\n#1,0.5,0.6\nref,0.3,0.4\n#2,0.1,0.2\n#1,,\n", 5, 0),
        ("run,a,b\n74 K,0.1,0.2\n#1,0.3,0.4\n", 1, 1),
        ("run,a,b\nref,0.1,0.2\n#5V,0.3,0.4\n", 1, 1),
        ("id,a,b\n3f-a1,0.1,0.2\nb2-07,0.1,0.2\n#1234,0.3,0.4\n#9c-11,0.3,0.4\n", 2, 2),
        ("run,a,b\n1.5 ms,0.1,0.2\n#2 ms,0.3,0.4\n", 1, 1),
        ("run,a,b\nwarm,0.1,0.2\n#cold,0.3,0.4\n", 1, 1),
        ('run,a,b\nwarm,0.1,0.2\n"#cold",0.3,0.4\n', 2, 0),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_shots_and_remarks(path, text, kept, out):
    path.write_text(text)
    shots, counted = read(path, **({"plus": "a", "minus": "b"} if "a,b" in text else {}))
    assert (len(shots["plus"]), counted) == (kept, out)


def test_the_warning_gives_the_first_lines(path):
    path.write_text(f"a,b\n{ROWS}" + "#0.5,0.6\n" * 7)
    with pytest.warns(UserWarning, match="start with #: 7, in lines 4, 5, 6, 7, 8, …"):
        pb.read_shots(path)


def test_a_row_that_is_read_despite_its_hash_is_counted(path):
    path.write_text("run,a,b\n#1,0.1,0.2\nref,0.3,0.4\n#2,0.5,0.6\n")
    with pytest.warns(UserWarning, match="rows read as shots .*: 2, in lines 2, 4"):
        assert pb.read_shots(path, by="run")["by"].tolist() == ["#1", "ref", "#2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run,a,b\n#1,0.1,0.2\n#1,0.1,ERR\nref,0.3,0.4\n", "line 3: 'ERR'"),
        ("run,a,b\n#1,0.1,0.2\n#2,0.1,ERR\nref,0.3,0.4\n", "line 3: 'ERR'"),
        ("run,a,b\n#1,0.1,0.2\n#1,0.1,0.2\n#2,0.1\n", "line 4: '#2,0.1' does not fit"),
        ("#0.1,0.2,0.3\n#0.4,0.5,0.6\n", "no rows of numbers without #"),
        ("run,a,b\n# 5V,0.2,0.3\n# 6V,0.5,0.6\n", "no rows of numbers without #"),
        ("run,a,b\n#run1,0.2,0.3\n#run1,0.5\n#run2,0.2,0.3\n", "line 3: '#run1,0.5' does not fit"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rows read as shots")
def test_faulty_rows_with_a_hash_are_refused(path, text, message):
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        pb.read_shots(path)
