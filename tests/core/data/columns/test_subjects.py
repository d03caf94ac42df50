import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tlals_core import InputError, complete
from tlals_core.data.in_memory import InMemory

START = pd.Timestamp("2024-05-01")


def visits():
    rng = np.random.default_rng(0)
    minutes = np.cumsum(rng.integers(20, 90, (4, 8)), axis=1).ravel()
    pulse = np.repeat([55.0, 150, 85, 120], 8) + minutes / 100
    times = START + pd.to_timedelta(minutes, "min")
    return pd.DataFrame({"who": np.repeat(list("ABCD"), 8), "when": times, "pulse": pulse})


FORMS = {
    "by time": lambda frame: frame.sort_values("when"),
    "numbered, by time": lambda frame: frame.assign(who=frame.index // 8).sort_values("when"),
    "named once": lambda frame: frame.assign(who=frame["who"].where(frame.index % 8 == 0)),
    "with no times": lambda frame: frame.drop(columns="when"),
    "in the index": lambda frame: frame.set_index(["who", "when"]),
    "as numbers": lambda frame: pd.DataFrame(
        {"patient": frame.index // 8, "day": frame.index % 8, "pulse": frame["pulse"]}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_subject_is_filled_from_its_own_series(form):
    true = FORMS[form](visits())
    gappy = FORMS[form](visits().assign(pulse=lambda f: f["pulse"].drop([0, 7, 8, 19, 31])))
    result = complete(gappy, max_iterations=4)
    assert result.filled.index.equals(true.index)
    assert (result.filled["pulse"] - true["pulse"]).abs().max() < 2.5
    assert "subject" in result.kinds.values()


def test_a_label_that_names_no_series_is_no_subject():
    days = pd.date_range(START, periods=70)
    frame = pd.DataFrame({"day": days.day_name(), "level": np.sin(np.arange(70) / 9)}, days)
    assert np.ptp(InMemory(frame, None, None, None).labels.coordinates[0]) == 69 * 86400


def test_a_column_that_is_called_a_label_is_no_subject():
    assert complete(visits(), kinds={"who": "label"}, ranks=1).kinds["who"] == "label"


def test_hidden_values_do_not_decide_who_is_a_subject():
    frame = visits().sort_values("when")
    hidden = frame[["pulse"]].assign(pulse=frame.index % 3 == 0)
    one, other = (
        InMemory(data, hidden, None, None).labels.coordinates[0]
        for data in (frame, frame.assign(pulse=frame["pulse"].mask(hidden["pulse"], 1e6)))
    )
    assert (one == other).all()


def test_a_row_with_no_time_and_no_value_stays_as_it_is():
    times = [*pd.date_range(START, periods=11), pd.NaT]
    level = [1.5, 2.5, np.nan, *np.arange(4.5, 12), np.nan]
    filled = complete(pd.DataFrame({"time": times, "level": level}), max_iterations=4).filled
    assert filled["level"][2] == pytest.approx(3.5) and np.isnan(filled["level"][11])


def hourly():
    level = pd.Series(np.sin(np.arange(60) / 7), pd.date_range(START, periods=60, freq="h"))
    level.iloc[[0, 1, 10, 11, 12, 20, 21, 22, 23, 40]] = np.nan
    return level.drop(level.index[41:45])


@pytest.mark.parametrize(
    ("longest", "empty"),
    [(3, [20, 21, 22, 23]), ("3h", [20, 21, 22, 23, 40]), (datetime.timedelta(hours=4), [40])],
)
def test_longer_gaps_stay_empty_and_are_counted(longest, empty):
    result = complete(hourly(), max_gap=longest, ranks=1)
    assert list(np.flatnonzero(result.filled.isna())) == empty
    assert [note.value for note in result.notes if note.kind == "long_gaps"] == [str(len(empty))]


def test_gaps_are_measured_along_time_and_within_a_subject():
    cube = xr.DataArray([hourly()] * 2, {"site": [1, 2], "time": hourly().index})
    assert np.isnan(complete(cube, max_gap="240min", ranks=1).tensor).sum() == 2
    frame = visits().assign(pulse=lambda f: f["pulse"].drop([7, 8, 20, 21])).sort_values("when")
    pulse = complete(frame, max_gap=1, ranks=1).filled["pulse"]
    assert list(pulse.index[pulse.isna()]) == [20, 21]


@pytest.mark.parametrize("longest", [0, -2, 1.5, "soon", "6 parsecs", True, "1M"])
def test_a_bad_longest_gap_is_refused(longest):
    with pytest.raises(InputError, match="number of steps, or a time"):
        complete(hourly(), max_gap=longest)


def test_a_duration_needs_dates():
    with pytest.raises(InputError, match="no dates to measure 6h by"):
        complete(hourly().to_numpy(), max_gap="6h")
