"""Work outlasts reloads and gaps in the connection, and stays in its own tab."""

import json

from playwright.sync_api import expect
from skimage import data

from browser.driving import button, centre, download, encoded, metric, settle, type_into, upload

PHOTO = encoded(data.chelsea()[100:148, 150:214])
# After a long gap the server has let the session go. Not naming it has the same effect at once.
CUTTABLE = """
window.WebSocket = class extends WebSocket {
  constructor(url, protocols) {
    if (window.isCut) url = url.replace("stream", "nowhere");
    super(url, protocols.slice(0, 2));
    window.socket = this;
  }
};
"""


def set_first_bond(page, size):
    page.mouse.click(*centre(page.locator('.sheet [data-kind="bond"][data-index="0"] .badge')))
    page.keyboard.type(f"{size}\n")


def first_bond(page):
    return json.loads(download(page, "Save JSON"))["bonds"][0]["size"]


def test_work_outlasts_a_reload_and_a_gap_and_stays_in_its_tab(visit, context):
    context.add_init_script(CUTTABLE)
    page = visit()
    address, ours = page.url, page.get_by_text("cat.png: 64 wide")
    upload(page, "upload your own", "cat.png", PHOTO)
    type_into(page, "Seed", "7")
    set_first_bond(page, 2)
    button(page, "Run").click()
    expect(metric(page, "PSNR")).to_contain_text("dB")
    expect(button(page, "Download PNG")).to_be_enabled()
    result = download(page, "Download PNG")

    page.reload()
    expect(ours).to_be_visible()
    expect(page.get_by_label("Seed", exact=True).and_(page.locator("input"))).to_have_value("7")
    assert (first_bond(page), download(page, "Download PNG"), page.url) == (2, result, address)

    # As with "Duplicate tab", the new one gets a copy of sessionStorage.
    with context.expect_page() as opened:
        page.evaluate("window.open(location.href)")
    expect(opened.value.get_by_text("Coffee: 198 wide")).to_be_visible()
    opened.value.close()

    page.evaluate("window.isCut = true; window.socket.close()")
    expect(button(page, "Run")).to_be_disabled()
    set_first_bond(page, 3)
    page.evaluate("window.isCut = false")
    expect(page.get_by_text("for earlier settings")).to_be_visible()
    expect(ours).to_be_visible()
    assert (first_bond(page), download(page, "Download PNG")) == (3, result)
    upload(page, "upload your own", "again.png", PHOTO)
    expect(page.get_by_text("again.png: 64 wide")).to_be_visible()


def test_a_press_outlasts_the_loss_of_its_rerun(visit, context):
    context.add_init_script(CUTTABLE)
    page = visit()
    upload(page, "upload your own", "cat.png", PHOTO)
    # What becomes of a rerun that the next one overtakes, made certain.
    page.evaluate("() => { window.socket.send = () => delete window.socket.send; }")
    button(page, "Run").click()
    settle(page)
    expect(metric(page, "PSNR")).to_have_text("–")
    set_first_bond(page, 2)
    expect(metric(page, "PSNR")).to_contain_text("dB")
    expect(page.get_by_text("for earlier settings")).to_have_count(0)
