import re

import numpy as np
from playwright.sync_api import expect
from skimage import data

from browser.driving import (
    at,
    button,
    choose,
    decoded,
    download,
    drag,
    encoded,
    press,
    settle,
    upload,
)


def repaired(page):
    button(page, "Repair").click()
    expect(page.get_by_text("Repaired in")).to_be_visible()
    settle(page)
    return decoded(download(page, "Download image"))


def test_paint_on_a_large_photo_and_only_that_changes(visit):
    clean = np.tile(data.coffee(), (4, 4, 1))
    photo = clean.copy()
    photo[798:802, 1000:1400] = 255
    page = visit("repair")
    upload(page, "Your photo", "large.png", encoded(photo, compress_level=1))
    canvas = page.get_by_role("img", name="Photo to paint on")
    assert canvas.bounding_box()["width"] < photo.shape[1] / 2
    drag(page, at(canvas, 0.1, 0.4), at(canvas, 0.2, 0.4))
    button(page, "Undo").click()
    button(page, "Zoom in").click()
    drag(page, at(canvas, 0.35, 0.5), at(canvas, 0.65, 0.5))
    expect(page.get_by_text("pixels are marked")).to_be_visible()
    result = repaired(page)

    mask_file = download(page, "Download mask")
    mask = decoded(mask_file)
    rows, columns = np.nonzero(mask)
    assert 780 <= rows.min() < rows.max() <= 820
    assert 950 <= columns.min() < 1000 and 1400 < columns.max() <= 1450
    assert result.shape == photo.shape
    assert (result[~mask] == photo[~mask]).all()
    scratch = np.s_[798:802, 1000:1400]
    assert np.abs(result[scratch].astype(int) - clean[scratch]).mean() < 60
    expect(page.get_by_text("PSNR")).to_have_count(0)
    expect(button(page, "Before / after")).to_have_attribute("aria-pressed", "true")

    button(page, "Brush").click()
    drag(page, at(canvas, 0.5, 0.2), at(canvas, 0.55, 0.2))
    expect(page.get_by_text("pixels are marked")).to_be_visible()
    touched_up = repaired(page)
    assert (touched_up[mask] == result[mask]).all()
    assert (touched_up != result).any()
    press(page, "Step back")
    assert (decoded(download(page, "Download image")) == result).all()

    upload(page, "Your photo", "large.png", encoded(photo, compress_level=1))
    upload(page, "A mask file", "mask.png", mask_file)
    assert (repaired(page) == result).all()


def test_a_touch_up_is_in_a_download_of_the_same_length(visit):
    page = visit("repair")
    upload(page, "Your photo", "wide.png", encoded(np.tile(data.coffee(), (2, 2, 1))))
    choose(page, "Format of the download", "BMP")
    canvas, results = page.get_by_role("img", name="Photo to paint on"), []
    for y in (0.25, 0.3):
        button(page, "Brush").click()
        drag(page, at(canvas, 0.45, y), at(canvas, 0.5, y))
        expect(page.get_by_text("pixels are marked")).to_be_visible()
        results.append(repaired(page))
    assert (results[0] != results[1]).any()
    with page.expect_download() as started:
        button(page, "Download image").click()
    assert started.value.suggested_filename == "wide-repaired.bmp"


def test_transparency_a_picked_colour_and_a_mask_of_another_size(visit):
    photo = np.dstack([data.chelsea()[:120, :160], np.full((120, 160), 255, np.uint8)])
    photo[10:14, 10:20] = 0
    photo[55:65, 75:85] = (0, 255, 0, 255)
    page = visit("repair")
    upload(page, "Your photo", "holes.png", encoded(photo))
    expect(page.get_by_text("40 pixels are marked")).to_be_visible()
    press(page, "A colour")
    page.mouse.click(*at(page.get_by_role("img", name="Photo to paint on"), 0.5, 0.5))
    expect(page.get_by_text("140 pixels are marked")).to_be_visible()

    half = np.zeros((60, 80), np.uint8)
    half[50, 5] = 255
    upload(page, "A mask file", "half.png", encoded(half))
    expect(page.get_by_text(re.compile("80×60.*160×120"))).to_be_visible()
    press(page, "Scale to fit")
    expect(page.get_by_text("144 pixels are marked")).to_be_visible()
    result = repaired(page)
    assert (result[..., 3] == 255).all()
    assert result[60, 80, 0] > result[60, 80, 1]


def test_the_experiments_fill_in_live(visit):
    page = visit("experiments")
    button(page, "Run convergence").click()
    expect(
        page.get_by_text(re.compile(r"hidden entries: (\de-0[3-9] at [^;]*(; |$)){3}"))
    ).to_have_count(2)
    expect(button(page, "Run convergence")).to_be_visible()
    button(page, "Run phase transition").click()
    expect(page.get_by_text("1/1", exact=True).nth(3)).to_be_visible()
    button(page, "Stop").click()
    expect(button(page, "Run phase transition")).to_be_visible()


def test_the_fill_follows_a_guide_line_that_was_not_undone(visit):
    photo, mask = np.full((200, 200), 200, np.uint8), np.zeros((200, 200), np.uint8)
    photo[70:, 98:103] = photo[58:63, :60] = 40
    mask[50:130, 60:140] = 255
    page = visit("repair")
    upload(page, "Your photo", "pole.png", encoded(photo))
    upload(page, "A mask file", "mask.png", encoded(mask))
    box = page.get_by_role("img", name="Photo to paint on").bounding_box()
    side = min(box["width"], box["height"])

    def on_photo(row, column):
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return middle[0] + (column / 200 - 0.5) * side, middle[1] + (row / 200 - 0.5) * side

    button(page, "Guide line").click()
    drag(page, on_photo(160, 102), on_photo(70, 102))
    drag(page, on_photo(60, 30), on_photo(60, 130))
    button(page, "Undo").click()
    settle(page)
    expect(page.get_by_text("6,400 pixels are marked")).to_be_visible()
    result = repaired(page)
    assert result[78:130, 100].max() < 90
    assert result[60, 110:130].min() > 150
