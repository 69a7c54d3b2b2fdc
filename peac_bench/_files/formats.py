"""Tell a file's format from its content, and hand it to its reader."""

import re
import zipfile
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.warn import warn
from . import arrays, hdf5, labview, matlab
from .columns import Column
from .decoding import DataFile, decode, is_code_page
from .text_table import read_table
from .workbook import read_workbook

_PANDAS = "convert it with pandas.{}(FILE).to_csv('shots.csv')".format
_SPREADSHEET = "open it in a spreadsheet program, and save it as .xlsx or CSV"
_EXPORT = "export the data as CSV from the program that wrote it"
_UNPACK = "unpack it, and give the files in it"
# Formats that are not read: how a file starts, what it is, and how to convert it.
_FOREIGN = (
    (rb"PAR1\x15", "a Parquet file", _PANDAS("read_parquet")),
    (rb"ARROW1\0|FEA1\0", "a Feather or Arrow file", _PANDAS("read_feather")),
    (rb"SQLite format 3\0", "an SQLite database", "export a table with sqlite3 -header -csv"),
    (rb"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password", _SPREADSHEET),
    (rb"TDS[mh].\0", "a TDMS file", "convert it with nptdms.TdmsFile(FILE).as_hdf('shots.h5')"),
    (rb"CDF[\1\2\5]", "a netCDF 3 file", "convert it with nccopy -k nc4 FILE shots.nc"),
    (rb"SIMPLE  =", "a FITS file", "convert it with astropy.table.Table.read(FILE).write('a.csv')"),
    (rb"root\0", "a ROOT file", "read it with uproot, and save the arrays with numpy.savez"),
    (rb"RIF[FX]....WAVE", "a WAV file", "read it with scipy.io.wavfile, and use numpy.save"),
    (rb"SR\0[\4\6]", "an IDL file", "read it with scipy.io.readsav, and use numpy.savez"),
    (rb"\x80[\2-\5]", "a pickle, which could run code", "save the arrays with numpy.savez"),
    (rb"RD[XA][23]\n|X\n\0\0\0[\2\3]", "an R data file", "save it with write.csv"),
    (rb"# Created by Octave[^\n]*\n# name:", "Octave's text format", "save it with save -v7"),
    (rb"CPYU?A \d", "an Origin project", _EXPORT),
    (rb"..:WFM#00", "a Tektronix waveform", _EXPORT),
    (rb"(#\d+)?WAVEDESC\0", "a LeCroy waveform", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)", "XML or HTML", _SPREADSHEET),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "pipe zstdcat FILE in, and give - as FILE"),
    (rb".{257}ustar(\0|  \0)", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7-Zip or RAR archive", _UNPACK),
)
# The same for zip files, by one of their members.
_FOREIGN_ZIP = {
    "content.xml": ("an OpenDocument file", _SPREADSHEET),
    "xl/workbook.bin": ("an .xlsb workbook", _SPREADSHEET),
    "Index/Document.iwa": ("a Numbers document", _EXPORT),
    "word/document.xml": ("a Word document", "paste the table into a spreadsheet"),
}


def read_any_format(source: DataFile, wanted: frozenset[str], *, by_axis: bool) -> list[Column]:
    """The columns and arrays in a file. The other arguments are those of `read_table`."""
    start = source.start
    if start.startswith(b"\x93NUMPY"):
        return arrays.collect(source, arrays.read_npy)
    if hdf5.is_hdf5(start):
        return arrays.collect(source, hdf5.read_hdf5)
    if matlab.is_matlab(start):
        return arrays.collect(source, matlab.read_matlab)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(source, wanted, by_axis=by_axis)

    for signature, kind, remedy in _FOREIGN:
        if re.match(signature, start, re.DOTALL):
            raise _foreign(source, kind, remedy)

    with source.reading(), source.open() as file:
        data = file.read()
    text, delimiter = decode(data, source.name), None
    is_guessed = is_code_page(data)
    del data
    # Both ends count, since a table may start with its settings as JSON.
    if re.match(r'\s*(\{\s*"|\[\s*[-\d[{])', text) and text.rstrip().endswith(("]", "}")):
        raise _foreign(source, "JSON", _PANDAS("read_json"))
    if labview.is_labview(text):
        text, delimiter = labview.plain_table(source.name, text)
    columns = read_table(source.path, text, wanted, by_axis=by_axis, delimiter=delimiter)
    return [_doubting_letters(source, each) for each in columns] if is_guessed else columns


def _doubting_letters(source: DataFile, column: Column) -> Column:
    """The same column, with a warning if its labels are read and depend on the code page."""

    def labels() -> NDArray[Any]:
        found = column.labels()
        if label := next((each for each in map(str, found.flat) if not each.isascii()), None):
            message = (
                f"{source.name} is not UTF-8, so a label is read as Windows-1252: {label[:60]!r}. "
                "If that is wrong, save the file as UTF-8."
            )
            warn(message)
        return found

    return replace(column, labels=labels)


def _read_zip(source: DataFile, wanted: frozenset[str], *, by_axis: bool) -> list[Column]:
    with source.reading(), source.open() as file, zipfile.ZipFile(file) as archive:
        members = archive.namelist()
    if "xl/workbook.xml" in members:
        return read_workbook(source, wanted, by_axis=by_axis)
    if not members or any(member.endswith(".npy") for member in members):
        return arrays.collect(source, arrays.read_npz)
    known = (description for member, description in _FOREIGN_ZIP.items() if member in members)
    raise _foreign(source, *next(known, ("a zip archive", _UNPACK)))


def _foreign(source: DataFile, kind: str, remedy: str) -> InputError:
    return InputError(f"{source.name} is {kind}; {remedy}")
