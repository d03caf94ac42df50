"""What we need of Streamlit that it has no documented way to give.

Any release may take these away. Each function then falls back to something that only costs memory
or speed, a style no longer applies, and the app goes on working. No other file may import
`streamlit.runtime`, or name a part of Streamlit's page other than by its `st-key-` class.
"""

import logging
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

Result = TypeVar("Result")

STYLE = """
[data-testid="stMainBlockContainer"] { padding: 3.6rem 1.5rem 3rem; max-width: 1500px; }
[data-testid="stMetricValue"] { font-size: 1.45rem; }
[data-stale="true"] { opacity: 1 !important; }
div:has(> .st-key-bar) {
  position: sticky; top: 3.7rem; z-index: 90; margin: -0.3rem 0; padding: 0.3rem 0;
}
/* Streamlit has no variable for the theme's background, so it is handed down from the top. */
.stApp :has(.st-key-bar) { background-color: inherit; }
.st-key-columns [data-testid="stBaseButton-tertiary"] p { font-size: 0.8rem; opacity: 0.75; }
"""

# How the page shows that it has a connection. Where nothing has the attribute, tab.js assumes one.
CONNECTION = {"attribute": "data-test-connection-state", "connected": "CONNECTED"}


def session_id() -> str | None:
    return _tried("name a session", lambda: _context().session_id, None)


def is_connected(session: str) -> bool:
    """When in doubt, True: work is then kept rather than lost."""
    return _tried("see closed tabs", lambda: _server().is_active_session(session), True)


def close_session(session: str) -> None:
    """Let go of a disconnected session's state, which would stay until another displaced it."""
    _tried("close a session", lambda: _server().clear_user_info_for_session(session), None)


def drop_upload(file: Any) -> None:
    """Streamlit would keep every uploaded file until its session ends."""

    def drop() -> None:
        _server().uploaded_file_mgr.remove_file(_context().session_id, file.file_id)

    _tried("drop an upload", drop, None)


def serve(content: bytes, mime: str, place: str) -> str | None:
    """A relative address for `content`, until other content is served for the same `place`."""
    return _tried(
        "serve a picture",
        lambda: _server().media_file_mgr.add(content, mime, place).lstrip("/"),
        None,
    )


def _server() -> Any:
    return import_module("streamlit.runtime").get_instance()


def _context() -> Any:
    return import_module("streamlit.runtime.scriptrunner").get_script_run_ctx()


def _tried(purpose: str, call: Callable[[], Result], fallback: Result) -> Result:
    try:
        return call()
    except Exception:
        _warn_once(purpose)
        return fallback


@cache
def _warn_once(purpose: str) -> None:
    logging.getLogger(__name__).warning(
        "This Streamlit gives no way to %s, so the app may use more memory.", purpose
    )
