"""Work outlasts reloads and gaps in the connection, and stays in its own tab."""

import json

from playwright.sync_api import expect
from skimage import data

from browser.driving import (
    at,
    button,
    centre,
    download,
    drag,
    encoded,
    go_to,
    metric,
    points,
    settle,
    type_into,
    upload,
)

PHOTO = encoded(data.chelsea()[100:124, 150:186])
TABLE = "a,b\n" + "".join(f"{row},{'' if row % 9 == 4 else 2 * row}\n" for row in range(30))


def set_first_bond(page, size):
    page.mouse.click(*centre(page.locator('.sheet [data-kind="bond"][data-index="0"] .badge')))
    page.keyboard.type(f"{size}\n")


def first_bond(page):
    return json.loads(download(page, "Save JSON"))["bonds"][0]["size"]


def test_the_work_of_every_page_outlasts_half_an_hour_away_and_a_reload(visit, switches):
    page = visit()
    address = page.url
    upload(page, "upload your own", "cat.png", PHOTO)
    type_into(page, "Seed", "7")
    go_to(page, "Compare")
    button(page, "Run").click()
    finding = page.get_by_text("no tensor model, scores").inner_text()
    go_to(page, "Repair")
    upload(page, "Your photo", "cat.png", PHOTO)
    canvas = page.get_by_role("img", name="Photo to paint on")
    drag(page, at(canvas, 0.45, 0.5), at(canvas, 0.55, 0.5))
    marks = page.get_by_text("pixels are marked").inner_text()
    go_to(page, "Data")
    upload(page, "Your file", "levels.csv", TABLE.encode())
    button(page, "Fill the gaps").click()
    filled = download(page, "Download")
    go_to(page, "Experiments")
    button(page, "Run convergence").click()
    errors = page.get_by_text("r = 20, p = 0.2.").inner_text()
    go_to(page, "Explore")
    (switches / "endless").touch()
    button(page, "Run").click()
    expect(points(page).first).to_be_attached()

    page.evaluate("window.isCut = true; window.socket.close()")
    expect(button(page, "Stop")).to_be_disabled()
    (switches / "half-hour").touch()
    set_first_bond(page, 3)
    while (switches / "half-hour").exists():
        page.wait_for_timeout(100)
    page.evaluate("window.isCut = false")
    expect(page.get_by_text("for earlier settings")).to_be_visible()
    expect(points(page).nth(points(page).count() + 2)).to_be_attached()
    button(page, "Stop").click()
    expect(page.get_by_text("Stopped on request")).to_be_visible()
    result = download(page, "Download PNG")

    page.reload()
    expect(page.get_by_text("cat.png: 36 wide")).to_be_visible()
    expect(page.get_by_label("Seed", exact=True).and_(page.locator("input"))).to_have_value("7")
    assert (first_bond(page), download(page, "Download PNG"), page.url) == (3, result, address)
    for title, text in (("Compare", finding), ("Repair", marks), ("Experiments", errors)):
        go_to(page, title)
        expect(page.get_by_text(text)).to_be_visible()
    go_to(page, "Data")
    assert download(page, "Download") == filled


def test_a_press_outlasts_the_loss_of_its_rerun_and_work_stays_in_its_tab(visit, context):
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

    # As with "Duplicate tab", the new one gets a copy of sessionStorage.
    with context.expect_page() as opened:
        page.evaluate("window.open(location.href)")
    expect(opened.value.get_by_text("Coffee: 198 wide")).to_be_visible()
    expect(metric(opened.value, "PSNR")).to_have_text("–")
