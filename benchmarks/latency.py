"""How soon the Explore page answers, in a real browser."""

import shutil
import sys
from collections.abc import Iterator
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.report import table
from tests.browser.driving import button, press, running_server, stop_jobs
from tlals_app.paths import ROOT

REPEATS = 3
_IN_WIDGET = "[...document.querySelectorAll('div')].some(e => e.shadowRoot?.querySelector('{}'))"
_SIGNS = {
    "point": _IN_WIDGET.format(".plot circle"),
    "result": "document.querySelector('[data-testid=stMetricValue]').innerText.includes('dB')",
    "picture": _IN_WIDGET.format('.node[data-index="5"]'),
    "figures": _IN_WIDGET.format(".problem:not([hidden])"),
}
# Timed inside the page, from the click to the first frame that shows its effect.
_WATCH = """() => {{
    window.elapsed = new Promise((done, fail) => addEventListener("pointerup", (click) => {{
        setTimeout(() => fail(new Error("The click had no effect.")), 60000);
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
        browser = driver.chromium.launch(executable_path=path)
        table(
            "The Explore page",
            ["from a click to", "median seconds", "slowest"],
            _rows(browser, address),
        )


def _rows(browser: Browser, address: str) -> Iterator[list[str]]:
    for label, preset, action, sign in (
        ("the first point of the curve, TT", None, "Run", "point"),
        ("the same, Tucker", "Tucker", "Run", "point"),
        ("the same, TR", "TR", "Run", "point"),
        ("the end of the run, TT", None, "Run", "result"),
        ("an edit in the picture", None, "Add node", "picture"),
        ("its check and parameter count", None, "Add node", "figures"),
    ):
        times = []
        for _ in range(REPEATS):
            # A tab keeps its work, so each click gets a new one.
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(address)
            page.get_by_label("Residual by iteration").wait_for()
            if preset:
                press(page, preset)
            page.wait_for_timeout(2000)
            page.evaluate(_WATCH.format(sign=_SIGNS[sign]))
            button(page, action).click()
            times.append(page.evaluate("window.elapsed") / 1000)
            stop_jobs(page)
            page.close()
        yield [label, f"{median(times):.2f}", f"{max(times):.2f}"]
