import time

from streamlit.testing.v1 import AppTest

from tlals_app.shell import widgets
from tlals_app.shell.jobs import Job
from tlals_app.shell.workspace import Workspace


def page_whose_job_ends_halfway(workspace, job):
    import time

    import streamlit as st

    from tlals_app.shell.widgets import live

    workspace.rerun_began = time.monotonic()
    st.text("Stop" if job.active else "Done")
    job.stop()
    while job.active:
        time.sleep(0.01)
    live([job], lambda: None)


def test_a_job_that_ends_while_the_page_is_drawn_redraws_it(monkeypatch):
    def work(job):
        while not job.stop_requested:
            time.sleep(0.01)

    workspace = Workspace("tab")
    monkeypatch.setattr(widgets, "current_workspace", lambda: workspace)
    arguments = workspace, Job("tab", "lane", work)
    page = AppTest.from_function(page_whose_job_ends_halfway, args=arguments).run(timeout=30)
    assert [text.value for text in page.text] == ["Done"]
