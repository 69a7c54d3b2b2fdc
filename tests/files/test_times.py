"""Dates, clock times, and the units that files state."""

import warnings

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import peac_bench as pb
from tests.support import python


@pytest.fixture
def read(folder):
    """Read a table with these times, or labels, in its first column."""

    def read(cells, header="t,a,b", role="time", **more):
        rows = (f'"{cell}",0.5,0.25' for cell in cells)
        (folder / "a.csv").write_text("\n".join([header, *rows]), "utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return pb.read_shots("a.csv", plus=2, minus=3, **{role: 1}, **more)[role]

    return read


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14T23:50:01.5",
        "2025-03-15 00:50:01,5+01:00",
        "2025-03-14 23:50:01.5 UTC",
        "2025-03-15 00:50:01.5 GMT+1",
        "2025/3/14 23:50:01.500",
        "20250314T235001.5Z",
        "14.03.2025, 23:50:01,5",
        "3/14/2025 11:50:01.5 PM",
        "3/14/25 23:50:01.5",
        "14-Mar-2025 23:50:01.5",
        "Fri Mar 14 23:50:01.5 2025",
    ],
)
@pytest.mark.parametrize("unit", [None, "auto"])
def test_dates_come_as_datetime64(read, cell, unit):
    expected = np.array(["NaT", "2025-03-14T23:50:01.5", "NaT"], "M8[ms]")
    assert_array_equal(read(["", cell, "n/a"], unit=unit), expected)


def test_one_order_of_day_and_month_holds_for_all_rows(read):
    assert_array_equal(
        read(["12/03/2025", "13/03/2025"]), np.array(["2025-03-12", "2025-03-13"], "M")
    )
    assert_array_equal(
        read(["03/12/2025", "03/13/2025"]), np.array(["2025-03-12", "2025-03-13"], "M")
    )


@pytest.mark.parametrize("cells", [["04/03/2025", "05/03/2025"], ["03/04/2025", "03/05/2025"]])
def test_an_ambiguous_order_is_reported_with_the_reading_that_is_taken(read, cells):
    with pytest.raises(UserWarning, match=r"Day and month are ambiguous .* read as 2025-03-04"):
        read(cells)


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["23:59:58", "0:00:01", "", "00:00:04.5"], [86398, 86401, np.nan, 86404.5]),
        (["00:00:01", "23:59:58", "23:59:55"], [86401, 86398, 86395]),
        (["00:00:01", "23:59:55", "00:00:04", "23:59:58"], [86401, 86395, 86404, 86398]),
        (["11:59:58 PM", "12:00:01 AM"], [86398, 86401]),
        (["08:00:00", "21:00:00"], [28800, 75600]),
        (["25:00:00", "1 day, 2:00:00", "0:00:01"], [90000, 93600, 1]),
        (["12:00:00", "20:00:00", "4:00:00", "12:00:00"], [43200, 72000, 100800, 129600]),
    ],
)
def test_clock_times_pass_midnight(read, cells, seconds):
    assert_array_equal(read(cells) / np.timedelta64(1, "s"), seconds)
    assert_array_equal(read(cells, unit="auto"), seconds)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2025-03-14", "2025-13-03"], "row 2: cannot read '2025-13-03' as a time"),
        (["13/03/2025", "14/03/2025", "03/15/2025"], "row 3: cannot read '03/15/2025'"),
        (["2025-03-14 10:00:00", "10:00:03"], "row 2"),
        (["2025-03-14 10-15-00"], "row 1"),
        (["10:00:00", "25:61:00 PM"], "row 2"),
        (["14 Mar 2025", "3s"], "row 2"),
        (["12:30.5", "12:33.5"], "line 2: '12:30.5'"),
        (["3s", "6s"], "line 2: '3s'"),
        (["8:00:00", "22:00:00", "9:00:00", "15:00:00"], "leave the day of each shot open"),
    ],
)
def test_what_is_no_time_is_refused(read, cells, message):
    with pytest.raises(ValueError, match=message):
        read(cells)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        *[(name, 1e-3) for name in ("Time (ms)", "t/ms", "T_ms", "timeMs", "t [mS] raw", "millis")],
        *[(name, 1) for name in ("t", "d", "time of day", "seconds_of_day", "items", "Time (s)")],
        ("t in µs", 1e-6),
        ("Time (minutes since 12:00)", 60),
        ("elapsed_h", 3600),
        ("MJD", 86400),
        ("時間（ms）", 1e-3),
        ("t,a,b\nms", 1e-3),
        ("t,a,b\n# (Hours)", 3600),
    ],
)
def test_a_header_states_the_unit(read, header, seconds):
    header += ",V,V" if "\n" in header else ",a,b"
    assert read([2, 3], header, unit="auto").tolist() == [2 * seconds, 3 * seconds]
    assert read([2, 3], header, unit="minutes").tolist() == [120, 180]
    assert read([2, 3], header).tolist() == [2, 3]


def test_an_unknown_unit_is_not_passed_over(read):
    with pytest.raises(UserWarning, match=r"'10 ms'.* no known unit"):
        read([2, 3], "t (10 ms),a,b", unit="auto")
    with pytest.raises(ValueError, match="Unknown unit 'weeks'"):
        read([2, 3], unit="weeks")


@pytest.mark.parametrize("units", ["ms", np.bytes_("milliseconds since 2025-03-04"), ["ms"]])
def test_an_attribute_states_the_unit_in_one_file_or_in_many(folder, units):
    for name, time in {"all.hdf": [0, 500, 1000], "0.h5": 0, "1.h5": 500, "2.h5": 1000}.items():
        with h5py.File(name, "w") as file:
            file.update(signal=np.ones_like(time), t=time)
            file["t"].attrs["units"] = units
    for path in ("all.hdf", "*.h5"):
        assert pb.read_shots(path, signal=True, time="t", unit="auto")["time"].tolist() == [
            0,
            0.5,
            1,
        ]


def test_dates_may_run_along_an_axis(folder):
    np.save("a.npy", np.ones((2, 3)))
    days = np.array(["2025-03-04", "2025-03-05"], "M")
    for times in (days, days.astype(str)):
        assert_array_equal(pb.read_shots("a.npy", signal=True, times=times)["time"], days.repeat(3))


def test_labels_are_dates_only_if_that_is_certain(read):
    days = np.array(["2025-03-14", "NaT", "2025-04-01"], "M8[D]")
    assert_array_equal(read(["14.03.2025", "", "01.04.2025"], role="by"), days)
    for labels in (["1.1.2", "1.1.3"], ["04/03/2025", "05/03/2025"], ["2025-03-14", "2025-03-14b"]):
        assert read(labels, role="by").tolist() == labels


def test_pandas_is_loaded_only_for_dates(folder):
    (folder / "a.csv").write_text("t (ms),run,plus,minus\n1,a,0.5,0.25\n")
    read = "pb.read_shots('a.csv', time=1, by='run', select='run=a', unit='auto')"
    with python("-c", f"import sys, peac_bench as pb; {read}; print('pandas' in sys.modules)") as p:
        assert p.communicate()[0] == "False\n"


@pytest.mark.parametrize("cells", [["1", "3ms"], ["00:00:01", "soon"]])
def test_a_time_format_is_advised_only_where_it_applies(read, cells):
    with pytest.raises(pb.InputError, match="--time-format"):
        read(cells)
    with pytest.raises(pb.InputError, match=cells[1]) as refusal:
        read(cells, role="delay")
    assert "--time-format" not in str(refusal.value)


@pytest.mark.parametrize("values", ["times", "delays"])
def test_no_time_format_is_advised_for_values_that_are_given(read, values):
    with pytest.raises(pb.InputError, match="cannot read 'soon'") as refusal:
        read([1, 2], role="by", **{values: ["00:00:01", "soon"]})
    assert "--time-format" not in str(refusal.value)
