import os
import shutil
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from browser.driving import PATIENCE, running_server, stop_jobs
from browser.reruns import Reruns

ROOT = Path(__file__).parents[2]
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="session")
def chromium():
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("TLALS_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        reason = "no Chromium on PATH; install it, or set TLALS_BROWSER to a browser"
        (pytest.fail if os.environ.get("TLALS_REQUIRE_BROWSER") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        lean = ["--disable-gpu", "--disable-software-rasterizer", "--disable-smooth-scrolling"]
        lean += ["--force-prefers-reduced-motion", "--disable-threaded-animation"]
        lean += ["--font-render-hinting=none"]  # or the shell wraps text as no window does
        browser = playwright.chromium.launch(executable_path=path, args=quiet + lean)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def switches(tmp_path_factory):
    """The folder that rigged_app.py watches."""
    return tmp_path_factory.mktemp("switches")


@pytest.fixture(scope="session")
def server(chromium, switches):
    script = Path(__file__).with_name("rigged_app.py")
    with running_server([sys.executable, script, switches, "--server.port"], ROOT) as address:
        yield address


@pytest.fixture(scope="session")
def window(chromium):
    """One for all tests, so that the app's scripts are cached. Its tabs share no work."""
    with chromium.new_context(viewport={"width": 1440, "height": 1300}) as opened:
        opened.set_default_timeout(PATIENCE)
        opened.add_init_script(path=Path(__file__).with_name("rigged_socket.js"))
        yield opened


@pytest.fixture
def context(window, switches):
    yield window
    window.unroute_all(behavior="ignoreErrors")
    for page in window.pages:
        page.close()
    for switch in switches.iterdir():
        switch.unlink(missing_ok=True)


@pytest.fixture
def open_page(context):
    """Opens tabs, and afterwards checks that none had an error or reached for the internet."""
    faults = []

    def note_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(request.url)

    def open_one(url):
        page = context.new_page()
        page.reruns = Reruns(page)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_request)
        page.goto(url)
        return page

    yield open_one
    faults += [t for p in context.pages for t in p.get_by_test_id("stException").all_inner_texts()]
    # The jobs of a closed tab go on, and would slow the next test.
    for page in context.pages:
        stop_jobs(page)
    assert faults == []


@pytest.fixture
def visit(open_page, server):
    return lambda path="": open_page(f"{server}/{path}")
