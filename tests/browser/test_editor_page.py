import json
import re
from dataclasses import replace
from xml.etree import ElementTree

from playwright.sync_api import expect
from skimage import data

from tlals_app.paths import sample_path
from tlals_core import Diagram, Node, inpaint
from tlals_core.imaging.patterns import hide

from browser.driving import (
    at,
    button,
    centre,
    decoded,
    download,
    drag,
    encoded,
    metric,
    press,
    settle,
    start_long_search,
    type_into,
    upload,
)

SMALL = encoded(data.chelsea()[100:124, 150:186])


def part(page, kind, index):
    handle = {"node": "circle", "bond": ".badge", "leg": ".factor"}[kind]
    return centre(page.locator(f'.sheet [data-kind="{kind}"][data-index="{index}"] {handle}'))


def resize(page, kind, index, size):
    page.mouse.click(*part(page, kind, index))
    page.keyboard.type(f"{size}\n")
    settle(page)


def kind(page):
    return page.locator(".status:not(.waiting) strong")


def drawn(page):
    return Diagram.from_json(download(page, "Save JSON"))


def test_what_is_drawn_with_the_mouse_is_what_is_fitted(visit):
    page = visit()
    press(page, "Solver settings")
    type_into(page, "Most iterations", "2")
    press(page, "Tucker")
    expect(kind(page)).to_have_text("Tucker")
    sheet = page.get_by_label("Diagram editor")
    drag(page, part(page, "node", 0), at(sheet, 0.15, 0.5))
    for node, x in enumerate((0.42, 0.56, 0.7, 0.84), 1):
        page.mouse.dblclick(*at(sheet, x, 0.2))
        expect(page.get_by_text("is not connected").first).to_be_visible()
        expect(button(page, "Run")).to_be_disabled()
        drag(page, part(page, "node", node - 1), part(page, "node", node))
        drag(page, part(page, "leg", node), part(page, "node", node))
        settle(page)
    expect(kind(page)).to_have_text("TT")
    drag(page, part(page, "node", 4), part(page, "node", 0))
    expect(kind(page)).to_have_text("TR")
    button(page, "Undo").click()
    expect(kind(page)).to_have_text("TT")
    button(page, "Redo").click()
    settle(page)
    resize(page, "bond", 1, 7)
    resize(page, "leg", 2, 12)
    drag(page, part(page, "leg", 4), part(page, "node", 1))
    button(page, "Run").click()
    expect(metric(page, "PSNR")).to_have_text(re.compile("dB"))

    diagram = drawn(page)
    bonds = [(bond.nodes, bond.size) for bond in diagram.bonds]
    assert bonds == [((0, 1), 4), ((1, 2), 7), ((2, 3), 4), ((3, 4), 4), ((4, 0), 4)]
    assert [leg.node for leg in diagram.legs] == [0, 1, 2, 3, 1]
    assert diagram.ranks[2] == 12
    photo = decoded(sample_path("coffee.png").read_bytes())
    options = {"layout": "reshape", "start": "paper", "max_iterations": 2}
    expected = inpaint(photo, hide(photo.shape, "entries", 0.5), diagram=diagram, **options)
    assert (decoded(download(page, "Download PNG")) == expected.image).all()
    expect(metric(page, "Parameters")).to_have_text(f"{expected.parameter_count:,}")


def test_the_table_works_from_the_keyboard_and_truncation_shows(visit):
    page = visit()
    upload(page, "upload your own", "cat.png", SMALL)
    page.get_by_text("Edit as a table").press("Enter")
    page.get_by_label("Size of bond 1").focus()
    page.keyboard.press("Control+a")
    page.keyboard.type("2")
    page.keyboard.press("Tab")
    expect(page.get_by_label("Delete bond 1")).to_be_focused()
    button(page, "Run").click()
    expect(page.locator(".sheet").get_by_text("6→2", exact=True).first).to_be_visible()
    page.get_by_label("Add a bond").press("Enter")
    expect(kind(page)).to_have_text("TR")
    type_into(page, "Size of bond 3", "90000")
    expect(page.locator(".problem")).to_contain_text("Lower the bond G3–G4, now 90000")
    expect(button(page, "Run")).to_be_disabled()


def test_a_drawing_adapts_to_a_new_shape_and_undo_knows_only_edits(visit):
    page = visit()
    expect(kind(page)).to_have_text("TT")
    press(page, "Patches")
    expect(button(page, "Undo")).to_be_disabled()
    press(page, "Reshape")
    page.mouse.click(*part(page, "bond", 0))
    page.keyboard.type("2")
    page.keyboard.press("Escape")
    assert drawn(page).bonds[0].size == 15
    resize(page, "bond", 0, 3)
    mine = drawn(page)
    press(page, "Patches")
    expect(page.get_by_text("has 5 legs and this tensor has 4")).to_be_visible()
    expect(button(page, "Run")).to_be_enabled()
    adapted = drawn(page)
    assert (adapted.kind, len(adapted.nodes), len(adapted.legs)) == ("TT", 4, 4)
    press(page, "Reshape")
    assert drawn(page) == mine
    press(page, "Patches")
    button(page, "Undo").click()
    settle(page)
    assert drawn(page).ranks == (20, 6, 6, 3)


def test_files_bad_and_good_and_names_that_stay_text(visit):
    page = visit()
    press(page, "TR")
    expect(kind(page)).to_have_text("TR")
    before = drawn(page)
    press(page, "Load a saved diagram")
    record = json.loads(before.to_json())
    for content, message in (
        ("{oops", "not valid JSON"),
        (json.dumps(record | {"version": 2}), "upgrade TLALS"),
        (json.dumps(record | {"nodes": [{}] * 5000}), "this one has 5,000"),
        (before.with_bond_sizes([9000] * 5).to_json(), "too large"),
    ):
        upload(page, "diagram's JSON", "d.json", content.encode())
        expect(page.get_by_role("alert").filter(has_text=message)).to_be_visible()
        assert drawn(page) == before

    name, node = "=1+1 <b>x</b> **y** :red[z]", "<img src=x>&"
    small = Diagram.preset("tt", (8, 3, 8, 3, 3), 5)
    named = replace(small, name=name, nodes=[Node(node), *small.nodes[1:]])
    upload(page, "diagram's JSON", "d.json", named.to_json().encode("utf-16"))
    expect(kind(page)).to_have_text("TT")
    picture = ElementTree.fromstring(download(page, "Export SVG"))
    assert {name, node, "fine, 9"} <= {element.text for element in picture.iter()}


def test_a_stopped_search_puts_its_winner_in_the_editor(visit):
    page = visit()
    upload(page, "upload your own", "cat.png", SMALL)
    press(page, "TR")
    expect(kind(page)).to_have_text("TR")
    before = drawn(page)
    start_long_search(page)
    expect(page.get_by_text(re.compile(r"([7-9]|\d\d) tried"))).to_be_visible()
    button(page, "Stop the search").click()
    expect(page.get_by_text("is now in the editor")).to_be_visible()
    settle(page)
    found = drawn(page)
    assert found != before
    button(page, "Suggest a diagram").click()
    expect(button(page, "Stop the search")).to_be_visible()
    type_into(page, "Seed", "4")
    expect(page.get_by_text("search was cancelled")).to_be_visible()
    assert drawn(page) == found
