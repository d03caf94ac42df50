"""The released addresses keep leading to their pages."""

from playwright.sync_api import expect


def test_explore_also_opens_under_its_name(visit):
    """Each other page's tests open it by its address."""
    expect(visit("explore")).to_have_title("Explore · TLALS")
