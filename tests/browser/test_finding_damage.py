import numpy as np
from playwright.sync_api import expect
from skimage import data

from tlals_app.paths import WORN_SAMPLE, WORN_SAMPLE_MASK, sample_path
from tlals_core import find_damage
from tlals_core.imaging.metrics import psnr

from browser.driving import at, button, decoded, download, drag, encoded, press, settle, upload

WORN, TORN = (decoded(sample_path(name).read_bytes()) for name in (WORN_SAMPLE, WORN_SAMPLE_MASK))


def result_of(page, label):
    button(page, label).click()
    settle(page)
    expect(page.get_by_text("Repaired in")).to_be_visible()
    settle(page)
    return decoded(download(page, "Download image"))


def marks(page):
    settle(page)
    return decoded(download(page, "Download mask"))


def grain(photo):
    return np.abs(np.diff(photo.astype(int), axis=1, prepend=0))[TORN].mean()


def test_the_sample_at_one_click_another_fill_and_no_texture(visit):
    page = visit("repair")
    first, found = result_of(page, "Repair"), find_damage(WORN)
    assert psnr(data.chelsea(), first) > psnr(data.chelsea(), WORN) + 8
    assert (first == WORN)[~(TORN | found)].all()
    second = result_of(page, "Try another")
    assert (second != first)[TORN].mean() > 0.5
    assert (second == WORN)[~(TORN | found)].all()
    press(page, "Step back")
    expect(button(page, "Step back")).to_be_disabled()
    press(page, "Texture")
    assert grain(result_of(page, "Repair")) < 0.7 * grain(first)
    expect(button(page, "Try another")).to_be_disabled()


def test_find_review_edit_and_repair_with_reloads_between(visit):
    photo = WORN[100:, :300]
    page = visit("repair")
    canvas = page.get_by_role("img", name="Photo to paint on")
    upload(page, "Your photo", "scan.png", encoded(photo))
    expect(button(page, "Find only where I painted")).to_be_disabled()
    page.get_by_label("Brush size").fill("40")
    drag(page, at(canvas, 0.05, 0.5), at(canvas, 0.95, 0.5))
    region = marks(page)
    button(page, "Find only where I painted").click()
    expect(page.get_by_text("Check what was found")).to_be_visible()
    assert (marks(page) == find_damage(photo) & region).all()

    press(page, "Find damage")
    expect(page.get_by_text(f"{find_damage(photo).sum():,} pixels are marked")).to_be_visible()
    page.get_by_role("slider", name="Sensitivity").press("ArrowRight")
    found = find_damage(photo, 0.55)
    expect(page.get_by_text(f"{found.sum():,} pixels are marked")).to_be_visible()
    button(page, "Eraser").click()
    drag(page, at(canvas, 0.05, 0.5), at(canvas, 0.95, 0.5))
    kept = marks(page)
    assert (kept == found & ~region).all()

    page.reload()
    expect(page.get_by_text("scan.png: 300×200")).to_be_visible()
    assert (marks(page) == kept).all()
    result = result_of(page, "Repair")
    assert (result == photo)[~kept].all()
    assert (result != photo).any()
    page.reload()
    expect(page.get_by_text("Repaired in")).to_be_visible()
    settle(page)
    assert (decoded(download(page, "Download image")) == result).all()

    upload(page, "Your photo", "blank.png", encoded(np.full((50, 50), 128, np.uint8)))
    button(page, "Find damage").click()
    expect(page.get_by_text("No damage was found")).to_be_visible()
    expect(button(page, "Repair")).to_be_disabled()
