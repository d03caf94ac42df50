import io

import numpy as np
import pandas as pd
import xarray as xr
from playwright.sync_api import expect

from browser.driving import at, button, choose, download, press, settle, type_into, upload

MARKUP = '<img src=x onerror="throw 1"> **b** [a](http://127.0.0.1:1/)'


def fill(page):
    button(page, "Fill the gaps").click()
    expect(button(page, "Download")).to_be_enabled()
    settle(page)


def errors(page):
    rows = page.locator(".errors tbody tr")
    return [[float(cell) for cell in row.locator("td").all_inner_texts()] for row in rows.all()]


def series(page):
    """The y values of each trace in the first chart."""
    read = "plot => Object.fromEntries(plot._fullData.map(t => [t.name, Array.from(t.y)]))"
    return page.locator(".js-plotly-plot").first.evaluate(read)


def test_a_netcdf_file_is_browsed_filled_and_downloaded(visit, tmp_path):
    t, y, x = np.meshgrid(np.arange(10), *[np.linspace(0, 1, 8)] * 2, indexing="ij")
    rng = np.random.default_rng(0)
    true = 288 + 3 * np.sin(t / 2) * (1 + y) + 2 * np.cos(3 * x) + rng.normal(0, 0.05, t.shape)
    gaps = rng.random(t.shape) < 0.3
    coords = {
        "time": pd.date_range("2024-03-01", periods=10),
        "lat": range(40, 48),
        "lon": range(8),
    }
    sea = xr.DataArray(np.where(gaps, np.nan, true), coords, list(coords), "sst", {"units": MARKUP})
    sea.to_netcdf(tmp_path / "sea.nc")

    page = visit("data")
    expect(page.get_by_text("y (64) × x (64) × wavelength (50)")).to_be_visible()
    expect(page.get_by_text("up to 10 million values")).to_be_visible()
    upload(page, "Your file", "sea.nc", (tmp_path / "sea.nc").read_bytes())
    expect(page.get_by_text(f"time (10) × lat (8) × lon (8)\n{gaps.sum()} gaps")).to_be_visible()
    fill(page)
    (ours,), (linear,), (mean,) = errors(page)
    assert ours < linear < mean
    expect(page.locator(".errors caption")).to_contain_text(MARKUP)
    (tmp_path / "filled.nc").write_bytes(download(page, "Download"))
    filled = xr.load_dataarray(tmp_path / "filled.nc")
    xr.testing.assert_identical(filled.where(~gaps), xr.load_dataarray(tmp_path / "sea.nc"))
    assert ours / 2 < np.sqrt(np.mean((filled.values - true)[gaps] ** 2)) < 2 * ours

    page.mouse.click(*at(page.get_by_role("img", name="After"), 2.5 / 8, 1.5 / 8))
    expect(page.get_by_text("At 2024-03-06, lat 46, lon 2:")).to_be_visible()  # North is up.
    settle(page)
    assert series(page)["filled"] == list(filled.values[gaps[:, 6, 2], 6, 2])
    lines, is_gap = series(page), gaps[:, 6, 2]
    assert (np.less(lines["low"], lines["90% interval"]) == is_gap).all()
    expect(page.get_by_role("img", name="Uncertainty")).to_be_visible()
    expect(page.get_by_text("The fill comes")).to_be_visible()
    page.get_by_role("slider", name="Slice along axis 1").press("ArrowRight")
    expect(page.get_by_text("At 2024-03-07, lat 46, lon 2:")).to_be_visible()
    page.reload()
    expect(page.get_by_text("At 2024-03-07, lat 46, lon 2:")).to_be_visible()
    expect(button(page, "Download")).to_be_enabled()

    press(page, "Draw the tensor network yourself")
    press(page, "TT")
    expect(button(page, "Download")).to_be_disabled()
    fill(page)
    assert errors(page)[0] != [ours]


def test_a_spreadsheet_with_a_word_for_its_gaps_and_a_trial(visit):
    rng = np.random.default_rng(0)
    level = rng.normal(size=(60, 1)) * [1, 2, 100] + rng.normal(0, 0.02, (60, 3))
    table = pd.DataFrame(level.round(2), columns=[MARKUP, "=größe", "c"])
    table.iloc[::9, 1] = np.nan
    text = table.to_csv(sep=";", decimal=",", na_rep="ND", index=False)

    page = visit("data")
    upload(page, "Your file", "cut.mat", b"MATLAB 5.0 MAT-file")
    expect(page.get_by_role("alert")).to_contain_text("cut.mat: The MATLAB file is truncated")
    upload(page, "Your file", "levels.csv", text.encode("cp1252"))
    expect(page.get_by_role("alert")).to_contain_text("Line 2 has 'ND' in the column '=größe'")
    type_into(page, "Also a gap", "ND")
    expect(page.get_by_text("7 gaps")).to_be_visible()
    fill(page)
    expect(page.locator(".errors caption")).to_contain_text("=größe")
    expect(page.locator(".filled-table thead")).to_contain_text(MARKUP)
    content = io.BytesIO(download(page, "Download"))
    filled = pd.read_csv(content, sep=";", decimal=",", encoding="cp1252")
    assert list(filled.columns) == [MARKUP, "=größe", "c"]
    np.testing.assert_allclose(filled, level, atol=0.5)

    page.get_by_role("slider", name="Hide a share").press("PageUp")
    expect(page.get_by_text("Hidden to try the method")).to_be_visible()
    fill(page)
    (_, ours), _, (_, mean) = errors(page)
    assert ours < mean / 2


def test_a_workbook_with_a_kind_set_by_hand_and_its_fills_marked(visit):
    steps = np.arange(24)
    soil = np.where(steps % 3, "clay", MARKUP)
    table = pd.DataFrame({"soil": soil, "water": (steps % 3 == 0) + steps / 200, "n": steps // 2})
    table.loc[6, "soil"] = table.loc[[2, 10], "n"] = np.nan
    file = io.BytesIO()
    table.to_excel(file, index=False)

    page = visit("data")
    upload(page, "Your file", "plots.xlsx", file.getvalue())
    expect(page.get_by_text("Kinds: soil (label); water (positive); n (count).")).to_be_visible()
    expect(page.get_by_text("call it a category under")).to_be_visible()
    press(page, "Kinds of column")
    choose(page, "It holds", "A category")
    expect(page.get_by_text("Kinds: soil (category);")).to_be_visible()
    press(page, "Flag the fills in the download")
    fill(page)
    filled = pd.read_excel(io.BytesIO(download(page, "Download")))
    marked = [str(filled["n"][2]), MARKUP, str(filled["n"][10])]
    assert page.locator(".filled-table mark").all_inner_texts() == marked
    assert list(filled["soil"]) == list(soil)
    assert list(np.flatnonzero(filled["n_filled"])) == [2, 10]
