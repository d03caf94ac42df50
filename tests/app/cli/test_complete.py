import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from scipy.io import loadmat, savemat

from tlals_core import Model
from tlals_core.experiments import synthetic


def test_arrays_by_nan_and_by_mask_and_the_saved_model(tlals):
    tensor, missing = synthetic(2, 0.5, side=12)
    np.save("cube.npy", np.where(missing, np.nan, tensor))
    record = json.loads(tlals("complete cube.npy --ranks 3,3,3 --save-model model.npz --json").out)
    assert (record["ranks"], record["converged"], record["filled"]) == (
        [2] * 3,
        True,
        missing.sum(),
    )
    filled = np.load("cube-filled.npy")
    np.testing.assert_allclose(filled, tensor, atol=0.02)
    np.testing.assert_allclose(Model.load("model.npz").to_tensor()[missing], filled[missing])

    np.savez_compressed("pack.npz", cube=tensor * ~missing, missing=missing)
    tlals("complete pack.npz --ranks 3")
    with np.load("pack-filled.npz") as pack:
        assert (pack["cube"] == filled).all()
        assert (pack["missing"] == missing).all()
    np.save("seen.npy", (~missing).astype(np.uint8))
    tlals("complete pack.npz --key cube --mask seen.npy --invert --ranks 3 -o again.npy")
    assert (np.load("again.npy") == filled).all()


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("complete photo.png", 1, "not .npy or .npz"),
        ("complete pickled.npy", 1, "pickled"),
        ("complete cut.npy", 1, "truncated"),
        ("complete huge.npy", 1, "limit of 2 GB"),
        ("complete two.npz", 1, "--key; there is a, b"),
        ("complete two.npz --key a --ranks 1,2,3", 1, "has 2 modes"),
        ("complete two.npz --ranks many", 2, "10,10,5"),
    ],
)
def test_bad_input_gets_one_line(tlals, line, status, cause):
    Image.new("L", (6, 4)).save("photo.png")
    np.save("pickled.npy", np.array([{}]), allow_pickle=True)
    np.savez("two.npz", a=np.ones((3, 3)), b=np.ones(2))
    for name, shape in (("cut.npy", (9, 9)), ("huge.npy", (10**6, 10**6))):
        with Path(name).open("wb") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
    (message,) = tlals(line, status).err.splitlines()
    assert cause in message


def sea():
    t, y, x = np.meshgrid(np.arange(12), *[np.linspace(0, 1, 8)] * 2, indexing="ij")
    values = 288 + 3 * np.sin(t / 2) * (1 + y) + 2 * np.cos(3 * x)
    gaps = np.random.default_rng(0).random(values.shape) < 0.3
    return values, gaps, (y < 0.3) & (x < 0.3)


def write_sea(**others):
    values, gaps, land = sea()
    dims = ("time", "lat", "lon")
    variables = {
        "sst": (dims, np.where(gaps | land, np.nan, values), {"units": "K"}),
        "land": (("lon", "lat"), land[0].T.astype("i1")),
        **{name: (dims, array) for name, array in others.items()},
    }
    packed = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 288, "_FillValue": -32768}
    xr.Dataset(variables, attrs={"title": "Sea"}).to_netcdf("sea.nc", encoding={"sst": packed})


@pytest.mark.parametrize("skip", ["--skip-key land", "--skip-unobserved", "--skip land.npy"])
def test_the_variable_with_gaps_is_found_and_the_land_left_empty(tlals, skip):
    values, gaps, land = sea()
    write_sea()
    np.save("land.npy", land[0])
    said = tlals(f"complete sea.nc {skip} --ranks 3").out
    assert f"{(gaps & ~land).sum()} values of sst filled" in said
    with xr.open_dataset("sea-filled.nc") as filled:
        np.testing.assert_allclose(filled["sst"], np.where(land, np.nan, values), atol=0.3)
        assert (filled.attrs["title"], filled["sst"].encoding["dtype"]) == ("Sea", np.int16)


def test_several_variables_with_gaps(tlals):
    values, gaps, _ = sea()
    write_sea(air=np.where(gaps, np.nan, values - 273))
    assert "there is sst, air. Or fill each" in tlals("complete sea.nc", 1).err
    tlals("complete sea.nc --key air --ranks 3 -o one.nc")
    lines = tlals("complete sea.nc --all --ranks 3 -o both.nc --json").out.splitlines()
    assert [json.loads(line)["key"] for line in lines] == ["sst", "air"]
    with xr.open_dataset("one.nc") as one, xr.open_dataset("both.nc") as both:
        assert [bool(one[name].isnull().any()) for name in ("sst", "air")] == [True, False]
        assert not both.to_dataarray().isnull().any()


def test_a_missing_value_bounds_and_the_expected_error(tlals):
    values, gaps, _ = sea()
    noisy = values + np.random.default_rng(1).normal(0, 0.1, values.shape)
    savemat("sea.mat", {"T": np.where(gaps, -9999, noisy), "depth": np.arange(3.0)})
    record = json.loads(tlals("complete sea.mat --missing-value -9999 --json").out)
    error = np.sqrt(np.mean((loadmat("sea-filled.mat")["T"] - noisy)[gaps] ** 2))
    assert (
        error / 2 < record["expected_error"] < min(2 * error, *record["baseline_errors"].values())
    )
    tlals("complete sea.mat --missing-value=-9999 --bounds ,288 --ranks 3 -o low.npy")
    low = np.load("low.npy")
    assert low[gaps].max() == 288
    assert (low[~gaps] == noisy[~gaps]).all()


def test_a_spreadsheets_csv_gives_the_clean_result(tlals):
    values, gaps, _ = sea()
    table = pd.DataFrame(np.where(gaps, np.nan, values)[:, 4].round(2)).add_prefix("Bojé ")
    table.index = pd.date_range("2024-01-08", periods=12, name="day")
    table.to_csv("clean.csv")
    text = table.to_csv(sep=";", decimal=",", na_rep="ND", date_format="%d.%m.%Y")
    Path("saved.csv").write_text(f"Bojen\n\n{text};;;\n", "cp1252")
    assert "expected error" in tlals("complete clean.csv").out
    assert "'ND' in the column" in tlals("complete saved.csv", 1).err
    tlals("complete saved.csv --missing-value ND")
    clean = pd.read_csv("clean-filled.csv", index_col=0)
    saved = pd.read_csv(
        "saved-filled.csv", sep=";", decimal=",", skiprows=2, index_col=0, encoding="cp1252"
    )
    assert list(saved.columns) == list(table.columns)
    assert (saved.to_numpy()[:12] == clean.to_numpy()).all()
    assert np.abs(clean.to_numpy() - values[:, 4]).max() < 1


def test_nothing_is_written_if_one_output_cannot_be(tlals, tmp_path):
    write_sea()
    for line in ("-o a.ods", "--save-model no/model.npz", "--bounds 5,1", "--skip-key sea"):
        tlals(f"complete sea.nc {line}", 1)
    assert [path.name for path in tmp_path.iterdir()] == ["sea.nc"]
