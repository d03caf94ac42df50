import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

STEPS = np.arange(30)
QUICK = "--max-iterations 3"


def weather():
    table = pd.DataFrame({"w": (9 * np.sin(STEPS / 3)).round() % 360, "mm": STEPS / 4, "gas": -999})
    table.loc[[9, 19], "w"] = table.loc[[4, 12, 13, 14], "mm"] = np.nan
    return table.set_axis(pd.date_range("2024-01-01", periods=30, freq="h", name="time"))


def test_kinds_long_gaps_and_flags_in_a_workbook(tlals):
    with pd.ExcelWriter("a.xlsx") as book:
        for name in ("north", "south"):
            weather().to_excel(book, sheet_name=name)
    assert "--sheet; there is north, south" in tlals("complete a.xlsx", 1).err
    options = f"--kind W=angle --max-gap 2h --flags --missing-value=-999 --json {QUICK}"
    record = json.loads(tlals(f"complete a.xlsx --sheet south {options}").out)
    assert (record["filled"], list(record["column_errors"])) == (3, ["w", "mm"])
    assert record["kinds"] == {"time": "time", "w": "angle", "mm": "positive", "gas": "empty"}
    assert "3 values stay empty" in " ".join(record["notes"])
    north, south = pd.read_excel("a-filled.xlsx", None, index_col=0).values()
    assert north.isna().sum().sum() == 6 and (south["gas"] == -999).all()
    assert list(np.flatnonzero(south["mm"].isna())) == [12, 13, 14]
    assert list(np.flatnonzero(south["mm_filled"])) == [4]
    assert (np.cos(np.radians(south["w"])) > 0.98).all()


@pytest.mark.parametrize("source", ["a.nc", "a.npy"])
def test_flags_are_a_variable_in_netcdf(tlals, source):
    values = np.where(np.eye(5, 4), np.nan, np.add.outer(np.arange(5.0), np.arange(4)))
    xr.DataArray(values, dims=["time", "site"], name="array").to_netcdf("a.nc")
    np.save("a.npy", values)
    tlals(f"complete {source} --flags --ranks 2 {QUICK} -o b.nc")
    filled, flags = xr.load_dataset("b.nc").values()
    assert flags.dims == filled.dims and (flags.values == np.eye(5, 4)).all()
    assert flags.attrs["flag_meanings"] == "as_given filled"


def test_a_table_with_no_gaps_comes_back_the_same_and_says_only_that(tlals):
    weather().dropna().drop(columns="gas").to_csv("a.dat")
    assert tlals(f"complete a.dat {QUICK}").err == "note: The array has no gaps.\n"
    assert Path("a-filled.dat").read_bytes() == Path("a.dat").read_bytes()


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("map.nc --skip-unobserved", 1, "this is a single map"),
        ("map.nc --kind sea=angle", 1, "no column 'sea', only sst"),
        ("map.nc --flags -o b.tif", 1, "Flags cannot be added"),
        ("a.csv --kind wind=angle", 1, "no column 'wind', only time, w, mm, gas"),
        ("a.csv --kind w=round", 2, "KIND is one of number"),
        ("a.csv --max-gap soon", 1, "such as 30min"),
    ],
)
def test_options_that_cannot_work_are_refused_before_anything_is_written(
    tlals, line, status, cause
):
    values = np.where(np.eye(4)[None], np.nan, 1.0)
    xr.DataArray(values, dims=["time", "lat", "lon"], name="sst").to_netcdf("map.nc")
    weather().to_csv("a.csv")
    assert cause in tlals(f"complete {line}", status).err
    assert len(list(Path().iterdir())) == 2


def test_each_variable_of_a_long_table_has_its_own_kind(tlals):
    long = weather().assign(gas=np.nan).melt(var_name="parameter", ignore_index=False)
    long.reset_index()[["parameter", "time", "value"]].to_csv("a.csv", index=False)
    record = json.loads(tlals(f"complete a.csv --kind w=angle --json {QUICK}").out)
    assert record["kinds"] == {"w": "angle", "mm": "positive", "gas": "empty"}
    filled = pd.read_csv("a-filled.csv").groupby("parameter")["value"]
    assert filled.count().to_dict() == {"w": 30, "mm": 30, "gas": 0}
    assert (np.cos(np.radians(filled.get_group("w"))) > 0.98).all()
