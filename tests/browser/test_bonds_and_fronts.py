import io

import numpy as np
from playwright.sync_api import expect
from skimage import data

from browser.driving import (
    button,
    centre,
    encoded,
    press,
    settle,
    start_long_search,
    stop_jobs,
    type_into,
    upload,
)

SMALL = encoded(data.chelsea()[60:108, 140:194])


def badges(page):
    return page.locator(".sheet .bond .size")


def front(page):
    return page.get_by_label("Error by number of parameters").get_by_role("button")


def open_the_smallest(page):
    expect(page.get_by_text("is now in the editor")).to_be_visible()
    settle(page)
    size = front(page).first.get_attribute("aria-label").split(", ")[1].split(":")[0]
    front(page).first.click()
    expect(page.locator(".status")).to_contain_text(size)


def test_bonds_show_their_use_and_a_point_of_the_front_opens(visit):
    page = visit()
    upload(page, "upload your own", "cat.png", SMALL)
    press(page, "Edit as a table")
    type_into(page, "Size of bond 1", "30")
    button(page, "Run").click()
    expect(badges(page).first).to_have_text("30→8")
    page.mouse.click(*centre(badges(page).first))
    expect(page.locator(".spectrum")).to_contain_text("8 of 30 used")
    expect(page.locator(".spectrum .used")).to_have_count(8)
    button(page, "Trim to what is used").click()
    expect(badges(page).first).to_have_text("8")
    button(page, "Undo").click()
    expect(badges(page).first).to_have_text("30→8")

    start_long_search(page)
    expect(front(page).nth(3)).to_be_visible()
    button(page, "Stop the search").click()
    open_the_smallest(page)


def test_a_search_for_a_hidden_diagram_is_judged_against_the_truth(visit):
    """It runs by the clock, so what it has found by the end depends on the machine."""
    page = visit("experiments")
    press(page, "Find the hidden diagram")
    press(page, "CP")
    button(page, "Hide and search").click()
    expect(front(page).first).to_be_visible()
    stop_jobs(page)
    expect(page.get_by_text("parameters, against 288.")).to_be_visible()


def test_the_data_page_finds_a_diagram_and_shows_its_use(visit):
    rng, file = np.random.default_rng(0), io.BytesIO()
    values = np.einsum("ar,br,cr->abc", *rng.standard_normal((3, 10, 2)))
    values += rng.normal(0, 0.01, values.shape)
    np.save(file, np.where(rng.random(values.shape) < 0.5, values, np.nan))
    page = visit("data")
    upload(page, "Your file", "terms.npy", file.getvalue())
    press(page, "Draw the tensor network yourself")
    button(page, "Fill the gaps").click()
    button(page, "Trim to what is used").click()
    expect(page.locator(".status")).to_contain_text("68 parameters")
    button(page, "Suggest a diagram").click()
    open_the_smallest(page)
