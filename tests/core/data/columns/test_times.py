import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tlals_core.data.files import open_data
from tlals_core.data.in_memory import InMemory

HOURS = [0, 1, 2, 2, 5, 6, 7, 30, 31, 32]
TIMES = pd.Timestamp("2023-12-31 21:00") + pd.to_timedelta(HOURS, "h")
LEVEL = np.where(np.arange(10) == 4, np.nan, 1.5 * np.array(HOURS))


def labels_of(data):
    return InMemory(data, None, None, None).labels


FORMS = {
    "dates": {"when": TIMES},
    "text": {"when": TIMES.strftime("%d.%m.%Y %H:%M")},
    "minutes": {"TIMESTAMP_START": TIMES.strftime("%Y%m%d%H%M").astype(int)},
    "hours": {"MESS_DATUM": TIMES.strftime("%Y%m%d%H").astype(int)},
    "seconds as text": {"x": TIMES.strftime("%Y%m%d%H%M%S")},
    "basic ISO": {"x": TIMES.strftime("%Y%m%dT%H%M")},
    "since 1970": {"timestamp": (TIMES - pd.Timestamp(0)).total_seconds()},
    "date and clock": {"Date": TIMES.strftime("%Y-%m-%d"), "Time": TIMES.strftime("%H:%M")},
    "date and hour": {"date": TIMES.strftime("%Y%m%d").astype(int), "hour": TIMES.hour},
    "parts": {"YY": TIMES.year, "MM": TIMES.month, "DD": TIMES.day, "hh": TIMES.hour, "mm": 0},
    "no year": {"month": TIMES.strftime("%b"), "day": TIMES.day, "hour": TIMES.hour},
    "day of year": {"Year": TIMES.year, "DoY": TIMES.day_of_year, "Hour": TIMES.hour},
    "nanoseconds": {"unix": TIMES.as_unit("ns").astype(int)},
    "a spreadsheet's": {"Date": (TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)},
    "short years": {"date": TIMES.strftime("%y%m%d%H%M").astype(int)},
    "parted by _": {"x": TIMES.strftime("%Y%m%d_%H%M")},
    "no minutes": {"x": TIMES.strftime("%Y-%m-%d %H")},
    "a zone's name": {"x": TIMES.strftime("%Y/%m/%d %H:%M CET")},
    "24:00": {"x": TIMES.strftime("%Y-%m-%d %H:%M").str.replace("2024-01-01 00", "2023-12-31 24")},
    "SAS": {"x": TIMES.strftime("%d%b%Y:%H:%M:%S")},
    "C": {"x": TIMES.strftime("%a %b %e %H:%M:%S %Y")},
    "a clock with points": {"x": TIMES.strftime("%d/%m/%Y"), "y": TIMES.strftime("%H.%M.%S")},
    "a bare clock": {"date": TIMES.normalize(), "time": TIMES.strftime("%H%M%S").astype(int)},
    "elapsed hours": {"x": [f"{hour}:00:00" for hour in HOURS]},
    "durations": {"elapsed": TIMES - TIMES[0]},
}


@pytest.mark.parametrize("form", FORMS)
def test_times_in_any_form_reach_the_fit_in_seconds(form):
    labels = labels_of(pd.DataFrame({**FORMS[form], "level": LEVEL}))
    assert labels.time_mode == 0
    assert list(labels.coordinates[0] / 3600) == HOURS


@pytest.mark.parametrize("form", ["no minutes", "a zone's name", "C"])
def test_the_spaces_in_a_time_do_not_part_cells(form, tmp_path):
    pd.DataFrame({**FORMS[form], "level": LEVEL}).to_csv(tmp_path / "a.csv", index=False)
    assert (
        list(labels_of(open_data(tmp_path / "a.csv").read("table")).coordinates[0] / 3600) == HOURS
    )


@pytest.mark.parametrize(
    ("periods", "days"),
    [
        (["2023Q3", "2023-Q4", "Q2 2024"], [0, 92, 275]),
        (["2020-W52", "2020-W53", "2021-W02"], [0, 7, 21]),
        (["2023M12", "2024M01", "2024 Mar"], [0, 31, 91]),
    ],
)
def test_quarters_weeks_and_months_are_times(periods, days):
    labels = labels_of(pd.DataFrame({"x": periods, "level": [1.5, np.nan, 2]}))
    assert list(labels.coordinates[0] / 86400) == days


def test_an_axis_that_counts_hours_is_time():
    labels = labels_of(xr.DataArray(LEVEL, {"lead": ("lead", HOURS, {"units": "hours"})}))
    assert labels.time_mode == 0 and list(labels.coordinates[0] / 3600) == HOURS


def test_times_that_cannot_be_read_are_named():
    frame = pd.DataFrame({"time": TIMES.strftime("%Y年%m月%d日 %H時"), "level": LEVEL})
    (note,) = InMemory(frame, None, None, None)._survey.notes
    assert note.startswith("The column time could not be read as times")


@pytest.mark.parametrize("start", ["2024-03-31", "2024-10-27"])
def test_zoned_times_are_on_the_local_clock(start, tmp_path):
    times = pd.date_range(start, periods=10, freq="h", tz="Europe/Berlin", name="time")
    series = pd.Series(LEVEL, times, name="level")
    series.to_csv(tmp_path / "zoned.csv")
    read = open_data(tmp_path / "zoned.csv").read("table")
    array = xr.DataArray(LEVEL, {"time": times})
    for data in (series, series.reset_index(), read, array):
        labels = labels_of(data)
        assert labels.time_mode == 0
        assert list(labels.coordinates[0] / 3600) == list(times.hour)


def test_numbers_that_are_no_times_give_no_time_mode():
    frame = pd.DataFrame({"population": 19_000_000 + 7919 * np.arange(10), "level": LEVEL})
    labels = labels_of(frame.assign(time=[3.1, 9, 2, 7, 4, 4.5, 8, 1, 6, 5]))
    assert labels.time_mode is None and labels.coordinates[0] is None
    laps = [f"{minutes}:30:05" for minutes in (3, 9, 2, 7, 4, 5, 8, 1, 6, 0)]
    assert labels_of(frame.assign(time=laps)).time_mode is None
