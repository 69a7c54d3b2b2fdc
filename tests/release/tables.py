"""Small tables, and what `read_shots` makes of them. Add cases, but never edit one."""

import contextlib
import tempfile
import warnings
from pathlib import Path

import peac_bench as pb

_PAIRS = [(f"{(7 * n % 11 - 5) / 8}", f"{(5 * n % 13 - 6) / 8}") for n in range(12)]


def _table(header, row="{plus},{minus}", cells=("",), before="", after=""):
    """Twelve shots, in which `cells` take turns as ``{cell}``, and ``{n}`` counts from 10."""
    rows = (
        row.format(plus=plus, minus=minus, n=n + 10, cell=cells[n * len(cells) // 12])
        for n, (plus, minus) in enumerate(_PAIRS)
    )
    return before + "\n".join(filter(None, [header, *rows])) + f"\n{after}"


def _labelled(*labels):
    return _table("run,plus,minus", "{cell},{plus},{minus}", labels), {"by": "run"}


def _timed(form, *cells, name="t", **more):
    row = form + ",{plus},{minus}"
    return _table(f"{name},plus,minus", row, cells or ("",)), {"time": 1, **more}


TABLES = {
    "named": (_table("minus,plus"), {}),
    "unnamed": (_table(""), {}),
    "other names": (_table("A,B"), {}),
    "counter first": (_table("shot,A,B", "{n},{plus},{minus}"), {}),
    "by number": (_table("A,B"), {"plus": 2, "minus": 1}),
    "one signal": (_table("all", "{plus}"), {"signal": True}),
    "decimal commas": (_table("plus;minus", "{plus};{minus}").replace(".", ","), {}),
    "spaces": (_table("# plus minus", " {plus}   {minus}"), {}),
    "title and units": (_table("plus\tminus\nV\tV", "{plus}\t{minus}", before="Run 7\n\n"), {}),
    "missing values": (_table("plus,minus", after="0.5,\nNA,0.25\n"), {}),
    "a row commented out": (_table("plus,minus", after="#0.5,0.5\n"), {}),
    "rows": (_table("plus,minus"), {"rows": "3:5"}),
    "selected": (_labelled("1.3", "1.5")[0], {"select": "run=1.50"}),
    "text labels": _labelled("a", "A", "b c"),
    "whole labels": _labelled("2", "1"),
    "decimal labels": _labelled("0.5", "1.25"),
    "two spellings": _labelled("1.1", "1.10"),
    "labels with a hash": _labelled("#1", "ref"),
    "dates as labels": _labelled("2025-06-14", "2025-06-15"),
    "numbers as times": _timed("{n}"),
    "a unit that is not used": _timed("{n}", name="t_ms"),
    "a stated unit": _timed("{n}", name="Time (ms)", unit="auto"),
    "a given unit": _timed("{n}", name="t_ms", unit="min"),
    "packed digits": _timed("1120{n}", unit="auto"),
    "clock": _timed("11:20:{n}.5"),
    "clock past midnight": _timed("{cell}:{n}", "23:59", "00:00", unit="auto"),
    "ISO dates": _timed("2025-06-14T11:20:{n}"),
    "an offset": _timed("2025-06-14 11:20:{n}+02:00"),
    "day first": _timed("14.06.2025 11:20:{n}"),
    "month first": _timed("06/14/2025 11:20:{n}"),
    "day or month": _timed("{cell}/2025 11:20:{n}", "01/02", "02/02"),
}


def read(case):
    """The kind and the values of each array. Dates and clock times are in nanoseconds."""
    text, arguments = TABLES[case]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("table.csv").write_text(text, "utf-8")
        with warnings.catch_warnings(action="ignore"):
            shots = pb.read_shots("table.csv", **arguments)
    return {role: [array.dtype.kind, *map(repr, _plain(array))] for role, array in shots.items()}


def _plain(array):
    kind = array.dtype.kind
    return (array.astype(f"{kind}8[ns]") if kind in "mM" else array).tolist()
