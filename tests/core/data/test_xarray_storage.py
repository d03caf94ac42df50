"""A filled DataArray reads back from a file as it was in memory."""

import dask.array as da
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tlals_core import complete
from tlals_core.data.containers import unpack
from tlals_core.data.xarray_arrays import filled_data_array

TRUTH = np.outer(np.linspace(1, 2, 8), np.linspace(1, 2, 6))
GAPPY = np.where(TRUTH == 4, np.nan, TRUTH)  # The rest is below 3.72.
PACKED = {"dtype": "i2", "scale_factor": 2.72 / 65000, "add_offset": 2.36, "_FillValue": -32768}
FILES = {
    "packed": (PACKED, {}),
    "packed, with a range": (PACKED, {"valid_range": np.int16([-32600, 32600])}),
    "unsigned": ({"dtype": "i1", "_Unsigned": "true", "scale_factor": 0.015, "_FillValue": -1}, {}),
    "whole numbers": ({"dtype": "i2", "_FillValue": 4, "scale_factor": 1.0}, {}),
    "a range": ({"zlib": True}, {"valid_min": 0.0, "valid_max": 3.8}),
}


@pytest.mark.parametrize("is_lazy", [False, True], ids=["eager", "lazy"])
@pytest.mark.parametrize(("encoding", "attrs"), FILES.values(), ids=FILES)
def test_a_fill_beyond_what_the_file_could_hold_is_saved(tmp_path, encoding, attrs, is_lazy):
    given = xr.DataArray(GAPPY, name="x", attrs={"units": "m", **attrs})
    given.to_netcdf(tmp_path / "in.nc", encoding={"x": encoding})
    with xr.open_dataarray(tmp_path / "in.nc", chunks={} if is_lazy else None) as original:
        before = repr((original.attrs, original.encoding))
        filled = filled_data_array(original, da.from_array(TRUTH, 4) if is_lazy else TRUTH)
        assert (filled.chunks is not None) == is_lazy
        assert filled.attrs == {"units": "m"}
        assert filled.encoding["zlib"] == original.encoding["zlib"]
        assert repr((original.attrs, original.encoding)) == before
        filled.to_netcdf(tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as saved:  # Unlike xarray, it masks by the range.
        np.testing.assert_allclose(saved["x"][:].filled(np.nan), TRUTH, rtol=1e-6)


def test_the_result_of_complete_is_saved_as_it_is(tmp_path):
    given = xr.DataArray(GAPPY, name="x")
    given.encoding = PACKED
    complete(given, ranks=1, ridge=0).filled.to_netcdf(tmp_path / "out.nc")
    assert xr.load_dataarray(tmp_path / "out.nc")[-1, -1] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array], ids=["eager", "lazy"])
def test_an_undecoded_fill_never_becomes_a_mark(wrap):
    attrs = {"_FillValue": -32768, "missing_value": [-32767, 32767], "scale_factor": 0.1}
    raw = xr.DataArray(wrap(np.int16([5, -32768, -32768, -32768])), attrs=attrs)
    filled = filled_data_array(raw, wrap(np.array([5, -1e6, 1e6, np.nan])))
    assert (filled.dtype, filled.attrs) == (np.int16, attrs)
    assert filled.values.tolist() == [5, -32766, 32766, -32768]


def test_undecoded_unsigned_numbers_are_read_as_such():
    raw = xr.DataArray(np.int8([100, -1, -56]), attrs={"_Unsigned": "true", "_FillValue": -1})
    unpacked = unpack(raw)
    assert unpacked.values[~unpacked.masked].tolist() == [100, 200]
    assert unpacked.repack(np.array([100, 150.0, 200])).values.tolist() == [100, 150, 200]
    assert raw.attrs == {"_Unsigned": "true", "_FillValue": -1}
