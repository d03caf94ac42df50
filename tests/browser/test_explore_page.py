import re

import numpy as np
from playwright.sync_api import expect
from skimage import data

from tlals_core.imaging.metrics import psnr

from browser.driving import (
    at,
    button,
    choose,
    decoded,
    download,
    drag,
    encoded,
    go_to,
    metric,
    offer,
    press,
    settle,
    type_into,
    upload,
)

POINTS = "() => document.querySelector('.js-plotly-plot')?.data?.[0]?.x.length ?? 0"


def start_long_run(page):
    press(page, "CP")  # the slowest to level off
    press(page, "The paper's")
    press(page, "Solver settings")
    type_into(page, "Most iterations", "1000")
    page.get_by_role("slider", name="Held back").press("Home")
    settle(page)
    button(page, "Run").click()
    page.wait_for_function(f"({POINTS})() >= 1")


def test_upload_run_watch_and_download(visit):
    photo = data.astronaut()[60:211, 130:341]  # both sides are prime
    page = visit()
    upload(page, "upload your own", "me.png", encoded(photo))
    expect(page.get_by_text("me.png: 211 wide, 151 high.")).to_be_visible()
    start_long_run(page)
    seen = page.evaluate(POINTS)
    page.wait_for_function(f"({POINTS})() >= {seen + 4}")
    button(page, "Stop").click()
    expect(page.get_by_text("Stopped on request")).to_be_visible()
    result = decoded(download(page, "Download PNG"))
    assert result.shape == photo.shape
    assert psnr(photo, result) > 27
    expect(metric(page, "PSNR")).to_have_text(f"{psnr(photo, result):.2f} dB")


def test_a_run_survives_widgets_and_pages_and_is_marked_stale(visit):
    page, photo = visit(), encoded(data.astronaut())  # takes longer than the sample
    upload(page, "upload your own", "me.png", photo)
    start_long_run(page)
    upload(page, "upload your own", "cat.png", encoded(data.chelsea()[:90, :120]))
    go_to(page, "Repair")
    go_to(page, "Explore")
    expect(page.get_by_text("for earlier settings")).to_be_visible()
    button(page, "Stop").click()
    expect(metric(page, "PSNR")).to_have_text(re.compile(r"\d dB"))
    upload(page, "upload your own", "me.png", photo)
    expect(page.get_by_text("for earlier settings")).to_have_count(0)


def test_a_click_while_a_large_upload_is_read_loses_neither(visit):
    page = visit()
    photo = encoded(np.tile(data.coffee(), (10, 10, 1)), "JPEG")
    with page.expect_response("**/upload_file/**"):
        offer(page, "upload your own", "large.jpg", photo)
    page.wait_for_timeout(100)
    press(page, "Patches")
    expect(page.get_by_text("large.jpg: reduced from 6000×4000")).to_be_visible()
    expect(page.get_by_text("Each group is a")).to_be_visible()


def test_bad_input_is_explained_and_tabs_are_separate(visit):
    page, other = visit(), visit()
    upload(page, "upload your own", "big.jpg", encoded(np.tile(data.coffee(), (2, 2, 1)), "JPEG"))
    reduced = page.get_by_text("reduced from 1200×800 to a working size of 256×171")
    expect(reduced).to_be_visible()
    upload(page, "upload your own", "*notes*.png", b"plain text")
    expect(page.get_by_role("alert").filter(has_text="*notes*.png: ")).to_be_visible()
    expect(reduced).to_be_visible()
    type_into(page, "Tensor shape", "2x2x3")
    expect(page.get_by_text("does not fit an image of 171 rows")).to_be_visible()
    type_into(other, "Seed", "1")
    expect(other.get_by_text("Coffee: 198 wide")).to_be_visible()


def test_a_painted_mask_in_the_patches_layout(visit):
    page = visit()
    choose(page, "Hide", "What I paint")
    press(page, "Patches")
    expect(button(page, "Run")).to_be_disabled()
    canvas = page.get_by_role("img", name="Photo to paint on")
    drag(page, at(canvas, 0.4, 0.3), at(canvas, 0.6, 0.7))
    button(page, "Run").click()
    expect(page.get_by_text("Finished all")).to_be_visible()
    page.wait_for_function(f"({POINTS})() > 2")
    assert float(metric(page, "PSNR").inner_text().split()[0]) > 38
