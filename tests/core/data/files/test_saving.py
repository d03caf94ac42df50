import gc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tlals_core import InputError
from tlals_core.data.files import check_suffix, encode, open_data, open_upload, save
from tlals_core.data.files.numpy_files import NpyFile

CUBE = np.random.default_rng(0).normal(size=(5, 3, 4))


@pytest.mark.parametrize("suffix", [".npz", ".nc", ".mat", ".TIF", ".csv", ".tsv", ".tns"])
@pytest.mark.parametrize("values", [CUBE, CUBE[0]], ids=["cube", "matrix"])
def test_any_format_to_any_other(refill, suffix, values):
    np.save("a.npy", np.where(values > 1, np.nan, values))
    refill("a.npy", f"b{suffix}", 1)
    refill(f"b{suffix}", "c.npy", 0)
    assert (np.load("c.npy") == np.minimum(values, 1)).all()


def test_labels_go_from_csv_to_netcdf_and_back(refill):
    Path("a.csv").write_text("the day,=a,b/c\n2024-01-01,1.5,2\n2024-01-03,,4\n")
    refill("a.csv", "b.nc", 3)
    with xr.open_dataarray("b.nc") as table:
        assert table.sel(the_day="2024-01-03", column="=a") == 3
    refill("b.nc", "c.csv", 0)
    assert Path("c.csv").read_text() == "the_day,'=a,b/c\n2024-01-01,1.5,2.0\n2024-01-03,3.0,4.0\n"


def test_a_failure_leaves_nothing(monkeypatch, tmp_path):
    def fail(self, target, filled):
        target.write_bytes(b"half")
        raise RuntimeError("NetCDF: HDF error")

    np.save("a.npy", CUBE)
    monkeypatch.setattr(NpyFile, "write", fail)
    with pytest.raises(InputError, match=r"Cannot write b\.npy"):
        save(open_data("a.npy"), {"data": CUBE}, "b.npy", overwrite=False)
    assert [path.name for path in tmp_path.iterdir()] == ["a.npy"]


def test_an_output_that_cannot_hold_the_result():
    np.savez("a.npz", a=CUBE, b=CUBE)
    with pytest.raises(InputError, match="must end in"):
        check_suffix(open_data("a.npz"), "b.ods")
    with pytest.raises(InputError, match="holds one array"):
        check_suffix(open_data("a.npz"), "b.csv", 2)


def test_an_upload_leaves_no_file_behind():
    file = open_upload(b"a,b\n1,2\n3,\n", "../../a.csv")
    assert encode(file, {"table": file.read("table").fillna(4)})[0] == b"a,b\n1,2\n3,4\n"
    folder = file.path.parent
    del file
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"", "empty"),
        ("a.ods", b"PK\x03\x04", "save it as .xlsx or CSV"),
        ("a.nc", b"<html>Not found 404</html>", "not .npy or .npz, NetCDF"),
        ("a.csv", bytes(range(256)), "not .npy or .npz, NetCDF"),
        ("a.mat", b"MATLAB 5.0 MAT-file", "truncated"),
    ],
    ids=range(5),
)
def test_files_of_no_known_format(name, content, cause):
    with pytest.raises(InputError, match=cause):
        open_upload(content, name)
