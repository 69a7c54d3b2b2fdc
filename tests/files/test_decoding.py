"""Pipes, compressed files, and the limit on what they expand to."""

import bz2
import gzip
import io
import json
import lzma
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import peac_bench as pb
from peac_bench._files import decoding
from tests.support import not_on_windows, read_columns

PAIR = {"plus": None, "minus": None}
FIT = "--bootstrap 0 --estimators ellipse-algebraic --json"
# Rounded, since openpyxl writes only 16 digits. As text they fill several of a pipe's buffers.
SHOTS = np.concatenate(pb.simulate(2.0, shots=600, replications=1)).T.round(12)


def _workbook(file, table):
    book = openpyxl.Workbook()
    for row in table.tolist():
        book.active.append(row)
    book.save(file)


def _hdf5(file, table):
    with h5py.File(file, "w") as hdf5:
        hdf5.create_dataset("shots", data=table, compression="gzip")


def _text(file, table):
    np.savetxt(file, table, "%s", ",", header="plus,minus", comments="")


def saved(save, table):
    save(file := io.BytesIO(), table)
    return file.getvalue()


COMPRESSED = {
    "gzip": lambda file, table: file.write(gzip.compress(saved(_text, table))),
    "bzip2": lambda file, table: file.write(bz2.compress(saved(_text, table))),
    "xz": lambda file, table: file.write(lzma.compress(saved(_text, table), preset=0)),
    "xlsx": _workbook,
    "npz": np.savez_compressed,
    "hdf5": _hdf5,
    "mat": lambda file, table: scipy.io.savemat(file, {"shots": table}, do_compression=True),
}
FORMATS = {"csv": _text, "npy": np.save} | COMPRESSED


def pipe_in(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


@pytest.mark.parametrize("save", FORMATS.values(), ids=FORMATS)
def test_the_same_theta_from_a_file_and_standard_input(cli, folder, monkeypatch, save):
    data = saved(save, SHOTS)
    (folder / "file").write_bytes(data)
    pipe_in(monkeypatch, data)
    theta = pb.estimate(*SHOTS.T, "ellipse-algebraic").theta
    for name in ("file", "-"):
        assert json.loads(cli("fit", name, FIT).out)[0]["theta"] == theta


@not_on_windows("Windows has no pipes in folders")
def test_every_format_is_read_from_a_pipe(folder):
    os.mkfifo(pipe := folder / "pipe")
    for save in FORMATS.values():
        with ThreadPoolExecutor() as pool:
            pool.submit(pipe.write_bytes, saved(save, SHOTS))
            assert pb.read_shots(pipe)["plus"].tolist() == SHOTS[:, 0].tolist()


def test_errors_name_standard_input(monkeypatch):
    pipe_in(monkeypatch, b"plus,minus\n1,2\n3,x\n4,5\n")
    with pytest.raises(ValueError, match=r"^standard input, line 3"):
        read_columns("-", PAIR)


@pytest.mark.parametrize("save", COMPRESSED.values(), ids=COMPRESSED)
def test_what_expands_past_the_limit_is_refused(tmp_path, monkeypatch, save):
    (path := tmp_path / "zeros").write_bytes(saved(save, np.zeros((4000, 2))))
    monkeypatch.setattr(decoding, "MOST_BYTES", 30_000)
    with pytest.raises(ValueError, match=r"zeros would expand past the limit of 0\.03 MB; \w"):
        read_columns(path, PAIR)


@pytest.mark.parametrize("save", [_text, np.save, np.savez])
def test_a_plain_file_has_no_limit(tmp_path, monkeypatch, save):
    (path := tmp_path / "plain").write_bytes(saved(save, SHOTS))
    monkeypatch.setattr(decoding, "MOST_BYTES", 10)
    assert len(read_columns(path, PAIR).values["plus"]) == len(SHOTS)


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz"])
def test_a_compressed_table_that_is_cut_short_is_refused(tmp_path, name):
    (path := tmp_path / "cut").write_bytes(saved(COMPRESSED[name], SHOTS)[:-20])
    with pytest.raises(ValueError, match="cut cannot be read"):
        read_columns(path, PAIR)
