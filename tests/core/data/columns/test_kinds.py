import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tlals_core import InputError, complete
from tlals_core.data.files import open_data
from tlals_core.data.in_memory import InMemory

STEPS = np.arange(60)
HOURS = pd.date_range("2024-02-01", periods=60, freq="h")
GAPS = [7, 22, 23, 41]
NORTH = 14 * np.sin(STEPS / 2.3)


def gappy(values, at=GAPS):
    values = np.array(values, float)
    values[at] = np.nan
    return values


def fill(data, **options):
    return complete(data, max_iterations=5, **options)


def kinds_of(data):
    return InMemory(data, None, None, None)._survey.by_name


def around(angles, turn=360):
    return np.abs((angles + turn / 2) % turn - turn / 2)


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("WDIR", RNG.uniform(0, 360, 60), "angle"),
        ("ship heading", RNG.uniform(-180, 180, 60), "angle"),
        ("x", NORTH % 360, "angle"),
        ("x", RNG.uniform(0, 360, 60), "positive"),
        ("x", (310 + 1.5 * STEPS) % 360, "angle"),
        ("ozone", np.where(STEPS % 9, 330 + 20 * np.sin(STEPS * 1.1), 0), "positive"),
        ("dose", np.resize([0.5, 1, 2.5], 60), "category"),
        ("x", np.resize([1, 2, 3, 5], 60), "category"),
        ("wind_dir_std", RNG.uniform(0, 90, 60), "positive"),
        ("temp (deg C)", RNG.uniform(-170, 170, 60), "number"),
        ("direction", RNG.integers(1, 3, 60), "count"),
        ("x", RNG.choice([11, 14, 90], 60), "category"),
        ("LandCover", RNG.integers(1, 9, 60), "category"),
        ("children", RNG.choice([0, 1, 5], 60), "count"),
        ("NO", RNG.poisson(30, 60), "count"),
        ("sample_id", RNG.permutation(60), "label"),
        ("x", np.full(60, np.nan), "empty"),
    ],
)
def test_a_kind_is_told_from_the_name_and_the_values(name, values, kind):
    assert kinds_of(pd.DataFrame({name: gappy(values), "other": np.sin(STEPS)}))[name] == kind


@pytest.mark.parametrize("options", [{}, {"diagram": "tt"}])
def test_a_north_wind_stays_north(options):
    frame = pd.DataFrame({"wind_dir": gappy(NORTH % 360), "speed": 5 + NORTH / 9}, HOURS)
    result = fill(frame, bounds=(0, None), **options)
    wind, true = result.filled["wind_dir"].to_numpy(), NORTH % 360
    assert around(wind - true).max() < 6 and ((wind >= 0) & (wind < 360)).all()
    assert around(result.model.to_tensor()[GAPS, 0] - wind[GAPS]).max() < 1e-6
    assert 0 < result.column_errors[0] < 6
    assert "wind_dir (angle)" in result.notes[0]
    low, high = (end["wind_dir"] for end in pickle.loads(pickle.dumps(result)).interval())
    assert (low <= wind).all() and (wind <= high).all() and 0 < (high - low).max() < 40


def test_a_whole_array_can_be_an_angle():
    true = np.radians(NORTH[:, None] + [0, 3, 6])
    array = xr.DataArray(gappy(true), dims=["time", "mast"], name="wind_from_direction")
    for result in (fill(array), fill(gappy(true % (2 * np.pi)), kinds="angle")):
        assert around(result.tensor - true, 2 * np.pi).max() < 0.15
        assert result.model.shape == true.shape and result.expected_error < 0.15


def test_a_category_gets_the_code_that_the_other_columns_point_to():
    which = np.random.default_rng(1).integers(0, 3, 60)
    codes, words = np.array([90, 10, 20])[which], np.array(["peat", "clay", "sand"])[which]
    noise = np.random.default_rng(2).normal(0, 0.05, (2, 60))
    frame = pd.DataFrame({"wet": (which == 0) + noise[0], "dry": (which == 2) + noise[1]})
    result = fill(frame.assign(cover=gappy(codes)))
    assert list(result.filled["cover"]) == list(codes)
    assert result.column_errors[2] < 0.2 and "% wrong for cover" in result.message
    text = frame.assign(soil=pd.Series(words).mask(np.isin(STEPS, GAPS)))
    assert "--kind soil=category" in " ".join(fill(text).notes)
    assert list(fill(text, kinds={"Soil": "category"}).filled["soil"]) == list(words)


def test_codes_that_nothing_predicts_are_not_said_to_be_predicted():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.random(200), "type": gappy(rng.integers(1, 5, 200))})
    assert fill(frame).column_errors[1] > 0.55


def test_ages_stay_positive_and_counts_whole_unless_called_numbers():
    older = np.append(np.random.default_rng(0).permutation(39) % 4, 6)
    ages = gappy(40 - 12 * older + np.sin(np.arange(40)), [39])
    frame = pd.DataFrame({"older": gappy(older, [5]), "age": ages})
    filled = fill(frame).filled
    assert filled["age"][39] == 0 and filled["older"][5] == older[5]
    assert fill(frame, kinds={"age": "number"}).filled["age"][39] < -10
    assert fill(frame.to_numpy()).tensor[39, 1] == 0


@pytest.mark.parametrize("options", [{}, {"ranks": 2}])
def test_an_empty_column_stays_empty_and_is_named(options):
    frame = pd.DataFrame({"temp": gappy(NORTH), "CH4": np.nan, "hPa": 1000 + NORTH})
    result = fill(frame, **options)
    assert result.filled.isna().sum().tolist() == [0, 60, 0]
    assert any("CH4 has no values" in note for note in result.notes)
    assert np.allclose(result.model.to_tensor()[GAPS, 0], result.tensor[GAPS, 0])
    assert np.isnan(fill(frame.to_numpy(), **options).tensor[:, 1]).all()


def test_an_empty_year_is_filled_only_between_others_and_from_each_rows_own_series():
    true = np.outer([900, 4e4, 2e6, 8e7, np.nan], 1 + 0.02 * np.arange(9))
    frame = pd.DataFrame(true, list("ABCDE"), map(str, range(2015, 2024)))
    result = fill(frame.assign(**{"2018": np.nan, "2023": np.nan}))
    np.testing.assert_allclose(result.tensor[:, :-1], true[:, :-1], rtol=0.01)
    assert result.filled["2023"].isna().all()
    assert {"column 2023", "row E"} <= {" ".join(note.split()[1:3]) for note in result.notes}


def test_each_column_has_its_own_error_and_its_own_markers():
    frame = pd.DataFrame({"mm": gappy(2 + NORTH / 10), "grams": gappy(900 + 40 * NORTH, [3, 50])})
    frame.loc[[6, 8], "mm"] = -200
    result = fill(frame)
    assert abs(result.filled["mm"][7] - (2 + NORTH[7] / 10)) < 0.5
    assert result.filled["mm"][6] == -200
    assert "-200 occurs 2 times in mm" in result.notes[0]
    assert " for mm (" in result.message and " for grams (" in result.message


@pytest.mark.parametrize(
    ("values", "marks", "noted"),
    [
        (70 + NORTH, [0, 0, 0], ["0"]),
        (30 + NORTH, [-1, -1], ["-1"]),
        (NORTH, [-9999, -8888, 999], ["-9999", "-8888", "999"]),
        (np.maximum(NORTH, 0), [0, 0, 0], []),
        (80 + NORTH, [99, 99], []),
    ],
)
def test_markers_in_a_table_with_no_gaps(values, marks, noted):
    frame = pd.DataFrame({"a": [*marks, *values[len(marks) :]], "b": 3e4 * NORTH})
    result = fill(frame)
    assert [note.value for note in result.notes] == noted
    assert "Did not converge" not in result.message


@pytest.mark.parametrize(
    ("kinds", "cause"),
    [
        ({"wnid": "angle"}, "no column 'wnid', only site, wind"),
        ({"wind": "degrees"}, "no kind 'degrees'"),
        ({"site": "angle"}, "site holds no measurements"),
        ({"site": "time"}, "site cannot be read as times"),
        ({"wind": "label"}, "No column holds measurements"),
        (["angle"], "must map columns"),
    ],
)
def test_bad_kinds_name_their_cause(kinds, cause):
    with pytest.raises(InputError, match=cause):
        fill(pd.DataFrame({"site": "x", "wind": gappy(NORTH)}), kinds=kinds)


def test_a_dead_sensor_stays_empty_in_a_cube_and_in_a_long_table():
    wide = pd.DataFrame({"temp": gappy(NORTH), "CH4": np.nan, "hPa": 1000 + NORTH}, HOURS)
    cube = xr.DataArray(wide.T.to_numpy()[:, :, None] + [0, 1], {"s": wide.columns}, list("stz"))
    long = wide.melt(var_name="what", ignore_index=False)
    for data, count in ((cube, 120), (long, 60)):
        result = fill(data, ranks=1)
        assert np.isnan(result.tensor).sum() == count
        assert any("CH4 has no values" in note for note in result.notes)


def test_a_marker_does_not_hide_an_angle_nor_a_rare_code_a_category():
    codes = np.append(np.random.default_rng(0).choice([11, 21, 42, 90], 59), 95)
    wind = np.where(STEPS % 20 == 3, 999, NORTH % 360)
    noon = np.tile([0, 0, 26, 50, 71, 87, 97, 100, 97, 87, 71, 50, 26, 0, 0], 4)
    kinds = kinds_of(pd.DataFrame({"wd": gappy(wind), "x": codes, "sun": gappy(noon)}))
    assert (kinds["wd"], kinds["x"]) == ("angle", "category")
    assert InMemory(pd.Series(gappy(noon)), None, None, None).source.shape == (60,)


@pytest.mark.parametrize(("units", "suffix"), [("x,(deg),m\n", ""), ("", "°")])
def test_units_below_the_header_or_beside_the_numbers_tell_an_angle(units, suffix, tmp_path):
    rows = [f"p{i},{angle}{suffix},{i / 4}" for i, angle in enumerate([5, 180, 350, 90, 200, 20])]
    (tmp_path / "a.csv").write_text(f"plot,facing,height\n{units}" + "\n".join(rows), "utf-8")
    assert kinds_of(open_data(tmp_path / "a.csv").read("table"))["facing"] == "angle"


@pytest.mark.parametrize(
    ("name", "top"), [("RH", 100), ("cover (%)", 100), ("share", 1), ("depth", 0)]
)
def test_a_fill_does_not_pass_the_top_of_its_scale(name, top):
    cause = np.append(np.random.default_rng(0).uniform(0, 1, 59), 1.5)
    frame = pd.DataFrame({"cause": cause, name: gappy(top + (cause - 1) * (top or 9), [59])})
    assert fill(frame).filled[name][59] == top < fill(frame, kinds="number").filled[name][59]


@pytest.mark.parametrize("marker", [-1, -500, -999.25, 5e6])
def test_no_fill_rests_on_an_unusual_marker(marker):
    level = gappy(20 + 3 * np.sin(STEPS / 9))
    level[[6, 8, 24]] = marker
    result = fill(pd.DataFrame({"level": level}, HOURS))
    assert np.abs(result.tensor[GAPS, 0] - 20 - 3 * np.sin(np.array(GAPS) / 9)).max() < 0.5
    assert [float(note.value) for note in result.notes if note.kind == "marker"] == [marker]


def test_the_fills_of_a_nearly_empty_column_are_called_guesses():
    frame = pd.DataFrame({"a": np.sin(STEPS), "gas": gappy(STEPS + 0.5, STEPS > 1)})
    (note,) = InMemory(frame, None, None, None)._survey.notes
    assert "gas are guesses" in note and "--kind gas=empty" in note


@pytest.mark.parametrize(
    "names", [list("abcdef"), range(2020, 2026), [f"2020M0{month}" for month in range(1, 7)]]
)
def test_rows_of_unlike_sizes_are_each_a_series(names):
    true = np.outer([1, 40, 900, 3e4, 2e5, 5e6], [10, 11, 12, 13, 14, np.nan]) + np.eye(6, 6, 2) / 3
    result = fill(pd.DataFrame(np.where(np.eye(6, 6, 1), np.nan, true), columns=names))
    np.testing.assert_allclose(result.tensor, true, rtol=0.1)
    assert result.column_errors is None


def test_there_is_no_sunshine_at_night_but_there_may_be_rain():
    rng, hours = np.random.default_rng(0), np.arange(24 * 6)
    sun = np.maximum(-np.cos(hours * np.pi / 12) - 0.1, 0) * rng.uniform(100, 700, len(hours))
    rain = np.where((hours >= 72) & (hours < 84), 3 + np.sin(hours), 0)
    times = pd.date_range("2024-02-01", periods=len(hours), freq="h")
    frame = pd.DataFrame({"sun": gappy(sun, hours // 24 == 2), "rain": gappy(rain, [75])}, times)
    result = fill(frame)
    assert not result.filled["sun"][sun == 0].any() and result.filled["rain"].iloc[75] > 1
    assert not result.interval()[1]["sun"][sun == 0].any()
    assert (result.filled["sun"][sun > 150] > 0).all()
