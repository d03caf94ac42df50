"""The last commit, installed from its git URL into a new environment, in another folder."""

import os
import subprocess
import sys
import sysconfig

import pytest
from playwright.sync_api import expect

from tlals_app.paths import ROOT, sample_path
from tlals_core.imaging.files import read_image

from browser.driving import button, go_to, running_server

pytestmark = pytest.mark.skipif(
    not os.environ.get("TLALS_CHECK_INSTALL"),
    reason="installs and compiles the project again; set TLALS_CHECK_INSTALL=1",
)


@pytest.fixture(scope="module")
def tlals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    python = folder / "env" / "bin" / "python"

    def run(*arguments):
        subprocess.run([sys.executable, "-m", *arguments], check=True, cwd=folder)

    run("venv", "--without-pip", "env")
    run("pip", "--python", python, "install", "-q", "--no-deps", f"git+{ROOT.as_uri()}")
    # The dependencies are borrowed; test_packaging.py checks that they are declared.
    packages = next(folder.glob("env/lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return python.with_name("tlals")


@pytest.fixture(autouse=True)
def nothing_from_the_checkout(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def test_inpaint(tlals, tmp_path):
    photo, mask = sample_path("scratched.png"), sample_path("scratched_mask.png")
    command = [tlals, "inpaint", photo, "--mask", mask, "-o", "fixed.png", "--effort", "fast"]
    subprocess.run(command, check=True, cwd=tmp_path)
    scratches = read_image(mask).pixels > 0
    assert read_image(photo).pixels[scratches].mean() > 220
    assert read_image(tmp_path / "fixed.png").pixels[scratches].mean() < 140


def test_every_page_from_a_direct_link_on_a_cold_server(tlals, tmp_path, open_page):
    with running_server([tlals, "app", "--no-browser", "--port"], tmp_path) as address:
        page = open_page(f"{address}/repair")
        expect(page.get_by_text("pixels are marked")).to_be_visible()
        expect(page.get_by_text("1GB per file").first).to_be_visible()  # from the bundled config
        go_to(page, "Compare")
        expect(page.get_by_role("img", name="Diagram")).to_have_count(3)
        go_to(page, "Experiments")
        expect(button(page, "Run convergence")).to_be_visible()
        page = open_page(f"{address}/explore")
        button(page, "Run").click()
        expect(page.locator(".sheet circle")).to_have_count(5)
        expect(page.get_by_text("Ranks 15×")).to_be_visible()
