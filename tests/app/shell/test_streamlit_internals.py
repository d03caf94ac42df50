import inspect
import re
from pathlib import Path

import pytest
import streamlit
from streamlit import runtime
from streamlit.testing.v1 import AppTest

from tlals_app.paths import ROOT
from tlals_app.shell import components, streamlit_internals


@pytest.fixture(params=["no module", "no attributes"])
def internals_gone(request, monkeypatch):
    def find(name):
        if request.param == "no module":
            raise ImportError(name)
        return object()

    monkeypatch.setattr(streamlit_internals, "import_module", find)


def test_each_call_falls_back(internals_gone):
    assert streamlit_internals.session_id() is None
    assert streamlit_internals.is_connected("tab") is True
    streamlit_internals.close_session("tab")
    streamlit_internals.drop_upload(object())
    assert components.image_url(b"\x89PNG", "here") == "data:image/png;base64,iVBORw=="


def counting_page():
    import streamlit as st

    from tlals_app.shell.fields import field

    count = field("count", 0)
    count.assign(count.read() + 1)
    st.text(count.read())


def test_tabs_keep_their_own_work_without_the_internals(internals_gone):
    first, second = (AppTest.from_function(counting_page, default_timeout=60) for _ in range(2))
    assert [tab.run().text[0].value for tab in (first, first, second)] == ["1", "2", "1"]


def test_the_installed_streamlit_still_has_them():
    for name in ("is_active_session", "clear_user_info_for_session"):
        assert len(inspect.signature(getattr(runtime.Runtime, name)).parameters) == 2
    assert {"uploaded_file_mgr", "media_file_mgr"} <= set(dir(runtime.Runtime))


def test_the_installed_streamlit_still_has_the_names_in_its_page():
    scripts = b"".join(map(Path.read_bytes, Path(streamlit.__file__).parent.glob("static/**/*.js")))
    names = re.findall(r"\bst[A-Z]\w+|data-[\w-]+", streamlit_internals.STYLE)
    names += streamlit_internals.CONNECTION.values()
    assert [name for name in names if name.encode() not in scripts] == []


def test_no_other_file_reaches_into_streamlit():
    internal = r"streamlit(\.| import )runtime|data-(test|stale)|dataset\.test|\bst[A-Z]\w+"
    users = [
        path.name
        for path in (ROOT / "tlals_app").rglob("*")
        if path.suffix in (".py", ".js", ".css") and re.search(internal, path.read_text("utf-8"))
    ]
    assert users == ["streamlit_internals.py"]
