import csv
import io
import re
import zipfile
from dataclasses import replace

from playwright.sync_api import expect
from skimage import data

from tlals_core import Diagram

from browser.driving import (
    at,
    button,
    centre,
    decoded,
    download,
    drag,
    encoded,
    go_to,
    points,
    press,
    settle,
    type_into,
    upload,
)

PHOTO = encoded(data.astronaut()[90:138, 190:254])
SHAPE = (8, 6, 8, 8, 3)


def table(page, name="Table (CSV)"):
    settle(page)
    return list(csv.DictReader(io.StringIO(download(page, name).decode("utf-8-sig"))))


def run(page, label="Run"):
    button(page, label).click()
    expect(page.get_by_text(re.compile("^(At|With) .* no tensor model"))).to_be_visible()


def crops(page):
    return page.locator("canvas[data-crop]").evaluate_all("all => all.map(c => c.dataset.crop)")


def test_a_comparison_its_crop_its_files_and_a_rerun_of_one(visit):
    page = visit("compare")
    page.set_viewport_size({"width": 1366, "height": 768})
    upload(page, "upload your own", "me.png", PHOTO)
    middle = crops(page)
    run(page)
    finding = page.get_by_text("parameters each")
    crop, won = (page.get_by_role("img", name=n) for n in ("TT, magnified", "Which is best where"))
    for shown in (finding, crop, won):
        expect(shown).to_be_in_viewport(ratio=0.99)
    page.set_viewport_size({"width": 1366, "height": 1500})
    first = table(page)
    assert [row["name"] for row in first] == ["Tucker", "TT", "TR", "Biharmonic (baseline)"]
    best = max(first[:3], key=lambda row: float(row["psnr_db"]))
    expect(finding).to_contain_text(f"each, {best['name']} is")

    suggested = crops(page)
    assert suggested == suggested[:1] * 5 != middle
    picture = page.get_by_role("img", name="TR", exact=True)
    drag(page, at(picture, 0.5, 0.5), at(picture, 0.01, 0.01))
    assert crops(page) == ["0,0,14,10"] * 5
    picture.dblclick()
    assert crops(page) == suggested
    press(page, "Error maps")
    expect(page.get_by_text("on one scale")).to_be_visible()
    bar = page.locator("div:has(> .st-key-bar)")  # pictures scroll under it
    expect(bar).to_have_css("background-color", "rgb(255, 255, 255)")
    archive = zipfile.ZipFile(io.BytesIO(download(page, "Images (ZIP)")))
    assert [decoded(archive.read(name)).shape for name in archive.namelist()] == [(48, 64, 3)] * 7

    button(page, "Edit").nth(1).click()
    settle(page)
    page.mouse.click(*centre(page.locator('.sheet [data-kind="bond"][data-index="1"] .badge')))
    page.keyboard.type("5\n")
    expect(page.get_by_text("keeps its own sizes")).to_be_visible()
    run(page, "Run 1 more")
    second = table(page)
    assert [old == new for old, new in zip(first, second, strict=True)] == [True, False, True, True]

    settings = download(page, "Settings (JSON)")
    sizes = page.get_by_text(re.compile(r"parameters · .* s")).all_inner_texts()
    type_into(page, "Parameters", "20000")
    expect(page.get_by_text(re.compile("^Tucker.* cannot reach 20,000 parameters"))).to_be_visible()
    expect(
        page.get_by_text(sizes[0].splitlines()[0])
    ).to_be_visible()  # an old score keeps its own size
    type_into(page, "Seed", "7")
    press(page, "Load saved settings")
    upload(page, "settings file", "settings.json", settings)
    run(page, "Run 3 more")
    assert [row["psnr_db"] for row in table(page)] == [row["psnr_db"] for row in second]


def test_a_sweep_of_a_named_drawing_and_a_click_on_its_point(visit):
    page, name = visit(), "=1+1 <b>x</b> **y** :red[z]"
    upload(page, "upload your own", "me.png", PHOTO)
    press(page, "Load a saved diagram")
    named = replace(Diagram.preset("tt", (8, 3, 8, 3, 3), 5), name=name)
    upload(page, "diagram's JSON", "d.json", named.to_json().encode())
    go_to(page, "Compare")
    for left in (2, 1):
        button(page, "Remove").last.click()
        expect(button(page, "Remove")).to_have_count(left)
    button(page, "Add a diagram").click()
    press(page, "The one on Explore")
    button(page, "Sweep sizes").click()
    expect(page.get_by_text("12 of 12 sizes fitted")).to_be_visible()
    expect(points(page, "Tucker")).to_have_count(6)
    expect(page.get_by_text(re.compile("^At .*, and at .* parameters"))).to_be_visible()
    expect(page.get_by_text(name, exact=True)).to_have_count(3)  # its column and two legends
    row = [row for row in table(page, "Sweep (CSV)") if row["name"] == f"'{name}"][2]

    page.set_viewport_size({"width": 1366, "height": 768})
    point = points(page, name).nth(2)
    size = int(point.get_attribute("data-x"))
    point.click()
    for shown in (page.get_by_label("Diagram editor"), button(page, "Close the editor")):
        expect(shown).to_be_in_viewport(ratio=0.99)
    opened = Diagram.from_json(download(page, "Save JSON"))
    assert (opened.name, opened.parameter_count(SHAPE)) == (name, size)
    assert table(page)[0]["psnr_db"] == row["psnr_db"]
