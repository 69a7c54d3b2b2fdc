"""Times in several columns or in a stated format, with the name of a zone, or without a year."""

import pickle
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import peac_bench as pb

pytestmark = pytest.mark.filterwarnings("error")

# The clock never steps back, so it does not show that two days have passed.
DATES = pd.DatetimeIndex(
    [
        f"2025-03-{day} 01:0{minute}:03"
        for day, minute in zip([14] * 3 + [16] * 3, range(6), strict=True)
    ]
)


def table(columns, path="a.csv"):
    pd.DataFrame(columns).assign(plus=0.5, minus=0.25).to_csv(path, index=False)
    return path


def times_of(cells, **options):
    return pb.read_shots(table({"t": cells}), time="t", **options)["time"]


def in_columns(**forms):
    return {name: DATES.strftime(form) for name, form in forms.items()}


@pytest.mark.parametrize(
    ("columns", "form"),
    [
        (in_columns(Date="%Y-%m-%d", Time="%H:%M:%S"), None),
        (in_columns(Time="%I:%M:%S %p", Date="%d.%m.%Y"), None),
        (in_columns(Date="%d %b %Y", Time="%H:%M:%S", Zone="GMT"), None),
        (in_columns(Date="%m/%d/%Y", Hour="%H", Minute="%M", Second="%S"), None),
        (in_columns(Date="%Y-%m-%d 00:00:00", Time="%H:%M", t_s="%S"), None),
        (in_columns(Date="%Y%m%d", Time="%H%M%S"), "%Y%m%d %H%M%S"),
        (in_columns(Y="%Y", DOY="%j", Time="%Hh%Mm%S"), "%Y %j %Hh%Mm%S"),
        (in_columns(t="%H:%M:%S %d.%m.%Y"), "%H:%M:%S %d.%m.%Y"),
        (in_columns(t="run_%Y%m%d_%H%M%S.h5"), "run_%Y%m%d_%H%M%S.h5"),
        ({"t": DATES.strftime("%Y%m%d%H%M%S").astype(int)}, "%Y%m%d%H%M%S"),
        (in_columns(Date="%y%m%d") | {"t": DATES.strftime("%H%M%S").astype(int)}, "%y%m%d %H%M%S"),
    ],
)
def test_every_kind_of_file_gives_the_dates(folder, columns, form):
    frame = pd.read_csv(table(columns))
    arrays = {name: np.array(frame[name].tolist()) for name in frame}
    np.savez("a.npz", **arrays)
    for row in range(len(frame)):
        with h5py.File(f"{row}.h5", "w") as file:
            file.attrs.update({name: values[row].item() for name, values in arrays.items()})
    for path in ("a.csv", "a.npz", "*.h5"):
        for time in (list(columns), ",".join(columns)):
            assert_array_equal(pb.read_shots(path, time=time, time_format=form)["time"], DATES)


def test_the_cells_of_a_workbook_and_the_types_of_numpy(folder):
    book = openpyxl.Workbook()
    for row in [["Date", "Time", "a", "b"], *([d.date(), d.time(), d.day, 0.5] for d in DATES)]:
        book.active.append(row)
    book.save("a.xlsx")
    days = DATES.normalize()
    np.savez("a.npz", Date=days, Time=DATES - days, a=np.ones(6), b=np.ones(6))
    for path in ("a.xlsx", "a.npz"):
        shots = pb.read_shots(path, plus="a", minus="b", time=[1, "Time"])
        assert_array_equal(shots["time"], DATES)
        assert shots.origins["time"] == "'Date' (column 1) with 'Time' (column 2)"


def test_a_count_of_days_and_a_gap(folder):
    table({"Day": [1, 2, 4, None], "Time": ["23:00:00", "01:00:00", "01:00:00", "02:00:00"]})
    hours = pb.read_shots("a.csv", time="Day,Time", unit="auto")["time"] / 3600
    assert_array_equal(hours, [47, 49, 97, np.nan])


def test_a_name_may_hold_a_comma(folder):
    table({"t, s": [1, 2], "t": [3, 4], "s": [5, 6]})
    assert pb.read_shots("a.csv", time="t, s")["time"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("cells", "form", "seconds"),
    [
        ([235958, 5, 10203], "%H%M%S", [86398, 86405, 90123]),
        (["92000.25", "", "92001", "92001,5"], "%H%M%S.%f", [33600.25, np.nan, 33601, 33601.5]),
        (["12:30.5", "12:33.5"], "%M:%S.%f", [750.5, 753.5]),
        (["12:30", "12:33"], "%H:%M", [45000, 45180]),
        (["12:00:00:250"], "%H:%M:%S:%f", [43200.25]),
    ],
)
def test_a_format_without_a_date_gives_clock_times(folder, cells, form, seconds):
    assert_array_equal(times_of(cells, time_format=form, unit="auto"), seconds)


def test_a_format_settles_day_and_month(folder):
    found = times_of(["03/04/2025", "03/05/2025"], time_format="%d/%m/%Y")
    assert_array_equal(found, np.array(["2025-04-03", "2025-05-03"], "M"))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"t": ["20250614_112000"] * 2}, {}),
        ({"t": ["12:30.5"] * 2}, {}),
        ({"t": ["14.03. 11:20"] * 2}, {}),
        ({"t": ["2025-03-14", "2025-13-03"]}, {}),
        ({"t": ["Jun 14 2025 11:20", "Jun 14 11:21"]}, {}),
        ({"t": ["11:20:00 14.03.2025", "11:20:00 15.03.2025"]}, {}),
        ({"t": ["11:20:00 2025-03-14", "11:20:00 2025-03-15"]}, {}),
        ({"t": ["8:00:00", "22:00:00", "9:00:00", "15:00:00"]}, {}),
        ({"t": ["2025-03-14 10:00:00 CST", "2025-03-14 10:00:00 XYZ"]}, {}),
        ({"t": ["112000", "now"]}, {"time_format": "%H%M%S"}),
        ({"t": ["2025", "today"]}, {"time_format": "%Y"}),
        *[({"t": [1, 2]}, {"time_format": bad}) for bad in ("", "HHMMSS", "%q", "%H%H", "%H%", 5)],
        ({"t": [1, 2]}, {"time": None, "time_format": "%H"}),
        ({"d": ["2025-03-14"] * 2, "t": [112000, 112010]}, {"time": "d,t"}),
        ({"day": [20250314] * 2, "t": ["11:20:00"] * 2}, {"time": "day,t"}),
        ({"d": ["a", "b"], "t": ["c", "d"]}, {"time": "d,t"}),
        ({"t": ["11:20:00"] * 2}, {"time": "t,t"}),
    ],
)
def test_every_refusal_names_the_option(folder, columns, options):
    with pytest.raises(pb.InputError, match="--time-format") as refusal:
        pb.read_shots(table(columns), **{"time": "t"} | options)
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_a_command_without_that_option_does_not_name_it(cli):
    status, _, err = cli("magnetometry", table({"T": ["3ms", "4ms"]}), "--time T")
    assert (status, "'3ms'" in err, "--time-format" in err) == (2, True, False)


@pytest.mark.parametrize(
    "days",
    [
        in_columns(Date="%Y-%m-%d"),
        in_columns(when="%d.%m.%Y"),
        in_columns(when="%b %d"),
        in_columns(when="%Y%m%d"),
        in_columns(Day="%d"),
        in_columns(stamp="%Y-%m-%dT%H:%M:%S"),
    ],
)
def test_a_clock_beside_its_dates_is_warned_of(folder, days):
    [name] = days
    table(days | in_columns(Time="%H:%M:%S", packed="%H%M%S"))
    for row in range(len(DATES)):
        pd.read_csv("a.csv")[row : row + 1].to_csv(f"{row}.txt", index=False)
    for path in ("a.csv", "*.txt"):
        for time, form in {"Time": None, "packed": "%H%M%S"}.items():
            with pytest.warns(UserWarning, match=f"in row 4, .* lost.* --time .?{name},{time}"):
                pb.read_shots(path, time=time, time_format=form)
    assert len(pb.read_shots("a.csv", time="Time", rows="4:")["time"]) == 3


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d", "%Y-%m-%d %H:%M:%S"])
@pytest.mark.parametrize("pause", [0, 1])
def test_midnight_is_warned_of_only_if_a_day_is_lost(folder, recwarn, form, pause):
    dates = pd.date_range("2025-03-31 23:58:00", periods=12, freq="20s")
    dates += pd.to_timedelta((dates.day == 1) * pause * 25, "h")
    elapsed = (dates - dates[0]).total_seconds()
    table({"Date": dates.strftime(form), "Time": dates.time, "t": elapsed, "T_ms": elapsed % 7})
    for time in ("Time", "t", "T_ms"):
        pb.read_shots("a.csv", time=time, unit="auto")
    assert ["Date,Time" in str(each.message) for each in recwarn] == [True] * pause


def test_seconds_of_the_day_beside_their_dates(folder):
    table(in_columns(Date="%Y-%m-%d") | {"t": [0, 30, 60, 4000, 4030, 4060]})
    with pytest.warns(UserWarning, match="in row 4, .* --time .?Date,t"):
        pb.read_shots("a.csv", time="t", unit="s")
    found = pb.read_shots("a.csv", time="Date,t", unit="s")["time"]
    assert (found[3] - found[0]) / np.timedelta64(1, "s") == 2 * 86400 + 4000


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Berlin", "2025-10-26 01:00"),
        ("Europe/London", "2025-03-30 01:00"),
        ("America/Chicago", "2025-11-02 07:00"),
        ("America/Los_Angeles", "2025-03-09 10:00"),
        ("Australia/Adelaide", "2025-04-05 16:30"),
    ],
)
@pytest.mark.parametrize(
    ("form", "is_stated"),
    [
        ("%Y-%m-%d %H:%M:%S %Z", False),
        ("%a %b %d %H:%M:%S %Z %Y", False),
        ("%Y/%m/%d %I:%M:%S %p %Z", False),
        ("%Y-%m-%d %H:%M:%S %z %Z", False),
        ("%Y-%m-%d %H:%M:%S %Z%z", False),
        ("%Y%m%d_%H%M%S%Z", True),
        ("%Y-%m-%d %H:%M:%S %Z", True),
    ],
)
def test_names_of_zones_across_a_change_of_the_clocks(folder, zone, change, form, is_stated):
    dates = pd.Timestamp(change) + pd.to_timedelta([-10, 10], "min")
    cells = dates.tz_localize("UTC").tz_convert(zone).strftime(form)
    assert_array_equal(times_of(cells, time_format=form if is_stated else None), dates)


def test_a_zone_that_is_not_known_leaves_the_times_as_they_are_written(folder):
    cells = DATES.strftime("%Y-%m-%d %H:%M:%S CST")
    with pytest.warns(UserWarning, match="zone CST .* not converted"):
        assert_array_equal(times_of(cells), DATES)
    assert pb.read_shots("a.csv", by="t")["by"].tolist() == cells.tolist()


@pytest.mark.parametrize("form", [None, "%b %d %H:%M"])
@pytest.mark.parametrize(
    ("days", "steps", "said"),
    [
        (["Jun 14", "Jun 15"], [1], None),
        (["Mar 10", "Mar 11", "Dec 11"], [1, 275], None),
        (["Feb 28", "Feb 29", "Mar 01"], [1, 1], None),
        (["Feb 28", "Mar 01"], [1], "28 days"),
        (["Dec 31", "Jan 01"], [1], "New Year in row 2"),
        (["Dec 31", "Jan 01", "Feb 29"], [1, 59], "New Year in row 2"),
        (["Jan 02", "Jan 01", "Dec 31"], [-1, -1], "New Year in row 3. They run backwards"),
        (["Jun 14", "Jun 15", "Apr 15"], [1, -61], "run backwards in row 3"),
    ],
)
def test_dates_without_a_year(folder, recwarn, form, days, steps, said):
    found = times_of([f"{day} 11:20" for day in days], time_format=form)
    assert (np.diff(found) / np.timedelta64(1, "D")).tolist() == steps
    assert [said in str(each.message) for each in recwarn] == [True] * bool(said)


@given(st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)))
def test_packed_digits_come_back(tmp_path_factory, date):
    path = Path(tmp_path_factory.getbasetemp(), "packed.csv")
    table({"d": [f"{date:%y%m%d}".lstrip("0")], "t": [f"{int(f'{date:%H%M%S}')}.{date:%f}"]}, path)
    found = pb.read_shots(path, time="d,t", time_format="%y%m%d %H%M%S.%f")["time"]
    assert found.tolist() == [date]
