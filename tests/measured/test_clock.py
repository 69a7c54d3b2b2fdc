"""The clock of a record: the forms that its times take, and their faults."""

import json
import warnings

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench import measured
from peac_bench.measured._in_time.allan import count_cycles

COUNT = 400
SECONDS = 3.0 * np.arange(COUNT)


def shots_at(seconds, period=300):
    rng = np.random.default_rng(0)
    theta, phi = 2 + 0.04 * np.sin(2 * np.pi * seconds / period), rng.uniform(0, 7, len(seconds))
    return rng.normal(0.824 * np.cos([phi + theta / 2, phi - theta / 2]), 0.01)


SHOTS = shots_at(SECONDS)


def assert_same(found, expected):
    """A Julian date in a double is good to 40 µs, which sets the tolerance."""
    for name in ("tau", "allan_deviation", "drift", "peak_frequency", "peak_amplitude"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-3, err_msg=name)


def written(form):
    return lambda dates: dates.strftime(form)


def counted(unit):
    return lambda dates: (dates - pd.Timestamp("1970-01-01")) / pd.Timedelta(1, unit)


def in_berlin(dates):
    return dates.tz_localize("UTC").tz_convert("Europe/Berlin")


# The header of each form, and its values
FORMS = [
    ("t", written("%Y-%m-%dT%H:%M:%S")),
    ("t", written("%Y-%m-%d %H:%M:%S.%fZ")),
    ("t", written("%Y%m%dT%H%M%S")),
    ("t", lambda dates: in_berlin(dates).astype(str)),
    ("t", written("%d.%m.%Y %H:%M:%S")),
    ("t", written("%d/%m/%y %H:%M:%S")),
    ("t", written("%m/%d/%Y %I:%M:%S %p")),
    ("t", written("%d-%b-%Y %H:%M:%S")),
    ("t", written("%H:%M:%S")),
    ("t", written("%I:%M:%S %p")),
    ("t", counted("s")),
    *[(f"t ({unit})", counted(unit)) for unit in ("ns", "us", "ms", "min", "h", "days")],
    ("MJD", lambda dates: dates.to_julian_date() - 2400000.5),
    ("JD", lambda dates: dates.to_julian_date()),
]
IN_PYTHON = [
    lambda dates: dates,
    lambda dates: pd.Series(in_berlin(dates)),
    lambda dates: list(dates.to_pydatetime()),
    lambda dates: dates.to_period("s"),
    lambda dates: dates.time,
    lambda dates: dates - dates[5],
    lambda dates: (dates - dates[5]).to_pytimedelta(),
    lambda dates: list(dates - dates[5]),
    lambda dates: dates.astype(str).tolist(),
]


def files_with(folder, header, values):
    """The same record as a table, as a NumPy archive and as HDF5."""
    values = np.asarray(values.tolist())
    columns = {header: values, "plus": SHOTS[0], "minus": SHOTS[1]}
    pd.DataFrame(columns).to_csv(folder / "a.csv", index=False)
    np.savez(folder / "a.npz", **columns)
    with h5py.File(folder / "a.h5", "w") as file:
        file.update(columns | {header: values.astype("S") if values.dtype.kind == "U" else values})
    return [(folder / name, header) for name in ("a.csv", "a.npz", "a.h5")]


def files_with_cells(folder, dates):
    """Dates and clock times in the types that NumPy and Excel have for them."""
    np.savez(folder / "b.npz", plus=SHOTS[0], minus=SHOTS[1], date=dates, clock=dates - dates[0])
    book = openpyxl.Workbook()
    book.active.append(["date", "clock", "plus", "minus"])
    for row in zip(dates.to_pydatetime(), dates.time, *SHOTS, strict=True):
        book.active.append(row)
    book.save(folder / "b.xlsx")
    return [(folder / name, time) for name in ("b.npz", "b.xlsx") for time in ("date", "clock")]


# The records pass midnight, the end of a year, and the start of summer time in Berlin.
STARTS = ["2025-03-04 23:50:00", "2024-12-31 23:50:00", "2025-03-30 00:50:00"]


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:Day and month are ambiguous")
@settings(max_examples=3)
@given(st.sampled_from(STARTS), st.integers(0, 500), st.integers(1, 9), st.booleans())
def test_every_form_of_the_times_gives_one_result(
    tmp_path_factory, start, delay, cycle, is_newest_first
):
    folder, seconds = tmp_path_factory.mktemp("forms"), cycle * np.arange(COUNT)
    seconds = seconds[::-1] if is_newest_first else seconds
    dates = pd.Timestamp(start) + pd.to_timedelta(delay + seconds, "s")
    expected = measured.stability(*SHOTS, seconds)

    def check(files):
        """The files must hold equal shots, so that one analysis serves them all."""
        shots, *others = (pb.read_shots(path, time=time, unit="auto") for path, time in files)
        assert_same(measured.stability(**shots), expected)
        for other in others:
            np.testing.assert_equal(dict(other), dict(shots))

    for header, form in FORMS:
        check(files_with(folder, header, form(dates)))
    for file in files_with_cells(folder, dates):
        check([file])
    for form in IN_PYTHON:
        assert_same(measured.stability(*SHOTS, form(dates)), expected)


def test_shot_files_may_hold_dates(folder):
    dates = pd.date_range("2025-03-14 23:59:50", periods=12, freq="3s")
    for number, date in enumerate(dates.strftime("%Y%m%dT%H%M%S")):
        with h5py.File(f"{number}.h5", "w") as file:
            file.attrs.update({"run time": date, "plus": 0.5, "minus": 0.25})
    np.testing.assert_array_equal(pb.read_shots("*.h5", time="run time")["time"], dates)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "order", [np.arange(COUNT)[::-1], np.random.default_rng(0).permutation(COUNT)]
)
def test_newest_first_and_shuffled_records_need_no_warning(order):
    assert_same(
        measured.stability(*SHOTS[:, order], SECONDS[order]), measured.stability(*SHOTS, SECONDS)
    )


@pytest.mark.parametrize(("step", "row"), [(1, 101), (-1, 300)])
def test_seconds_of_the_day_pass_midnight(step, row):
    time = (SECONDS[::step] - 300) % 86400
    with pytest.warns(UserWarning, match=f"steps back in row {row}, by a day"):
        assert_same(
            measured.stability(*SHOTS[:, ::step], time), measured.stability(*SHOTS, SECONDS)
        )
    assert time.max() < 86400  # The caller's array is left alone.


def test_runs_that_are_joined_out_of_order_are_sorted_with_a_warning():
    with pytest.warns(UserWarning, match="steps back in row 151. The shots are sorted"):
        found = measured.stability(*np.roll(SHOTS, 150, axis=1), np.roll(SECONDS, 150))
    assert_same(found, measured.stability(*SHOTS, SECONDS))


@pytest.mark.parametrize("strays", [{0: 0}, {399: 4e9}, {7: 0, 200: 1.8e9}])
def test_stray_times_are_left_out(strays):
    time, rows = 1.7e9 + SECONDS, list(strays)
    time[rows] = list(strays.values())
    with pytest.warns(UserWarning, match=rf"left out: rows? {rows[0] + 1}\b") as caught:
        found = measured.stability(*SHOTS, time)
    assert (len(caught), np.flatnonzero(found.time.isnull()).tolist()) == (1, rows)
    assert_same(found, measured.stability(*np.delete(SHOTS, rows, 1), np.delete(time, rows)))


@pytest.mark.parametrize(
    ("unit", "time"),
    [
        *[(u, (1.7e9 + SECONDS) * n) for u, n in {"ms": 1e3, "us": 1e6, "ns": 1e9}.items()],
        ("d", 45720 + SECONDS / 86400),
    ],
)
def test_numbers_that_can_hardly_be_seconds(unit, time):
    with pytest.warns(UserWarning, match=rf"hardly be seconds.* --unit {unit}\."):
        measured.stability(*SHOTS, time)


@pytest.mark.parametrize("count", [999, 1000])
@pytest.mark.parametrize("cycle", [0.1, 0.4, 0.5, 2 / 3, 1.5])
def test_stamps_in_whole_seconds_give_the_period_and_the_cycle(cycle, count):
    seconds = 0.55 + cycle * np.arange(count)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = measured.stability(*shots_at(seconds, 90 * cycle), np.floor(seconds))
    assert 1 / found.peak_frequency == pytest.approx(90 * cycle, rel=0.02)
    assert found.tau[0] == pytest.approx(cycle, rel=1e-4)
    assert any("share a time" in str(each.message) for each in caught) == (cycle < 1)


@given(st.floats(0.01, 100), st.booleans())
def test_the_cycle_does_not_depend_on_whether_the_count_is_even(ratio, is_long_first):
    times = np.cumsum(np.resize([1, ratio] if is_long_first else [ratio, 1], 401))
    assert count_cycles(times[:-1])[0] == pytest.approx(count_cycles(times)[0], rel=1e-4)


def test_the_command_selects_shots_and_names_the_files_rows(cli, folder):
    time = 1.7e12 + 1e3 * SECONDS
    time[20] = 0
    columns = {"t (ms)": time, "run": np.resize(["a", "b"], COUNT), "p": SHOTS[0], "m": SHOTS[1]}
    pd.DataFrame(columns).to_csv("a.csv", index=False)
    _, out, err = cli("stability a.csv --time 1 --select run=a --json")
    assert (len(json.loads(out)["theta"]), json.loads(out)["tau"][0]) == (200, 6)
    for said in ("Read 200 shots with run=a", "in ms, as the file states", "left out: row 21."):
        assert said in err
    _, out, err = cli("stability a.csv --time 1 --select run=b --unit s --json")
    assert (json.loads(out)["tau"][0], "in s, from --unit" in err) == (6000, True)
    assert "Name that column with --time" in cli("stability a.csv --unit h").err


@pytest.mark.parametrize(
    ("arguments", "period", "said"),
    [
        ("iso-times.csv --time time", 293, ""),
        ("header-ms.csv --time 1", 293, "in ms, as the file states"),
        ("mjd.csv --time MJD", 293, "in d, as the file states"),
        ("minutes-since.nc --time time", 5860, "in min, as the file states"),
        ("robot-log.csv --time %time --plus x", 301e9, "--unit ns"),
        ("robot-log.csv --time %time --plus x --unit ns", 301, ""),
        ("stray-time.csv --time time", 293, "row 1."),
        ("whole-seconds.csv --time time", 101, "share a time"),
        ("alternating.csv --time time", 6, ""),
        ("midnight-wrap.csv --time time", None, "row 201, by a day"),
        ("clock-restart.csv --time time", None, "row 151."),
        ("date-and-time.csv --time Time", None, "--time Date,Time"),
        ("date-and-time.csv --time Date", None, "--time Date,Time"),
        ("packed-clock.csv --time time", None, "--time-format"),
        ("packed-clock.csv --time time --time-format %H%M%S", 896, ""),
        ("file-stamps.csv --time time", None, "--time-format"),
        ("file-stamps.csv --time time --time-format %Y%m%d_%H%M%S", 896, ""),
        ("zone-name.csv --time time", 896, ""),
    ],
)
def test_files_as_laboratories_write_them(cli, inputs, arguments, period, said):
    name, _, options = arguments.partition(" ")
    _, out, err = cli("stability", inputs / name, options, "--json")
    assert said in err.replace('"', "")  # On Windows, a comma gets quotes.
    if period:
        assert 1 / json.loads(out)["peak_frequency"] == pytest.approx(period, rel=0.002)


@pytest.mark.parametrize("kind", [str, object])
def test_text_that_is_no_time_is_referred_to_the_reader(kind):
    with pytest.raises(pb.InputError, match="give read_shots a time_format"):
        measured.stability(*SHOTS, np.array(["20250614_112000"] * COUNT, kind))


def test_a_record_of_two_days(cli, inputs):
    out = cli("stability", inputs / "date-and-time.csv", "--time Date,Time").out
    assert "record of 96,285 s" in out


def test_lost_shots_leave_an_oscillation_its_size(cli, inputs):
    out = cli("stability", inputs / "lost-shots.csv", "--time time --json").out
    assert json.loads(out)["peak_amplitude"] == pytest.approx(0.030, abs=0.0005)
