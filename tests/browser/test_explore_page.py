import numpy as np
from playwright.sync_api import expect
from skimage import data

from tlals_app.paths import sample_path
from tlals_core import inpaint
from tlals_core.imaging.metrics import psnr
from tlals_core.imaging.patterns import hide

from browser.driving import (
    at,
    button,
    choose,
    decoded,
    download,
    drag,
    encoded,
    metric,
    offer,
    points,
    press,
    type_into,
    upload,
)

SMALL = data.astronaut()[90:143, 190:251]  # both sides are prime
PIXELS = "canvas => canvas.toDataURL()"


def test_the_first_run_is_in_view_and_can_be_replayed(visit):
    page = visit()
    page.set_viewport_size({"width": 1366, "height": 768})
    for shown in (page.get_by_label("Diagram editor"), button(page, "Run")):
        expect(shown).to_be_in_viewport(ratio=0.99)
    button(page, "Run").click()
    expect(page.get_by_text(", the result")).to_be_visible()
    picture, score = page.get_by_role("img", name="Recovered"), page.locator(".replay output")
    for shown in (picture, score, page.get_by_label("Residual by iteration"), metric(page, "Time")):
        expect(shown).to_be_in_viewport(ratio=0.99)
    photo = decoded(sample_path("coffee.png").read_bytes())
    fit = inpaint(
        photo, hide(photo.shape, "entries", 0.5), layout="reshape", diagram="tt", start="paper"
    )
    assert (decoded(download(page, "Download PNG")) == fit.image).all()
    expect(score).to_have_text(f"{psnr(photo, fit.image):.2f} dB")
    expect(points(page)).to_have_count(len(fit.residuals))

    result = picture.evaluate(PIXELS)
    page.get_by_role("slider", name="Iteration", exact=True).press("Home")
    expect(points(page).and_(page.locator(".marked"))).to_have_attribute("data-x", "1")
    assert float(score.inner_text().split()[0]) < psnr(photo, fit.image) - 2
    assert picture.evaluate(PIXELS) != result
    button(page, "Replay").click()
    expect(page.get_by_text(", the result")).to_be_visible()
    assert picture.evaluate(PIXELS) == result
    page.locator(".tiles button").filter(has_text="Baseline").click()
    expect(score).to_have_text(f"{psnr(photo, fit.start):.2f} dB")


def test_one_click_runs_the_drawing_on_patches_and_a_mask_can_be_painted(visit):
    page = visit()
    upload(page, "upload your own", "me.png", encoded(SMALL))
    button(page, "Run").click()
    expect(metric(page, "PSNR")).to_contain_text("dB")
    before = metric(page, "PSNR").inner_text()
    button(page, "Run on patches, for the best picture").click()
    expect(page.get_by_text(f"reshape layout this diagram scored {before}")).to_be_visible()
    expect(page.locator(".status strong")).to_have_text("TT")
    assert psnr(SMALL, decoded(download(page, "Download PNG"))) > float(before.split()[0]) + 1

    choose(page, "Hide", "What I paint")
    expect(button(page, "Run")).to_be_disabled()
    canvas = page.get_by_role("img", name="Photo to paint on")
    drag(page, at(canvas, 0.45, 0.3), at(canvas, 0.55, 0.7))
    expect(page.get_by_text("for earlier settings")).to_be_visible()
    button(page, "Run").click()
    expect(page.get_by_text("for earlier settings")).to_have_count(0)
    changed = (decoded(download(page, "Download PNG")) != SMALL).any(axis=2)
    assert 0 < changed.sum() == changed[10:43, 18:43].sum()


def test_a_click_during_a_large_upload_and_bad_input_lose_nothing(visit):
    page = visit()
    photo = encoded(np.tile(data.coffee(), (10, 10, 1)), "JPEG")
    with page.expect_response("**/upload_file/**"):
        offer(page, "upload your own", "large.jpg", photo)
    page.wait_for_timeout(100)
    press(page, "Patches")
    reduced = page.get_by_text("large.jpg: reduced from 6000×4000 to a working size of 256×171")
    expect(reduced).to_be_visible()
    expect(page.get_by_text("Each group is a")).to_be_visible()

    upload(page, "upload your own", "*notes*.png", b"plain text")
    expect(page.get_by_role("alert").filter(has_text="*notes*.png: ")).to_be_visible()
    expect(reduced).to_be_visible()
    press(page, "Reshape")
    type_into(page, "Tensor shape", "2x2x3")
    expect(page.get_by_text("does not fit an image of 171 rows")).to_be_visible()
