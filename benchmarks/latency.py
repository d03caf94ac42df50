"""How soon the Explore page answers, in a real browser."""

import shutil
import sys
from collections.abc import Iterator
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.report import table
from tests.browser.driving import button, press, running_server
from tlals_app.paths import ROOT

REPEATS = 5
_IN_EDITOR = "[...document.querySelectorAll('div')].some(e => e.shadowRoot?.querySelector('{}'))"
_SIGNS = {
    "point": "document.querySelector('.js-plotly-plot')?.data?.[0]?.x.length > 0",
    "picture": _IN_EDITOR.format('.node[data-index="5"]'),
    "figures": _IN_EDITOR.format(".problem:not([hidden])"),
}
# Timed inside the page, from the click to the first frame that shows its effect.
_WATCH = """() => {{
    window.elapsed = new Promise((done) => document.addEventListener("click", (click) => {{
        const look = () =>
            ({sign}) ? done(performance.now() - click.timeStamp) : requestAnimationFrame(look);
        requestAnimationFrame(look);
    }}, {{ capture: true, once: true }}));
}}"""


def clicks() -> None:
    if not (path := shutil.which("chromium")):
        print("\nThe app's latency is not measured: there is no chromium on PATH.")
        return
    command = [sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true"]
    with running_server([*command, "--server.port"], ROOT) as address, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=path).new_page()
        page.set_viewport_size({"width": 1440, "height": 1000})
        table(
            "The Explore page",
            ["from a click to", "median seconds", "slowest"],
            _rows(page, address),
        )


def _rows(page: Page, address: str) -> Iterator[list[str]]:
    for label, preset, action, sign in (
        ("the first point of the curve, TT", None, "Run", "point"),
        ("the same, Tucker", "Tucker", "Run", "point"),
        ("the same, TR", "TR", "Run", "point"),
        ("an edit in the picture", None, "Add node", "picture"),
        ("its check and parameter count", None, "Add node", "figures"),
    ):
        times = []
        for _ in range(REPEATS):
            page.goto(address)
            page.locator(".js-plotly-plot").wait_for()
            if preset:
                press(page, preset)
            page.wait_for_timeout(2000)
            page.evaluate(_WATCH.format(sign=_SIGNS[sign]))
            button(page, action).click()
            times.append(page.evaluate("window.elapsed") / 1000)
        yield [label, f"{median(times):.2f}", f"{max(times):.2f}"]
