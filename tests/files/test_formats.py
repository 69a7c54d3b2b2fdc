"""LabVIEW, MATLAB and Excel files, and the formats that are only named."""

import io
import pickle
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from datetime import datetime

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from tests.support import read_columns

PAIR = {"plus": None, "minus": None}
A, B = np.random.default_rng(0).normal(size=(2, 12)).round(6)
SHOTS = list(zip(A.tolist(), B.tolist(), strict=True))
RUNS = ["cold", "warm", "hot"] * 4


def assert_shots(path, **asked):
    found = read_columns(path, PAIR | asked)
    assert_array_equal(found.values["plus"], A)
    assert_array_equal(found.values["minus"], B)
    assert found.skipped == 0
    return found


def labview(row="\t{a}\t{b}", names="X_Value\tA\tB\tComment", segments=1):
    lines = ["LabVIEW Measurement\t", "Writer_Version\t2", "***End_of_Header***\t", "\t"]
    for part in np.array_split(range(len(A)), segments):
        lines += ["Channels\t2\t\t", f"Samples\t{len(part)}\t{len(part)}\t", "X0\t0.0\t0.0\t"]
        lines += ["***Start_Special***", "1\t2\t3", "***End_Special***", "***End_of_Header***\t"]
        lines += [names, *(row.format(t=i / 8, a=A[i], b=B[i]) for i in part), "\t"]
    return "\n".join(lines)


LABVIEW = {
    "empty X column": labview(),
    "decimal commas": labview().replace(".", ","),
    "comma-separated": labview().replace("\t", ","),
    "one X column": labview("{t}\t{a}\t{b}"),
    "an X column each": labview("{t}\t{a}\t{t}\t{b}", "X_Value\tA\tX_Value\tB\tComment"),
    "segments": labview(segments=3),
    "a segment a shot": labview("{t}\t{a}\t{b}", segments=12),
    "comments": labview('\t{a}\t{b}\t3" lens, 5\t7'),
}


@pytest.mark.parametrize("text", LABVIEW.values(), ids=LABVIEW)
def test_labview(tmp_path, text):
    (path := tmp_path / "a.lvm").write_text(text, newline="\r\n")
    assert assert_shots(path).origins["plus"] == "'A' (column 2)"
    assert_shots(path, plus="A", minus="B")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (labview().replace(str(A[2]), "oops"), "line 15: 'oops' in column 'A'"),
        (labview() + "\nX_Value\tB\tA\tComment\n\t1\t2", "line 26: this segment has other"),
    ],
    ids=["a word", "other channels"],
)
def test_labview_errors_give_the_line(tmp_path, text, message):
    (path := tmp_path / "a.lvm").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_columns(path, PAIR)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}], ids=str)
def test_matlab_rows_and_columns_beside_settings(tmp_path, options):
    variables = {"dt": 0.5, "a": A[None, :], "b": B[:, None], "range": [1.5, 9], "note": "cold"}
    scipy.io.savemat(path := tmp_path / "a.mat", variables, **options)
    assert assert_shots(path).names == {"plus": "a", "minus": "b"}


@pytest.mark.parametrize(
    ("variables", "asked"),
    [
        ({"table": np.column_stack([A, B])}, {}),
        ({"iq": A + 1j * B}, {}),
        ({"run": {"minus": B, "plus": A, "gain": 2}, "s": scipy.sparse.eye(12), "e": []}, {}),
        ({"one": {"a": A}, "two": {"a": B}}, {"plus": "one.a", "minus": "two/a"}),
        ({"shots": np.array(SHOTS, [("plus", object), ("minus", object)])}, {}),
        ({"c": np.array([B, A, "x"], object)}, {"plus": "c/2", "minus": "c/1"}),
        ({"a": A, "b": B, "run": np.array(RUNS, object)}, {"by": "run"}),
    ],
    ids=["matrix", "complex", "structure", "paths", "array of structures", "cells", "labels"],
)
def test_matlab_containers(tmp_path, variables, asked):
    scipy.io.savemat(path := tmp_path / "a.mat", variables)
    assert list(assert_shots(path, **asked).values.get("by", RUNS)) == RUNS


def test_matlab_7_3_rows_and_columns(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.update(a=A[None, :], b=B[:, None], gain=[[2.5]])
        for dataset in file.values():
            dataset.attrs["MATLAB_class"] = "double"
    assert_shots(path)


def test_matlab_7_3_complex(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["iq"] = np.rec.fromarrays([A[None, :], B[None, :]], names="real,imag")
        file["iq"].attrs["MATLAB_class"] = "double"
        file["run"] = np.arange(12) % 2
    assert_shots(path, by="run")


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path := path / "a.xlsx")
    return path


def edit_sheet(path, old, new):
    """Change the XML of the second sheet, to get what other programs write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet2.xml"
    assert old in parts[sheet]
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new) if name == sheet else data)


NAMED = [("plus", "minus"), *SHOTS]
SHEETS = {
    "offset": {"a": [[], [None, "Run 3"], [], *([None, None, *row] for row in NAMED)]},
    "numbers as text": {"a": [[str(cell).replace(".", ",") for cell in row] for row in NAMED]},
    "dates and notes": {"a": [(datetime(2026, 1, 1), *row, 'a\t"b\nc') for row in SHOTS]},
    "a short sheet first": {"notes": [("gain", 2.5), ("rate", 7)], "a": SHOTS},
    "a hidden sheet": {"old": NAMED, "a": NAMED, "hidden": ["old"]},
    "a sheet that is no table": {"sums": [*SHOTS, ("Total", 1)], "a": NAMED},
}


@pytest.mark.parametrize("sheets", SHEETS.values(), ids=SHEETS)
def test_workbooks(tmp_path, sheets):
    assert_shots(workbook(tmp_path, **sheets))


def test_two_sheets_of_shots_are_told_apart(tmp_path):
    path = workbook(tmp_path, one=[("minus", "plus"), *SHOTS], two=NAMED)
    with pytest.raises(ValueError, match=r"ambiguous.*'one/plus'.*'two/plus'"):
        read_columns(path, PAIR)
    assert_shots(path, plus="two/plus", minus="two/minus")


def test_a_faulty_sheet_is_not_passed_over_for_another(tmp_path):
    path = workbook(tmp_path, one=[*NAMED, ("Total", 1)], two=NAMED)
    with pytest.raises(ValueError, match=r"a\.xlsx:one, line 14: 'Total'"):
        read_columns(path, PAIR)


def test_a_formula_counts_once_it_is_computed(tmp_path):
    path = workbook(tmp_path, a=[*NAMED[:-1], ("=1+1", B[-1])])
    with pytest.raises(ValueError, match=r"line 13: '=1\+1' in column 'plus'"):
        read_columns(path, PAIR)
    edit_sheet(path, b"</f><v />", f"</f><v>{A[-1]}</v>".encode())
    assert_shots(path)


def test_a_sheet_that_states_too_few_rows(tmp_path):
    edit_sheet(path := workbook(tmp_path, a=NAMED), b'ref="A1:B13"', b'ref="A1:B11"')
    assert_shots(path)


def test_a_far_corner_counts_against_the_limit(tmp_path):
    edit_sheet(path := workbook(tmp_path, a=SHOTS * 400), b'r="B1"', b'r="XFD1"')
    with pytest.raises(ValueError, match="would expand past the limit of 500 MB"):
        read_columns(path, PAIR)


@pytest.mark.parametrize("kept", [0.1, 0.5, 0.98])
def test_truncated_files(tmp_path, kept):
    scipy.io.savemat(tmp_path / "4.mat", {"a": A, "b": B}, format="4")
    scipy.io.savemat(tmp_path / "7.mat", {"a": A, "b": B}, do_compression=True)
    for path in tmp_path / "4.mat", tmp_path / "7.mat", workbook(tmp_path, a=NAMED):
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size) - 1])
        with pytest.raises(ValueError, match=f"{path.name} (cannot be read|is not a text)"):
            read_columns(path, PAIR)


def _zip(path, member):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, "1,2")


def _tar(path):
    with tarfile.open(path, "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"), io.BytesIO())


def _sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("create table shots (plus, minus)")


FOREIGN = {
    r"a Parquet file; .*pandas\.read_parquet": b"PAR1\x15\x04\x15",
    r"an \.xls workbook.*; .*\.xlsx": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "a TDMS file; .*nptdms": b"TDSm\x0e\0\0\0",
    "a pickle.*savez": pickle.dumps(A),
    "JSON; .*read_json": b"[\n  [0.5, 0.25],\n  [0.75, 0.5]\n]\n",
    "XML or HTML": b'<?xml version="1.0"?>\n<a>\n0.5 0.25\n</a>',
    "a netCDF 3 file; .*nccopy": lambda path: scipy.io.netcdf_file(path, "w").close(),
    "an SQLite database": _sqlite,
    "a tar archive; unpack": _tar,
    "a zip archive; unpack": lambda path: _zip(path, "a.csv"),
    "an OpenDocument file; .*CSV": lambda path: _zip(path, "content.xml"),
}


@pytest.mark.parametrize(("message", "content"), FOREIGN.items(), ids=FOREIGN)
def test_other_formats_are_named_with_a_way_to_convert_them(tmp_path, message, content):
    path = tmp_path / "shots"
    content(path) if callable(content) else path.write_bytes(content)
    with pytest.raises(ValueError, match=f"shots is {message}"):
        read_columns(path, PAIR)


@pytest.mark.parametrize("name", ["PAR1", "CDF1", "root", "RIFF", "BZh1", "TDSm", "MATLAB 5.0"])
def test_a_table_may_start_like_another_format(tmp_path, name):
    np.savetxt(path := tmp_path / "a", SHOTS, "%s", ",", header=f"{name},b", comments="")
    assert_shots(path)
