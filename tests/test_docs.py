"""The manual's examples run, and its links lead somewhere."""

import re

import pytest

from tlals_core import Diagram

from examples import PAGES, blocks, commands, make_example_files, run_commands, run_python


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture
def the_files_that_examples_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_example_files()


@pages_with("python")
def test_python_examples(page, the_files_that_examples_name):
    run_python(blocks(page, "python"), page.name)


@pages_with("console")
def test_command_examples(page, the_files_that_examples_name):
    run_commands(commands(page))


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
