"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tlals_app.cli.main import main
from tlals_app.paths import ROOT, sample_path
from tlals_core import Diagram
from tlals_core.experiments import synthetic

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def the_files_that_examples_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    box = (40, 30, 140, 110)
    with Image.open(sample_path("scratched.png")) as photo:
        photo.crop(box).save("photo.jpg")
    with Image.open(sample_path("scratched_mask.png")) as mask:
        mask.crop(box).save("mask.png")
    shutil.copy("photo.jpg", "photo.heic")
    for folder, source, name in (("photos", "photo.jpg", "a.jpg"), ("masks", "mask.png", "a.png")):
        Path(folder).mkdir()
        shutil.copy(source, Path(folder, name))
    tensor, missing = synthetic(3, 0.5, side=20)
    np.save("data.npy", np.where(missing, np.nan, tensor))


@pages_with("python")
def test_python_examples(page):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})


@pages_with("console")
def test_command_examples(page):
    for line in "".join(blocks(page, "console")).splitlines():
        assert main(shlex.split(line.removeprefix("$ tlals "))) == 0, line


@pages_with("json")
def test_diagram_examples(page):
    assert [Diagram.from_json(text).kind for text in blocks(page, "json")] == ["TT"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [h.lower().replace("`", "").replace(" ", "-") for h in headings]


def test_the_library_does_not_load_the_front_ends():
    front_ends = {"streamlit", "plotly", "tlals_app"}
    code = f"import sys, tlals_core; sys.exit(bool({front_ends} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
