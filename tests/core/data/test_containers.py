import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tlals_core import InputError
from tlals_core.data.containers import unpack

HUGE = 2**62 + 1  # no float64 holds it


def refill(data, value=2.6, where=None):
    unpacked = unpack(data)
    values = unpacked.values.astype(float)
    gaps = np.isnan(values) if unpacked.masked is None else unpacked.masked
    return unpacked.repack(np.where(gaps if where is None else where, value, values))


@pytest.fixture
def frame():
    table = pd.DataFrame(
        {
            "site": ["a", None, "c"],
            "count": pd.array([HUGE, None, 3], "Int64"),
            "level": np.array([0.1, -0.0, np.nan], np.float32),
            "share": pd.array([None, 0.5, 0.25], "Float64"),
            "loose": [Decimal("1.10"), None, Decimal(2)],
            "id": [HUGE, HUGE + 1, 7],
            "ok": [True, False, True],
            "kind": pd.Categorical([1, 2, 1]),
        },
        index=pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-05"], utc=True).rename("day"),
    )
    table.attrs["source"] = "field"
    return table


@pytest.fixture
def cube():
    values = np.arange(12, dtype=np.float32).reshape(3, 2, 2)
    values[1, 0, 1] = np.nan
    time = np.array(["2020-01-01", "2020-01-02", "2020-01-04"], "M8[ns]")
    coords = {"time": time, "lat": [10.0, 5.0], "band": ["r", "g"]}
    return xr.DataArray(values, coords, list(coords), name="sst", attrs={"units": "K"})


def test_a_frame_gives_its_measured_columns_and_its_dates(frame):
    unpacked = unpack(frame)
    assert unpacked.values.shape == (3, 5)
    assert np.isnan(unpacked.values).sum() == 4
    assert unpacked.is_table
    assert unpacked.names == ("day", "column")
    assert list(unpacked.coordinates[0] / 86400) == [0, 1, 4]
    assert unpacked.coordinates[1] is None


def test_a_frame_comes_back_with_only_its_gaps_changed(frame):
    before, expected = frame.copy(), frame.copy()
    expected.iloc[1, 1], expected.iloc[2, 2] = 3, np.float32(2.6)
    expected.iloc[0, 3] = expected.iloc[1, 4] = 2.6
    filled = refill(frame)
    pd.testing.assert_frame_equal(filled, expected, check_exact=True)
    pd.testing.assert_frame_equal(frame, before, check_exact=True)
    assert filled.attrs == {"source": "field"}
    assert np.signbit(filled["level"].iloc[1])
    assert filled["count"].iloc[0] == HUGE


def test_nan_leaves_entries_empty(frame):
    pd.testing.assert_frame_equal(refill(frame, np.nan), frame, check_exact=True)
    masked = np.ma.masked_equal([1, -9, 3], -9)
    assert list(refill(masked, np.nan).mask) == [False, True, False]


def test_a_column_of_dates_places_the_rows(frame):
    assert list(unpack(frame.reset_index()).coordinates[0] / 86400) == [0, 1, 4]
    assert unpack(pd.DataFrame(np.eye(3))).coordinates == (None, None)


def test_repeated_column_names_and_series():
    twins = pd.DataFrame([[1.0, np.nan], [np.nan, 4]], columns=["a", "a"], index=[5, 5])
    assert refill(twins).to_numpy().tolist() == [[1, 2.6], [2.6, 4]]
    series = pd.Series([1, None], dtype="UInt8", name="n")
    pd.testing.assert_series_equal(refill(series, -4), pd.Series([1, 0], dtype="UInt8", name="n"))


def test_a_frames_mask_is_matched_by_label(frame):
    unpacked = unpack(frame)
    gaps = np.isnan(unpacked.values)
    for mask in (frame.isna(), frame.isna().iloc[::-1, ::-1], frame.isna().to_numpy(), gaps):
        assert (unpacked.aligned(mask) == gaps).all()
    assert unpacked.aligned(frame["site"] == "c").sum(1).tolist() == [0, 0, 5]
    assert unpacked.aligned(pd.Series({"level": True})).sum(0).tolist() == [0, 3, 0, 0, 0]
    with pytest.raises(InputError, match="row labels"):
        unpacked.aligned(frame.isna().reset_index(drop=True))


def test_a_data_array_keeps_its_labels(cube):
    unpacked = unpack(cube)
    assert unpacked.names == ("time", "lat", "band")
    assert list(unpacked.coordinates[0] / 86400) == [0, 1, 3]
    assert unpacked.coordinates[2] is None
    xr.testing.assert_identical(refill(cube), cube.fillna(np.float32(2.6)))
    assert np.isnan(cube).sum() == 1


def test_a_data_arrays_mask_is_matched_by_name(cube):
    land = xr.DataArray([True, False], {"lat": [5.0, 10.0]}, ["lat"])
    assert unpack(cube).aligned(land).sum((0, 2)).tolist() == [0, 6]
    with pytest.raises(InputError, match="different labels along lat"):
        unpack(cube).aligned(land.assign_coords(lat=[1.0, 2.0]))


def test_an_undecoded_fill_value_is_a_gap():
    raw = xr.DataArray(np.array([1, -99, 3], np.int16), attrs={"_FillValue": -99})
    assert refill(raw).values.tolist() == [1, 3, 3]


def test_a_masked_array_keeps_its_type_and_large_integers():
    filled = refill(np.ma.MaskedArray([HUGE, 0, 5], [False, True, False], fill_value=-1), 1e30)
    assert filled.dtype == np.int64
    assert filled.fill_value == -1
    assert filled[0] == HUGE
    assert filled[1] > HUGE


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pd.DataFrame({"a": ["x"]}), "no column of numbers"),
        (pd.Series(["x"]), "real numbers"),
        (xr.Dataset({"sst": ("x", [1.0])}), "one variable.*sst"),
    ],
)
def test_containers_without_an_array_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        unpack(data)


def test_a_plain_array_imports_neither_library():
    code = (
        "import sys; from tlals_core.data.containers import unpack; unpack([[1.0]]);"
        "assert not {'pandas', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
