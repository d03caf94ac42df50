"""The pages, and what each of them begins with."""

import time
from functools import partial

import streamlit as st

from tlals_app import warm_up
from tlals_app.paths import ROOT
from tlals_app.shell import components, sessions, streamlit_internals
from tlals_app.shell.widgets import small_text
from tlals_app.shell.workspace import Workspace

# No page icons: Streamlit would fetch them from the internet as favicons.
_PAGES = ("Explore", "Compare", "Repair", "Data", "Experiments")
_CLEARED = "This tab's earlier work is gone: the server was restarted, or needed the room."
_STYLE = """
.st-key-tab-line, [class*="st-key-unseen-"] { display: none; }
.notice {
  padding: 0.5rem 0.8rem; border-radius: 0.5rem; font-size: 0.875rem; overflow-wrap: anywhere;
}
.notice.info { background: #1c83ff1c; }
.notice.warning { background: #ffbd4530; }
.notice.error { background: #ff4b4b26; }
"""


def run() -> None:
    page = _declare()
    st.set_page_config(page_title=f"{page.title} · TLALS", page_icon="🧩", layout="wide")
    st.html(f"<style>{_STYLE}{streamlit_internals.STYLE}</style>")
    if _meet_the_tab(page.title):
        page.run()
        st.empty()  # a rerun that was overtaken ends here, and leaves the presses to the next
        sessions.current_workspace().presses.drop(page.title)


def _meet_the_tab(page: str) -> bool:
    """Find the tab's workspace, and pass on its presses. False until the tab has said who it is."""
    if st.context.url is None:  # there is no browser, as in AppTest
        return True
    is_known = sessions.is_attached()
    report = components.tab(page, is_known)
    if not report:
        return is_known
    is_kept = sessions.attach(str(report["key"]))
    presses = sessions.current_workspace().presses
    presses.hear(report["presses"])
    if not is_kept and report.get("returning"):
        presses.drop()
        st.toast(_CLEARED, duration="long")
    return True


def enter(title: str, purpose: str) -> Workspace:
    # On a cold server, Streamlit answers a direct link by running the page without app.py.
    if "navigation" not in st.session_state:
        _declare()
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center", gap="medium", wrap=False):
        st.subheader(title, anchor=False, width="content")
        small_text(purpose)
    warm_up.start()
    workspace = sessions.current_workspace()
    workspace.rerun_began = time.monotonic()
    workspace.inbox.catch_up()
    return workspace


def _declare() -> st.Page:
    st.session_state["navigation"] = True
    scripts = {title: ROOT / "pages" / f"{title.lower()}.py" for title in _PAGES}
    pages = [
        st.Page(
            script,
            title=title,
            url_path="home" if title == "Explore" else title.lower(),
            default=title == "Explore",
        )
        for title, script in scripts.items()
        if script.exists()
    ]
    # The default page is served at the root alone, yet a link to /explore should work.
    home = partial(st.switch_page, pages[0])
    pages.append(st.Page(home, title="Home", url_path="explore", visibility="hidden"))
    return st.navigation(pages, position="top")
