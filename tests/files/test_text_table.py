import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import read_columns

PAIR = {"plus": None, "minus": None}
PLUS, MINUS = [0.25, -0.5, 1e-05], [0.75, 0.125, -1.5]


def rows(template, mark="."):
    """The three shots, each written as `template` with fields i, p and m."""
    return "".join(
        template.format(i=i, p=str(p).replace(".", mark), m=str(m).replace(".", mark)) + "\n"
        for i, (p, m) in enumerate(zip(PLUS, MINUS, strict=True))
    )


ROWS = rows("{p},{m}")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "shots.csv"

    def read(text, **columns):
        path.write_text(text, encoding="utf-8")
        return read_columns(path, PAIR | columns)

    return read


SAME_TABLE = {
    "clean": "plus,minus\n" + ROWS,
    "other order, case and spaces": " MINUS , Plus\n" + rows(" {m} , {p}"),
    "other names": "top,bottom\n" + ROWS,
    "no header": ROWS,
    "no header, counter": rows("{i},{p},{m}"),
    "title, no header": "Run 3\n" + ROWS,
    "title": "Run 3, Monday\n\nminus,plus\n" + rows("{m},{p}"),
    "padded title and settings": "Run,,\ngain,2.5,\n,,\nid,minus,plus\n" + rows("{i},{m},{p}"),
    "units": "minus,plus\n(V),(V)\n" + rows("{m},{p}"),
    "comments": "# a, b\nminus,plus\n# c, d\n" + rows("{m},{p} # e, f") + '"# g, h",\n',
    "savetxt": "# made today\n# minus plus\n" + rows("{m} {p}"),
    "savetxt, other delimiter": "# minus, plus\n" + rows("{m} {p}"),
    "comment after a commented header": "# minus,plus\n# cold, dark\n" + rows("{m},{p}"),
    "hash as a name": "#,minus,plus\n" + rows("{i},{m},{p}"),
    "pandas index": ",a,b\n" + rows("{i},{p},{m}"),
    "pandas default names": ",0,1\n" + rows("{i},{p},{m}"),
    "R index": '"minus" "plus"\n' + rows('"{i}" {m} {p}'),
    "numbers as names": "shot,+1,-1\n" + rows("{i},{p},{m}"),
    "semicolons": "sep=;\nplus;minus\n" + rows("{p};{m}", ","),
    "semicolons, no header": rows("{p};{m}", ","),
    "tabs, spaces in labels": "a b\tplus\tminus\n" + rows("run {i}\t{p}\t{m}", ","),
    "spaces, decimal commas": "plus minus\n" + rows("{p} {m}", ","),
    "aligned, units in names": "T (ms) minus plus\n" + rows("  1.5 \t {m}   {p}"),
    "quoted": '"plus","minus"\n' + rows('"{p}","{m}"', ","),
    "empty rows": "\nplus,minus\n\n" + rows("{p},{m}\n,\n  "),
    "a row of no-break spaces": "\xa0\nplus minus\n" + rows("{p} {m}"),
    "trailing delimiter": "plus,minus\n" + rows("{p},{m},"),
    "optional notes": "plus,minus,note\n" + ROWS.replace("0.75", '0.75,"a,\nb"'),
    "units in words": "X,minus,plus\nSecond,Volt,Volt\n" + rows("{i},{m},{p}"),
    "units in other words, and remarks": "minus,plus\nPegel,Strom\nSmp,Avg\n" + rows("{m},{p}"),
    "units of pure numbers": "t,minus,plus\nms,1,1\n" + rows("7,{m},{p}"),
    "dashes for units": "n,minus,plus\n-,-,-\n" + rows("{i},{m},{p}"),
    "units below a comment": "# minus,plus\nV,V\n" + rows("{m},{p}"),
    "units beside settings": "X,minus,plus,Start\nSequence,Volt,Volt,-6e-3\n" + rows("{i},{m},{p}"),
    "settings as wide as a shot": "Samples,3,3\nX0,0,0\nX,minus,plus\n" + rows(",{m},{p}"),
    "settings between names and units": "Trace,minus,plus\nSize,3,3\nUnit,V,V\n" + rows(",{m},{p}"),
    "a label on the first shot only": "run,minus,plus\ncold" + rows(",{m},{p}"),
    "two files joined": "minus,plus\nV,V\n"
    + rows("{m},{p}").replace("\n", "\n\ufeffminus,plus\nV,V\n", 1),
    "a setting wider than the table": "Samples,3,4\nA,V\n" + ROWS,
    "a number among the titles": "Model,X1\n1000\nA,V\n" + ROWS,
    "settings above numbers and dates": "Samples,3,3\nx,1,2\n" + rows("10:00:0{i},{p},{m}"),
    "a title, names in a comment, and units": "gain,2.5\n# minus,plus\nV,V\n" + rows("{m},{p}"),
    "settings as JSON": '{"run": "cold"}\nminus,plus\n' + rows("{m},{p}"),
    "typographic minus": "plus,minus\n" + ROWS.replace("-", "−"),
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_table_as_people_save_it(read, text):
    result = read(text)
    assert result.values["plus"].tolist() == PLUS
    assert result.values["minus"].tolist() == MINUS
    assert result.skipped == 0


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([",.", ";.", ";,", "\t.", " ."]),
)
def test_numbers_round_trip(read, shots, dialect):
    delimiter, mark = dialect
    lines = [delimiter.join(map(repr, shot)).replace(".", mark) for shot in shots]
    values = read("\n".join([f"plus{delimiter}minus", *lines])).values
    assert np.column_stack([values["plus"], values["minus"]]).tobytes() == np.array(shots).tobytes()


@given(st.text('01.,;\t "#-ea\n', max_size=40))
def test_any_text_is_read_or_refused_with_the_file_name(read, text):
    try:
        outcome = np.isfinite(read(text).values["plus"]).all()
    except ValueError as error:
        outcome = "shots.csv" in str(error) or "no shot" in str(error)
    assert outcome


@pytest.mark.parametrize("header", ["", "plus,minus\n"])
@pytest.mark.parametrize("gap", ["", "nan", "NA", "#N/A", "-"])
def test_shots_with_a_gap_are_left_out_whole(read, header, gap):
    result = read(f"{header}{gap},0.5\n{ROWS}0.5,{gap}\n")
    assert result.values["plus"].tolist() == PLUS
    assert result.values["minus"].tolist() == MINUS
    assert (result.skipped, result.rows.tolist()) == (2, [1, 2, 3])


def test_columns_that_are_not_asked_for_do_not_matter(read):
    assert read("plus,minus,x\n1,2,\n3,4,oops\n5,6,7\n").values["minus"].tolist() == [2, 4, 6]


REFUSED = {
    f"# c\nplus,minus\n\n{ROWS}0.5,oops\n": "line 7: 'oops' in column 'minus'",
    f"plus,minus\n0.5,oops\n{ROWS}": "line 2: 'oops'",
    f"0.5,oops\n{ROWS}": "line 1: 'oops'",
    f"a,b\nERR,ERR\n{ROWS}": "line 2: 'ERR'",
    f"plus,minus\n{ROWS}minus,plus\n{ROWS}": "line 5: 'minus'",
    f"plus,minus\n{ROWS}#DIV/0!,1\n": "line 5: '#DIV/0!'",
    f"plus,minus\n{ROWS}inf,1\n": "line 5: 'inf'",
    f"plus,minus\n{ROWS}1_0,1\n": "line 5: '1_0'",
    f"plus,minus\n{ROWS}0.5\n": "line 5: '0.5' does not fit the 2 columns",
    f"plus,minus\n{ROWS}0,5,1\n": "line 5: '0,5,1' does not fit the 2 columns",
    f'plus,minus,note\n1,2,"open\n{ROWS}': "line 2: a quotation mark is left open",
    "plus,minus\n0,25,0,75\n0,5,0,125\n": "decimal commas",
    "plus;minus\n0,5;1\n0.5;1\n": "line 3: '0.5' in column 'plus' has another decimal mark",
    "plus\tminus\n1,234\t5\n999\t6\n": "'1,234' in column 'plus' is ambiguous",
    "plus;minus\n1.234;0,5\n999;0,6\n": "'1.234' in column 'plus' is ambiguous",
    "plus;minus\n1.234;5\n999;6\n": "line 2: '1.234' in column 'plus' is ambiguous",
    f"0,1\n{ROWS}": "may be a header or a shot",
    f"1,2\n{ROWS}": "line 1: '1,2' may be a header or a shot",
    f"+1,-1\n{ROWS}": "line 1: '+1,-1' may be a header or a shot",
    "shot,a,b\n" + rows("{i},{p},{m}") + "Mittel,1,2\n": "line 5: 'Mittel' starts a summary",
    "shot,a,b\n" + rows("{i},{p},{m}") + ",1,2\n": "line 5: '1' starts a summary",
    "run,a,b\n" + rows("x,{p},{m}") + "Max,1,2\nN,3,3\n": "line 5: 'Max' starts a summary",
    "shot,a,b\n" + rows("{i},{p},{m}") + "Total,1,2\n": "line 5: 'Total' starts a summary",
    "a,b,c\n" + rows("{p},{m},{p}"): "--plus and --minus the name or number of one of these: 1 'a'",
    "Plus,PLUS,minus\n" + rows("{p},{m},{p}"): "'plus' is ambiguous",
    "plus,minus\n1,\n,2\n": "no shot has a value",
    "plus,minus\n": "no rows of numbers",
    'screen 3"\n3"\n': "no rows of numbers",
    "": "no rows of numbers",
}


@pytest.mark.parametrize(("text", "message"), REFUSED.items(), ids=REFUSED.values())
def test_the_cause_is_named(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_columns_by_name_and_number(read):
    result = read("a,A,Pört B\n1,2,3\n", plus="A", minus="po\u0308rtb", by="1")
    assert result.names == {"plus": "A", "minus": "Pört B", "by": "a"}
    assert [value.item() for value in result.values.values()] == [2, 3, 1]


@pytest.mark.parametrize(
    "header",
    [
        "x,1,2,3\ns,V,V,V",
        "x,1,2,3",
        ",1,2,3",
        "# x,1,2,3",
        "Model,X1,,\nx,1,2,3",
        "0,1,2,3\ns,V,V,V",
    ],
)
@pytest.mark.parametrize("scale", [1, 100_000], ids=["fractions", "counts"])
def test_names_that_are_numbers_come_before_positions(read, header, scale):
    shots = np.random.default_rng(0).uniform(0.5, 0.9, (12, 3)).round(5) * scale
    body = "".join(f"{i},{a:g},{b:g},{c:g}\n" for i, (a, b, c) in enumerate(shots))
    result = read(f"{header}\n{body}", plus="2", minus="column 2")
    assert result.origins == {"plus": "'2' (column 3)", "minus": "'1' (column 2)"}
    np.testing.assert_allclose(result.values["plus"], shots[:, 1])


@pytest.mark.parametrize("units", ["Second,Volt,Volt", "s,V,A", "Sample,Volt,Ampere", "a,b,b"])
def test_units_are_not_given_as_the_names(read, units):
    result = read(f"n,U,I\n{units}\n" + rows("{i},{p},{m}"))
    assert result.names == {"plus": "U", "minus": "I"}


def test_a_setting_below_the_names_is_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 2: 'Probe,10,10' is taken for a setting"):
        result = read("n,plus,minus\nProbe,10,10\n" + rows("{i},{p},{m}"))
    assert result.values["plus"].tolist() == PLUS


def test_a_first_row_of_dashes_is_a_missing_shot_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 2: ',-' is taken for a missing shot"):
        assert read(f"plus,minus\n,-\n{ROWS}").rows.tolist() == [1, 2, 3]


def test_labels_in_a_code_page_are_warned_of(tmp_path, recwarn):
    path, text = tmp_path / "a.csv", "run,plus,minus\n" + rows("été,{p},{m}")
    for encoding, asked in [("utf-8", {"by": "run"}), ("utf-16", {"by": "run"}), ("cp1252", {})]:
        path.write_text(text, encoding)
        read_columns(path, PAIR | asked)
    assert not recwarn
    with pytest.warns(UserWarning, match="read as Windows-1252: 'été'"):
        assert set(read_columns(path, PAIR | {"by": "run"}).values["by"]) == {"été"}


def test_a_repeated_header_does_not_hide_the_shots_above_it(read):
    text = "plus,minus,x\n" + rows("{p},{m},") + "plus,minus,x\n" + rows("{p},{m},{p}")
    assert read(text).values["plus"].tolist() == 2 * PLUS


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"plus": "c"}, r"--plus: there is no column 'c' .* 1 'a', 2 'b\\x1b'"),
        ({"plus": "0"}, "no column '0'"),
        ({"plus": "3"}, "no column '3'"),
        ({"plus": "a", "minus": "1"}, "are both 'a'"),
        ({"time": None}, "give --time the name"),
    ],
)
def test_bad_choices(read, columns, message):
    with pytest.raises(ValueError, match=message):
        read("a,b\x1b\n" + ROWS, **columns)


@pytest.mark.parametrize(
    ("written", "labels"),
    [
        (["1,5", "2", "NA"], [1.5, 2.0]),
        (["Na", "Rb\xa087 ", ""], ["Na", "Rb 87"]),
        (["é", "e\u0301", "É"], ["é", "é", "É"]),
        (["1", "ref"], ["1", "ref"]),
        ([str(2**60), str(2**60 + 1)], [str(2**60), str(2**60 + 1)]),
    ],
)
def test_labels(read, written, labels):
    result = read("run;a;b\n" + "".join(f"{label};0,5;0,25\n" for label in written), by="run")
    assert result.values["by"].tolist() == labels
    assert result.skipped == len(written) - len(labels)


def test_a_slip_among_numeric_labels_is_not_a_group(read):
    with pytest.raises(ValueError, match=r"line 8: '1\.O'"):
        read("T,plus,minus\n" + 2 * rows("1.0,{p},{m}") + "1.O,1,2\n", by="T")


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("header", ["", "port signal\n"])
def test_an_empty_line_keeps_two_files_in_step(tmp_path, header, mark):
    paths = [tmp_path / "a.txt", tmp_path / "b.txt"]
    paths[0].write_text(header + "0.1\n\n0.3\n0.4\n".replace(".", mark))
    paths[1].write_text(header + "0.5\n0.6\n\n0.8\n\n".replace(".", mark))
    result = read_columns(paths, PAIR)
    assert result.values["plus"].tolist() == [0.1, 0.4]
    assert result.values["minus"].tolist() == [0.5, 0.8]
    assert result.skipped == 2


def test_aion(shared):
    result = read_columns(shared / "data/aion.csv", PAIR)
    assert result.names == {"plus": "excitation_bottom", "minus": "excitation_top"}
    expected = np.loadtxt(shared / "data/aion.csv", delimiter=",", skiprows=3)
    np.testing.assert_array_equal(result.values["plus"], expected[:, 1])
    np.testing.assert_array_equal(result.values["minus"], expected[:, 2])
