"""What a user does, for the browser tests."""

import contextlib
import io
import socket
import subprocess
import time
import urllib.request

import numpy as np
from PIL import Image
from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect

PATIENCE = 60_000  # milliseconds; only a failing test waits so long


@contextlib.contextmanager
def running_server(command, folder):
    """`command` ends with the flag that takes the port."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    process = subprocess.Popen([*command, str(port)], cwd=folder, stdout=subprocess.DEVNULL)
    try:
        for _ in range(300):
            with contextlib.suppress(OSError), direct.open(f"{address}/_stcore/health", timeout=2):
                break
            assert process.poll() is None, "the server ended"
            time.sleep(0.2)
        yield address
    finally:
        process.kill()
        process.wait()


def button(page, name):
    return (
        page.get_by_role("button")
        .filter(has=page.get_by_text(name, exact=True))
        .or_(page.get_by_role("button", name=name, exact=True))
        .filter(visible=True)
    )


def settle(page):
    """Wait for the reruns that the last action began."""
    page.wait_for_timeout(250)  # a slider waits 200 ms before it asks for one
    if reruns := getattr(page, "reruns", None):
        asked, deadline = reruns.asked, time.monotonic() + PATIENCE / 1000
        while reruns.finished < asked:
            assert time.monotonic() < deadline, "the server did not answer"
            page.wait_for_timeout(20)
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def stop_jobs(page):
    stops = page.get_by_test_id("stButton").get_by_role("button").filter(has_text="Stop")
    if stops.evaluate_all("all => all.map(stop => stop.click()).length"):
        page.wait_for_timeout(200)


def go_to(page, title):
    page.get_by_role("link", name=title).filter(visible=True).click()
    expect(page.get_by_role("heading", name=title)).to_be_visible()
    settle(page)


def choose(page, label, option):
    wanted = page.get_by_role("option", name=option, exact=True)
    # A list closes again if its box moves, as it does while an expander unfolds.
    for _ in range(3):
        page.get_by_role("combobox", name=label).click()
        with contextlib.suppress(PlaywrightTimeoutError):
            wanted.wait_for(timeout=4000)
            break
    wanted.click()
    settle(page)


def press(page, text):
    page.get_by_text(text, exact=True).filter(visible=True).first.click()
    settle(page)


def type_into(page, label, text):
    field = page.get_by_label(label, exact=True).and_(page.locator("input"))
    field.fill(text)
    field.press("Enter")
    settle(page)


def offer(page, label, name, content):
    """Begin an upload. Returns the element that goes away once the app has taken the file."""
    uploader = page.get_by_test_id("stFileUploader").filter(has_text=label)
    before = uploader.element_handle()
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    uploader.locator("input").set_input_files(file)
    return before


def upload(page, label, name, content):
    offer(page, label, name, content).wait_for_element_state("hidden")
    settle(page)


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path().read_bytes()


def centre(locator):
    locator.wait_for()
    while (box := locator.bounding_box()) is None:
        pass
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def at(locator, x, y):
    box = locator.bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=8)
    page.mouse.up()


def start_long_search(page):
    """A search runs by the clock, so it lasts on a machine of any speed."""
    button(page, "tune icon").click()
    page.get_by_role("slider", name="Seconds to search").press("End")
    settle(page)
    button(page, "Suggest a diagram").click()
    expect(button(page, "Stop the search")).to_be_visible()


def metric(page, label):
    found = page.get_by_test_id("stMetric").filter(has=page.get_by_text(label, exact=True))
    return found.get_by_test_id("stMetricValue")


def points(page, line="Fitted values"):
    return page.locator(f'.plot [data-line="{line}"] circle')


def encoded(pixels, format="PNG", **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **options)
    return file.getvalue()


def decoded(content):
    return np.asarray(Image.open(io.BytesIO(content)))
