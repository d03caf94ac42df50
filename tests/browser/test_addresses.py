"""The released addresses keep leading to their pages."""

import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize("path", ["", "explore", "compare", "repair", "experiments"])
def test_a_released_address(visit, path):
    title = (path or "explore").capitalize()
    expect(visit(path)).to_have_title(f"{title} · TLALS")
