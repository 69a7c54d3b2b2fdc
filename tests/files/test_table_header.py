"""Generated tables, whose right columns are known. None may be read wrongly."""

import gzip
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import read_columns

pytestmark = pytest.mark.filterwarnings("ignore:.*taken for a setting")

NAMES = [("CH1", "CH2", "CH3"), ("1", "2", "3"), ("2", "3", "4"), ("top", "A", "port 2")]
UNITS = [("s", "V"), ("Second", "Volt"), ("(ms)", "(mV)"), ("Sekunde", "Pegel"), ("", "V")]
TITLES = [["Run 3"], ["Model", "X100"], ["Gain", 2.5], ["Points", 40, 40, 40], ["# note"], []]
CLOCKS = {
    "counter": lambda rng, n: np.arange(1, n + 1),
    "countdown": lambda rng, n: np.arange(n, 0, -1),
    "wrapping": lambda rng, n: np.arange(n) % 4,
    "seconds": lambda rng, n: np.round(np.arange(n) / n, 6),
    "jitter": lambda rng, n: np.round(1.7e9 + np.cumsum(rng.uniform(1, 3, n)), 2),
}


class Table(NamedTuple):
    rows: list[list]
    asked: dict[str, str | None]
    expected: np.ndarray | None
    """The shots, or None where they must be refused."""
    is_ordinary: bool
    """Whether a refusal would be a fault."""


@st.composite
def tables(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, channels = draw(st.integers(20, 40)), draw(st.integers(1, 3))
    signals = rng.uniform(-1, 1, (channels, count)).round(7)
    if is_counts := draw(st.booleans()):
        signals = (500 + 400 * signals).astype(int)
    clock = draw(st.sampled_from([None, *CLOCKS]))
    columns = [*([CLOCKS[clock](rng, count)] if clock else []), *signals]
    shots = [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    names = draw(st.sampled_from([None, *NAMES]))
    is_numbered = bool(names) and names[0].isdecimal()
    # Without a word in or below it, a row of whole numbers is a shot of counts.
    needs_units = is_numbered and not (clock and channels > 1)
    units = names and draw(st.sampled_from(UNITS[:3] if needs_units else [None, *UNITS]))
    header = []
    if names:
        header.append([*([draw(st.sampled_from(["x", "Time (s)"]))] if clock else []), *names])
        header[0] = header[0][: len(columns)]
    if units:
        header.append([*([units[0]] if clock else []), *[units[1]] * channels])
    titles = draw(st.lists(st.sampled_from(TITLES), max_size=3)) if names else []

    pair = draw(st.permutations(range(channels)))[:2]
    how = draw(st.sampled_from(["unasked", "position", *(["name"] if names else [])]))
    if how == "unasked" or channels == 1:
        asked, expected = [None, None], signals.T if channels == 2 else None
    else:
        positions = [f"column {index + 1 + bool(clock)}" for index in pair]
        asked = [names[index] for index in pair] if how == "name" else positions
        expected = signals[pair].T

    flaw = draw(st.sampled_from([None, None, None, "gap", "word", "total", "setting"]))
    row = draw(st.integers(0, count - 1))
    if flaw in ("gap", "word"):
        shots[row][pair[0] + bool(clock)] = "nan" if flaw == "gap" else "ERR"
        expected = None if expected is None else np.delete(expected, row, axis=0)
    elif flaw == "total" and clock:
        shots.append(["Total", *signals.sum(axis=1).tolist()])
    elif flaw == "setting" and names and clock in ("counter", "seconds"):
        header.append(["Offset", *[0 if is_counts else 0.5] * channels])
    is_ordinary = flaw in (None, "gap") and all(len(title) < 4 for title in titles)
    asked = dict(zip(("plus", "minus"), asked, strict=True))
    return Table([*titles, *header, *shots], asked, expected, is_ordinary)


def check(path, table):
    try:
        values = read_columns(path, table.asked).values
    except ValueError:
        if table.is_ordinary and table.expected is not None:
            raise
    else:
        found = np.column_stack([values["plus"], values["minus"]])
        np.testing.assert_array_equal(found, table.expected)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "shots"


@settings(max_examples=400)
@given(
    tables(),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
    st.sampled_from([bytes, gzip.compress]),
)
def test_text(path, table, dialect, encoding, newline, padded, pack):
    delimiter, mark = dialect
    width = max(map(len, table.rows)) if padded else 0
    lines = [
        delimiter.join(
            [*(str(cell).replace(".", mark) for cell in row), *[""] * (width - len(row))]
        )
        for row in table.rows
    ]
    path.write_bytes(pack(newline.join(lines).encode(encoding)))
    check(path, table)


@settings(max_examples=60)
@given(tables(), st.booleans())
def test_workbooks(path, table, has_notes):
    book = openpyxl.Workbook()
    for row in table.rows:
        book.active.append(row)
    if has_notes:
        book.create_sheet("Notes", 0).append(["gain", 2.5])
    book.save(path)
    check(path, table)
