"""`complete` with no argument but the data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from tensorly.datasets import load_IL2data

from tlals_core import Diagram, InputError, Model, complete
from tlals_core.experiments import synthetic
from tlals_core.fitting import holding_back
from tlals_core.fitting.baselines import interpolated

from networks import hidden_error


@pytest.fixture(autouse=True)
def one_fold_to_be_quick(monkeypatch, request):
    if not any(words in request.node.name for words in ("knows_its_error", "own_units")):
        monkeypatch.setattr(holding_back, "MOST_FOLDS", 1)


def rng(seed=0):
    return np.random.default_rng(seed)


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def holed(values, gaps):
    return np.where(gaps, np.nan, values)


def temperatures():
    hour, north, east = np.ogrid[:18, 0:1:12j, 0:1:14j]
    field = 275 + 4 * np.cos(hour / 3) * (2 - east) + 3 * np.sin(2 * north - hour / 5)
    return field + 0.05 * rng().standard_normal(field.shape)


def traffic():
    """Station x hour x day, with two rush hours, weekends and counting noise."""
    hour, random = np.arange(24), rng(1)
    peaks = np.exp(-((hour - np.array([[8], [17], [13]])) ** 2) / [[4], [6], [40]])
    weekday = np.arange(14) % 7 < 5
    days = np.array([weekday, weekday, 2 - weekday]) * random.uniform(0.9, 1.1, (3, 14))
    return (
        random.poisson(np.einsum("ks,kh,kd->shd", random.gamma(4, 30, (3, 20)), peaks, days)) * 1.0
    )


FIELD, TRAFFIC = temperatures(), traffic()
SCATTERED = rng(2).random(FIELD.shape) < 0.3
HOUR = np.arange(18)[:, None, None]
LAND = np.pad(np.ones((5, 4), bool), ((0, 7), (10, 0)))
IL2 = load_IL2data().tensor
CASES = {
    "scattered": (TRAFFIC, rng(3).random(TRAFFIC.shape) < 0.6),
    "whole days": (TRAFFIC, rng(4).random((20, 1, 14)) < 0.4),
    "whole stations": (TRAFFIC, np.arange(20)[:, None, None] % 3 == 0),
    "clouds": (FIELD, gaussian_filter(rng(5).standard_normal(FIELD.shape), (0, 2, 2)) > 0.08),
    "measured responses": (IL2, ~np.isnan(IL2) & (rng(6).random(IL2.shape) < 0.3)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_fill_beats_the_baselines_and_knows_its_error(case):
    values, gaps = CASES[case]
    gaps = np.broadcast_to(gaps, values.shape)
    data = holed(values, gaps)
    result, seen = complete(data), ~np.isnan(data)
    error = rmse((result.tensor - values)[gaps])
    simple = [np.nanmean(data), *(interpolated(data, seen, mode) for mode in range(data.ndim))]
    assert error < 1.05 * min(rmse((fill - values)[gaps]) for fill in simple)
    assert error / 2 < result.expected_error < 2 * error
    assert result.expected_error <= min(result.baseline_errors.values())
    assert (result.tensor[seen] == data[seen]).all()
    np.testing.assert_allclose(result.model.to_tensor()[gaps], result.tensor[gaps], atol=1e-6)


@pytest.mark.parametrize(("unit", "offset"), [(1.8, -459.67), (1e-9, 0), (-3e7, 1e9)])
def test_units_and_offsets_change_nothing_else(unit, offset):
    data = holed(FIELD, SCATTERED)[:8]
    first, second = complete(data), complete(data * unit + offset)
    np.testing.assert_allclose((second.tensor - offset) / unit, first.tensor, atol=1e-3)
    assert second.expected_error == pytest.approx(first.expected_error * abs(unit), rel=5e-3)


@pytest.mark.parametrize("kind", ["tucker", "tt", "cp"])
def test_exactly_low_rank_data_is_recovered(kind):
    tensor = np.einsum("ir,jr,kr", *rng().standard_normal((3, 14, 3))) + 100
    missing = rng(1).random(tensor.shape) < 0.6
    result = complete(tensor, missing, diagram=kind)
    assert result.converged
    assert hidden_error(tensor - 100, result.tensor - 100, missing) < 5e-4
    assert hidden_error(tensor - 100, result.model.to_tensor() - 100, missing) < 5e-4
    assert max(result.ranks) < 8


@pytest.mark.parametrize("diagram", ["tt", "ht", Diagram.preset("tr", (6, 8, 6), 3)])
def test_any_diagram_can_use_the_prior(diagram):
    gaps = np.broadcast_to(CASES["whole days"][1], TRAFFIC.shape)
    result = complete(TRAFFIC, gaps, diagram=diagram, prior=True)
    assert result.model.diagram.kind == getattr(diagram, "kind", str(diagram).upper())
    assert rmse((result.tensor - TRAFFIC)[gaps]) < 0.25 * TRAFFIC.std()
    np.testing.assert_allclose(result.model.to_tensor()[gaps], result.tensor[gaps], atol=1e-6)


def test_a_diagram_too_small_for_the_data_is_called_so():
    result = complete(FIELD, SCATTERED, ranks=1, prior=True)
    assert "worse than a simple fill" in result.message


def test_a_forecast_knows_its_error():
    result = complete(holed(FIELD, HOUR >= 15))
    assert 0.5 < result.expected_error / rmse((result.tensor - FIELD)[15:]) < 2


def test_a_missing_time_step():
    result = complete(holed(FIELD, SCATTERED | (HOUR == 7)))
    assert np.abs(result.tensor - FIELD)[7].max() < 0.3


def test_land_gets_plausible_values_and_a_note_or_stays_empty():
    data = holed(FIELD, SCATTERED | LAND)
    result = complete(data)
    assert FIELD.min() - 1 < result.tensor.min() < result.tensor.max() < FIELD.max() + 1
    assert "20 positions of mode 2 × mode 3 are never observed" in result.notes[0]
    skipped = complete(data, skip=LAND)
    assert (np.isnan(skipped.filled) == LAND).all()
    assert skipped.notes == ()
    junk = complete(np.where(LAND, 1e9, data), skip=LAND).tensor
    assert (junk == np.where(LAND, 1e9, skipped.tensor)).all()


@pytest.mark.parametrize(
    ("marker", "text"), [(-9999, "-9999"), (-999.9, "-999.9"), (1e20, "1e+20"), (0, "0")]
)
def test_a_marker_for_gaps_is_named_or_obeyed(marker, text):
    data = np.where(SCATTERED, marker, FIELD).astype(np.float32)[:6]
    assert f"missing_value={text}," in complete(data, max_iterations=1).notes[0]
    result = complete(data, missing_value=marker)
    assert (result.tensor.dtype, result.notes) == (np.float32, ())
    assert np.abs(result.tensor - FIELD[:6]).max() < 0.5


@pytest.mark.parametrize("shape", [(150, 5), (5, 150), (15, 5, 10)])
def test_columns_with_their_own_units(shape):
    mode = shape.index(5)
    table = rng().standard_normal((150, 2)) @ rng(1).standard_normal((2, 5))
    table += 0.05 * rng(2).standard_normal(table.shape)
    gaps = rng(3).random(table.shape) < 0.15
    units, offsets = np.array([1e-6, 1, 1e6, 30, 0.1]), np.array([0, 1e4, 0, -7, 0])
    others = [size for size in shape if size != 5]
    data = np.moveaxis(holed(table * units + offsets, gaps).reshape(*others, 5), -1, mode)
    result = complete(data)
    errors = (np.moveaxis(result.tensor, mode, -1).reshape(150, 5) - offsets) / units - table
    assert all(rmse(errors[gaps[:, k], k]) < 0.4 * table[:, k].std() for k in range(5))
    assert (np.abs(np.log10(result.column_errors / units) + 1) < 1).all()


def test_counts_stay_non_negative_and_bounds_hold(tmp_path):
    gaps = CASES["scattered"][1]
    assert complete(TRAFFIC, gaps).tensor.min() == 0
    assert complete(TRAFFIC, gaps, bounds=(None, None)).tensor.min() < 0
    for options in ({}, {"ranks": 3}, {"diagram": "tt"}):
        result = complete(TRAFFIC, gaps, bounds=(5, 100), **options)
        assert (result.tensor[gaps].min(), result.tensor[gaps].max()) == (5, 100)
        assert (result.tensor[~gaps] == TRAFFIC[~gaps]).all()
        result.model.save(tmp_path / "model.npz", overwrite=True)
        again = Model.load(tmp_path / "model.npz").to_tensor()
        np.testing.assert_allclose(again[gaps], result.tensor[gaps], atol=1e-6)


def test_coordinates_give_the_order_and_the_spacing():
    times = rng().permutation(np.cumsum(rng(1).uniform(0.02, 0.5, 60)))
    values, gaps = np.sin(times[:, None] + np.arange(3)), np.arange(60)[:, None] % 5 == 0
    data = xr.DataArray(holed(values, gaps), dims=("time", "sensor"), coords={"time": times})
    assert rmse((complete(data).filled.values - values)[::5]) < 0.1
    assert rmse((complete(data.values).filled - values)[::5]) > 0.5


def test_a_table_keeps_its_text_and_a_constant_column():
    steps = np.arange(40.0)
    frame = pd.DataFrame({"place": "x", "rise": 2 * steps, "level": 7.0})
    frame.loc[[5, 20], ["rise", "level"]] = np.nan
    filled = complete(frame).filled
    assert (filled["place"] == "x").all()
    assert (filled["level"] == 7).all()
    np.testing.assert_allclose(filled["rise"], 2 * steps, atol=0.1)


def test_noise_is_called_noise():
    noise = rng().standard_normal(FIELD.shape)
    result = complete(noise, SCATTERED)
    assert "no structure" in result.message
    assert rmse((result.tensor - noise)[SCATTERED]) < 1.02 * rmse(noise[SCATTERED])


def test_fills_far_outside_the_observed_range_get_a_note():
    table = np.outer([1.0, 2, 3, 40], [1, 2, 3, 40])
    table[3, 3] = np.nan
    assert "far outside the observed range" in complete(table, ranks=1, ridge=0).notes[0]


def test_long_modes():
    left, right = (gaussian_filter(rng(k).standard_normal((320, 3)), (6, 0)) for k in range(2))
    values = left @ right.T
    gaps = (rng(2).random(values.shape) < 0.9) | (np.arange(320) % 40 == 9)
    assert hidden_error(values, complete(values, gaps, max_iterations=12).tensor, gaps) < 0.1


@pytest.mark.parametrize("kind", ["tucker", "tr"])
def test_a_run_can_be_watched_and_stopped(kind):
    tensor, missing = synthetic(2, 0.5, side=10)
    tensor, seen = tensor + 0.01 * tensor.std() * rng().standard_normal(tensor.shape), []
    result = complete(tensor, missing, diagram=kind, callback=lambda p: seen.append(p) or seen[14:])
    assert [progress.iteration for progress in seen] == list(range(1, 16))
    assert (result.stop_reason, result.expected_error) == ("stopped", None)
    assert hidden_error(tensor, result.tensor, missing) < 0.3


@settings(max_examples=25)
@given(st.lists(st.integers(1, 5), min_size=1, max_size=4), st.floats(0.1, 0.9), st.integers(0, 3))
def test_any_small_array_is_filled_without_reading_its_gaps(shape, share, decimals):
    values, gaps = rng().standard_normal(shape).round(decimals), rng(1).random(shape) < share
    gaps.flat[0] = False
    result = complete(values, gaps, max_iterations=3)
    assert np.isfinite(result.tensor).all()
    assert (
        complete(np.where(gaps, 1e9, values), gaps, max_iterations=3).tensor == result.tensor
    ).all()
    np.testing.assert_allclose(result.model.to_tensor()[gaps], result.tensor[gaps], atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": 0}, "pair"),
        ({"bounds": (2, 1)}, "lower one first"),
        ({"bounds": (np.nan, 1)}, "bounds must be a number"),
        ({"missing_value": "n/a"}, "missing_value must hold real numbers"),
        ({"skip": np.ones(5, bool)}, "mask is 5"),
        ({"prior": True, "holdout": 0.1}, "its own start and holdout"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        complete(holed(FIELD, SCATTERED), **arguments)
