"""Time has cycles and memory."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from tlals_core import complete
from tlals_core.fitting import holding_back
from tlals_core.fitting.lookalikes import Lookalikes, gap_kinds
from tlals_core.fitting.time.folding import Folding
from tlals_core.fitting.time.lags import _Autoregression

HOURS = pd.date_range("2024-03-18", periods=24 * 21, freq="h")


@pytest.fixture(autouse=True)
def two_folds_to_be_quick(monkeypatch):
    monkeypatch.setattr(holding_back, "MOST_FOLDS", 2)


def rng(seed=0):
    return np.random.default_rng(seed)


def visitors(times):
    hour = np.asarray(times.hour + times.minute / 60)
    return 20 + 80 * np.exp(-((hour - 13) ** 2) / 8) + rng().normal(0, 1, len(times))


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize(
    "times",
    [
        HOURS,
        HOURS[(HOURS.hour >= 7) & (HOURS.hour < 21) & (HOURS.day_of_week < 5)][3:],
        HOURS.append(HOURS[::50]).sort_values(),
        HOURS + pd.to_timedelta(rng().integers(-3, 4, len(HOURS)), "min"),
        HOURS.tz_localize("UTC").tz_convert("Europe/Berlin"),
        HOURS[rng().permutation(len(HOURS))],
    ],
    ids=["even", "office hours", "repeated", "uneven", "summer time", "shuffled"],
)
def test_a_missing_day_of_one_column_gets_its_cycle(times):
    right = pd.Series(visitors(times), times)
    gap = np.isin(times.day, (21, 3))
    result = complete(right.mask(gap))
    assert "folded by day" in result.message
    assert rmse((result.filled.to_numpy() - right.to_numpy())[gap]) < 2
    np.testing.assert_allclose(result.model.to_tensor()[gap], result.tensor[gap], atol=1e-4)
    low, high = pickle.loads(pickle.dumps(result)).interval(0.9)
    assert ((low < high) == gap).all()


def test_a_missing_sunday_is_filled_as_a_sunday():
    times = pd.date_range("2024-01-01", periods=24 * 42, freq="h")
    right = pd.Series(visitors(times) * np.where(times.day_of_week < 5, 1, 0.3), times)
    gap = np.isin(times.day_of_year, (14, 24))
    result = complete(right.mask(gap))
    assert "by day and week, into 6 × 7 × 24" in result.message
    assert rmse((result.filled - right)[gap]) < 2


def test_a_time_dimension_is_folded_by_the_year_wherever_it_lies():
    months = pd.date_range("2001", periods=120, freq="MS")
    seasons = np.abs(np.asarray(months.month) - 7.0)[:, None]
    right = np.arange(1, 4.0)[:, None, None] * seasons + [0, 5] + rng().normal(0, 0.1, (3, 120, 2))
    data = xr.DataArray(right, {"time": months}, ("lat", "time", "lon"))
    result = complete(data.where((months.year != 2005)[:, None]))
    assert "folded by year, into 10 × 12" in result.message
    assert rmse((result.filled - data).values[:, 48:60]) < 0.2


def test_two_years_are_enough_to_fill_a_summer():
    days = pd.date_range("2021-01-01", periods=730)
    right = pd.Series(
        np.sin(np.pi * days.day_of_year / 365) ** 8 + rng().normal(0, 0.01, 730), days
    )
    result = complete(right.mask(gap := (days > "2022-05-15") & (days < "2022-08-15")))
    assert "folded by year" in result.message and rmse((result.filled - right)[gap]) < 0.05


def test_a_period_is_found_without_dates_and_none_in_a_random_walk():
    steps = np.arange(900)
    gap = steps % 200 > 170
    right = (steps % 37 < 9) + rng().normal(0, 0.05, 900)
    result = complete(right, gap)
    assert "folded by 37 steps" in result.message
    assert rmse((result.tensor - right)[gap]) < 0.08
    assert "folded" not in complete(rng().normal(size=900).cumsum(), gap).message


def test_a_sensor_downstream_is_filled_from_what_passed_earlier():
    flow = lfilter([1], [1, -0.8], rng().normal(size=604))
    right = np.column_stack([flow[4:], flow[2:-2], flow[:-4]]) + rng(1).normal(0, 0.05, (600, 3))
    gap = (np.arange(600)[:, None] + [0, 30, 60]) % 100 < 12
    result = complete(pd.DataFrame(right).mask(gap))
    assert result.sources["lags"] > 0.8
    assert rmse((result.tensor - right)[gap]) < 0.2


def test_the_bands_are_the_precision_among_a_series_own_gaps():
    values = rng().normal(size=(40, 2)).astype("f4")
    model = _Autoregression.fitted(values, 3, np.ones((37, 1)))
    times, series = np.nonzero(rng(1).random((2, 40)) < 0.6)[::-1]
    bands = model._bands(times, series)
    for first, (time, own) in enumerate(zip(times, series, strict=True)):
        unit = np.zeros_like(values)
        unit[time, own] = 1
        right = (model.precision(unit)[times, series] * (series == own))[first : first + 4]
        np.testing.assert_allclose(bands[: len(right), first], right, atol=1e-5)


@settings(max_examples=25)
@given(st.sets(st.integers(0, 200), min_size=8), st.integers(3, 30))
def test_folding_and_unfolding_give_back_each_cell(ticks, period):
    times = np.array([*ticks, 300, 301], float)
    values = rng().normal(size=(2, len(times)))
    folding = Folding.none(times).by(period, "")
    folded, seen = folding.folded(values, np.ones(values.shape, bool), 1)
    means = [values[:, folding.cells == cell].mean(axis=1) for cell in folding.cells]
    np.testing.assert_allclose(folding.unfolded(folded, 1), np.transpose(means))
    assert seen.sum() == 2 * len(set(folding.cells))


def test_an_axis_named_time_is_folded_without_dates():
    right = visitors(HOURS[:240])[None, :, None] * rng(1).uniform(1, 2, (2, 1, 2))
    cube = xr.DataArray(right, dims=["y", "time", "x"])
    result = complete(cube.where(cube["time"] // 24 != 4))
    assert "folded by 24 steps" in result.message
    assert rmse((result.tensor - right)[:, 96:120]) < 3


def test_gaps_that_run_across_columns_are_held_back_whole():
    gap = np.zeros((600, 8), bool)
    gap[rng(2).random(600) < 0.15, 1:] = True
    labels = Lookalikes([True, False], 1, rng()).folds(gap_kinds(gap, gap), ~gap, 1)[0]
    assert set((labels >= 0).sum(axis=1)) == {0, 7}
