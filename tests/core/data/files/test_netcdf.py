from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tlals_core import InputError
from tlals_core.data.files import open_data, open_upload

STORED = np.arange(-12, 12, dtype=np.int16).reshape(4, 2, 3) * 100
STORED[1, 0, 2] = -32768


def make(path="sea.nc", format="NETCDF4", stored=STORED, fill=-32768, **attributes):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.title = "A small sea"
        for name, size in (("time", None), ("lat", 2), ("lon", 3), ("ends", 2)):
            file.createDimension(name, size)
        time = file.createVariable("time", "f8", ["time"])
        time.setncatts({"units": "days since 2020-01-01", "bounds": "time_bounds"})
        time[:] = [0, 1, 2, 4]
        file.createVariable("time_bounds", "f8", ["time", "ends"])[:] = np.ones((4, 2))
        file.createVariable("lat", "f4", ["lat"])[:] = [50, 40]
        file.createVariable("quality", "i1", ["lat", "lon"]).flag_values = [0, 1]
        file.createVariable("depth", "f4", ["lat", "lon"])[:] = [[1, 2, 3], [4, 5, np.nan]]
        sst = file.createVariable(
            "sst", stored.dtype, ["time", "lat", "lon"], fill_value=fill, zlib=format == "NETCDF4"
        )
        sst.set_auto_maskandscale(False)
        sst.setncatts({"units": "K", **attributes})
        sst[:] = stored


def stored_in(path):
    with xr.open_dataset(path, decode_cf=False) as dataset:
        return dataset.load()


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_only_the_gap_of_a_packed_variable_changes(refill, format):
    make(format=format, scale_factor=0.01, add_offset=280.0)
    file = open_data("sea.nc")
    assert file.measurements == ("depth", "sst")
    with xr.open_dataset("sea.nc") as expected:
        xr.testing.assert_allclose(file.read("sst"), expected["sst"])
    assert refill("sea.nc", "out.nc", 281.236, "sst") == []
    expected = stored_in("sea.nc")
    expected["sst"][1, 0, 2] = 124
    xr.testing.assert_identical(stored_in("out.nc"), expected)
    assert Path("out.nc").read_bytes()[:4] == Path("sea.nc").read_bytes()[:4]


@pytest.mark.parametrize(("value", "stored"), [(1e6, 32767), (-1e6, -32767)])
def test_a_fill_beyond_the_packed_range_neither_wraps_nor_becomes_a_gap(refill, value, stored):
    make(scale_factor=0.01)
    (note,) = refill("sea.nc", "out.nc", value, "sst")
    assert "1 fill of sst had to be cut" in note
    assert stored_in("out.nc")["sst"][1, 0, 2] == stored


def test_a_fill_that_equals_the_fill_value_is_moved_off_it(refill):
    make(stored=np.where(STORED == -32768, 5, STORED), fill=5)
    refill("sea.nc", "out.nc", 5.2, "sst")
    assert stored_in("out.nc")["sst"][1, 0, 2] == 6


@pytest.mark.parametrize(
    ("stored", "attributes", "values"),
    [
        (np.float32([1, -9999.9]), {"missing_value": -9999.9}, [1, np.nan]),
        (np.float32([1, 9.96921e36]), {}, [1, np.nan]),
        (np.int16([1, 500]), {"valid_range": np.int16([0, 100])}, [1, np.nan]),
        (np.int16([-9, 2]), {"valid_range": [150.0, 400.0], "add_offset": 200.0}, [191, 202]),
        (np.int8([-56, -1]), {"_Unsigned": "true", "missing_value": np.int8(-1)}, [200, np.nan]),
    ],
)
def test_the_ways_of_marking_a_gap(refill, stored, attributes, values):
    make(stored=np.resize(stored, STORED.shape), fill=None, **attributes)
    np.testing.assert_array_equal(open_data("sea.nc").read("sst")[0, 0, :2], values)
    refill("sea.nc", "out.nc", 77, "sst")
    again = open_data("out.nc").read("sst")[0, 0, :2]
    np.testing.assert_array_equal(again, np.nan_to_num(values, nan=77))


def test_groups_and_other_calendars(refill):
    time = ("time", [0, 30, 90], {"units": "days since 2000-01-01", "calendar": "360_day"})
    xr.Dataset({"v": ("time", [1, np.nan, 3])}, {"time": time}).to_netcdf("a.nc", group="run")
    assert open_data("a.nc").read("run/v")["time"].dt.month.values.tolist() == [1, 2, 4]
    refill("a.nc", "b.nc", 2)
    assert open_data("b.nc").read("run/v").values.tolist() == [1, 2, 3]


def test_a_file_that_another_library_wrote(refill):
    with h5py.File("a.nc", "w") as file:
        file["v"] = [1, np.nan, 3]
    refill("a.nc", "b.nc", 2)
    assert open_data("b.nc").read("v").values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_file_is_not_read_as_zeros(format):
    make(format=format)
    with pytest.raises(InputError, match="NetCDF file is truncated"):
        open_upload(Path("sea.nc").read_bytes()[:-10], "sea.nc").read("sst")


def test_a_huge_variable_is_refused_from_its_header():
    with netCDF4.Dataset("huge.nc", "w") as file:
        file.createDimension("n", 10**5)
        file.createVariable("v", "f4", ["n"] * 3, chunksizes=[10] * 3)
    with pytest.raises(InputError, match="100000×100000×100000, over the limit of 150 million"):
        open_data("huge.nc").read("v")


def test_a_name_that_looks_like_an_address_is_a_local_file(refill):
    make()
    Path("file:").mkdir()
    Path("sea.nc").rename("file:/séa.nc#mode=nczarr")
    refill("file://séa.nc#mode=nczarr", "file://out.nc", 1, "sst")
    assert not open_data("file:/out.nc").read("sst").isnull().any()


@pytest.mark.parametrize("way", ["storage", "link", "virtual"])
def test_a_file_cannot_bring_in_another(way):
    with h5py.File("other.h5", "w") as other:
        other["v"] = np.ones(8)
    with h5py.File("a.nc", "w") as file:
        if way == "storage":
            file.create_dataset("v", (8,), "u1", external=[("other.h5", 0, 8)])
        elif way == "link":
            file["v"] = h5py.ExternalLink("other.h5", "v")
        else:
            layout = h5py.VirtualLayout((8,), float)
            layout[:] = h5py.VirtualSource("other.h5", "v", (8,))
            file.create_virtual_dataset("v", layout)
    with pytest.raises(InputError, match="keeps v in another file"):
        open_data("a.nc")
