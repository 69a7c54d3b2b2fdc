"""Time and memory of reading against the number of rows, and the time to refuse. Linux only."""

import gzip
import io
import json
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from peac_bench._files.decoding import MOST_BYTES
from tests.support import python

PROGRAM = """
import json, re, sys, time
import openpyxl, scipy.io
from peac_bench import read_shots

def megabytes(key):
    return int(re.search(key + ":(.*)kB", open("/proc/self/status").read())[1]) * 1024 / 1e6

before, began = megabytes("VmRSS"), time.process_time()
try:
    outcome = len(read_shots(sys.argv[1], **dict(zip(("plus", "minus"), sys.argv[2:])))["plus"])
except ValueError as error:
    outcome = str(error)
print(json.dumps([outcome, time.process_time() - began, megabytes("VmHWM") - before]))
"""
SHEET = "xl/worksheets/sheet1.xml"
# Ten would be exact proportion, and a hundred quadratic. The larger table fits no cache.
MOST_FACTOR = 15


def read(path, *names):
    with python("-c", PROGRAM, path, *names) as process:
        return json.loads(process.communicate()[0])


def text(rows):
    return "t,a,b\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows)


def write_labview(path, rows):
    table = text(rows).replace("t", "X_Value", 1).replace(",", "\t").replace(".", ",")
    path.write_text(f"LabVIEW Measurement\t\n***End_of_Header***\t\n{table}")


def write_workbook(path, rows):
    """The rows are written as XML here, since openpyxl would take a minute."""
    row = "<row><c><v>{}</v></c><c><v>{}</v></c><c><v>{}</v></c></row>".format
    write_sheet(path, (row(*values).encode() for values in rows))


def write_sheet(path, pieces):
    openpyxl.Workbook().save(empty := io.BytesIO())
    with (
        zipfile.ZipFile(empty) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in set(old.namelist()) - {SHEET}:
            new.writestr(name, old.read(name))
        head, middle, tail = old.read(SHEET).partition(b"</sheetData>")
        with io.BufferedWriter(new.open(SHEET, "w")) as sheet:
            sheet.write(head)
            sheet.writelines(pieces)
            sheet.write(middle + tail)


WRITERS = {
    "csv": lambda path, rows: path.write_text(text(rows)),
    "gzip": lambda path, rows: path.write_bytes(gzip.compress(text(rows).encode(), 1)),
    "lvm": write_labview,
    "mat": lambda path, rows: scipy.io.savemat(path, {"shots": rows}, do_compression=True),
    "xlsx": write_workbook,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_ten_times_the_rows(tmp_path, report, kind):
    path, costs = tmp_path / f"shots.{kind}", []
    for count in (100_000, 1_000_000):
        signals = np.random.default_rng(0).uniform(-1, 1, (2, count))
        WRITERS[kind](path, np.column_stack([np.arange(count) / 1e3, *signals]).round(6).tolist())
        found, *cost = read(path)
        assert found == count
        costs.append(cost)
    report("; ".join(f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in costs))
    assert (np.divide(costs[1], costs[0]) < MOST_FACTOR).all()


def test_ten_times_the_files(tmp_path, report):
    """Each is a shot as labscript saves it, with settings and a trace beside the two results."""
    with h5py.File(shot := io.BytesIO(), "w") as file:
        file.create_group("globals").attrs.update({f"setting{n}": n for n in range(100)})
        file["data/traces/photodiode"] = np.zeros(100)
        file.create_group("results/fractions").attrs.update(upper=0.25, lower=0.75)
    seconds = []
    for count in (1000, 10_000):
        for index in range(count):
            (tmp_path / f"shot-{index}.h5").write_bytes(shot.getvalue())
        found, cost, megabytes = read(tmp_path, "upper", "lower")
        assert found == count
        seconds.append(cost)
    report(f"{seconds[0]:.2f} s; {seconds[1]:.2f} s, {megabytes:.0f} MB")
    assert seconds[1] / seconds[0] < MOST_FACTOR


@pytest.mark.parametrize("kind", ["gzip", "xlsx"])
def test_twice_the_limit_is_refused_quickly(tmp_path, report, kind):
    path, megabyte, count = tmp_path / "bomb", b"0,0\n" * 250_000, 2 * MOST_BYTES // 10**6
    if kind == "gzip":
        path.write_bytes(gzip.compress(megabyte) * count)
    else:
        write_sheet(path, [megabyte] * count)
    message, seconds, megabytes = read(path)
    report(f"{seconds:.2f} s, {megabytes:.0f} MB")
    assert "would expand past the limit" in message
    assert seconds < 3
