"""Nothing is lost when the server's answers cross with the browser's clicks and polls."""

import json

from playwright.sync_api import expect
from skimage import data

from browser.driving import (
    at,
    button,
    centre,
    decoded,
    download,
    encoded,
    go_to,
    offer,
    press,
    settle,
    start_long_search,
    type_into,
    upload,
)

LAG = 600
IS_OPAQUE = "c => c.getContext('2d').getImageData(c.width / 2, c.height / 2, 1, 1).data[3] == 255"


def slow_down(page):
    settle(page)
    assert page.evaluate("window.canLag")
    page.evaluate(f"window.lag = {LAG}")


def catch_up(page):
    page.wait_for_timeout(2 * LAG)


def leave_before_the_answer_and_return(page, title):
    page.wait_for_timeout(0.8 * LAG)
    go_to(page, "Experiments")
    go_to(page, title)


def start_polling(page):
    expect(page.get_by_label("Diagram editor")).to_be_visible()
    settle(page)
    start_long_search(page)


def test_an_edit_is_not_undone_by_its_preset_and_an_upload_stays_chosen(visit):
    page = visit()
    type_into(page, "Tensor shape", "9x15x11x18x3")
    start_polling(page)
    slow_down(page)
    page.mouse.click(*centre(page.locator('.sheet [data-kind="bond"][data-index="0"] .badge')))
    page.keyboard.type("2\n")
    with page.expect_response("**/upload_file/**"):
        offer(page, "upload your own", "cat.png", encoded(data.chelsea()[:90, :120]))
    leave_before_the_answer_and_return(page, "Explore")
    expect(page.get_by_text("cat.png: 120 wide, 90 high.")).to_be_visible()
    expect(page.get_by_role("textbox", name="Tensor shape")).to_have_value("")
    assert json.loads(download(page, "Save JSON"))["bonds"][0]["size"] == 2


def test_loaded_settings_stay(visit):
    page = visit("compare")
    settings = download(page, "Settings (JSON)")
    type_into(page, "Seed", "7")
    press(page, "Load saved settings")
    slow_down(page)
    with page.expect_response("**/upload_file/**"):
        offer(page, "settings file", "settings.json", settings)
    press(page, "Error maps")
    leave_before_the_answer_and_return(page, "Compare")
    assert download(page, "Settings (JSON)") == settings


def test_a_picked_colour_stays_and_a_repair_clears_it(visit):
    photo = data.chelsea()[:120, :160].copy()
    photo[55:65, 75:85] = (0, 255, 0)
    photo[10:12, 10:15] = 255
    page = visit("repair")
    upload(page, "Your photo", "spot.png", encoded(photo))
    press(page, "A colour")
    expect(page.get_by_text("10 pixels are marked")).to_be_visible()
    slow_down(page)
    page.mouse.click(*at(page.get_by_role("img", name="Photo to paint on"), 0.5, 0.5))
    page.wait_for_timeout(0.5 * LAG)
    press(page, "Fast")
    catch_up(page)
    expect(page.get_by_text("100 pixels are marked")).to_be_visible()
    button(page, "Repair").click()
    expect(page.get_by_text("Repaired in")).to_be_visible()
    catch_up(page)
    expect(page.get_by_role("switch", name="A colour")).not_to_be_checked()

    start_polling(visit())  # another tab's polls must not take this one's downloads away
    image, mask = (decoded(download(page, f"Download {what}")) for what in ("image", "mask"))
    assert image.shape[:2] == mask.shape


def test_a_picture_that_is_missing_for_a_moment_is_fetched_again(visit, context):
    refused = set()

    def refuse_once(route):
        if route.request.url in refused:
            route.continue_()
        else:
            refused.add(route.request.url)
            route.fulfill(status=404)

    context.route("**/media/*", refuse_once)
    page = visit()
    canvas = page.get_by_role("img", name="Recovered").element_handle()
    page.wait_for_function(IS_OPAQUE, arg=canvas)
    assert refused
