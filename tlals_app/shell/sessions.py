"""One workspace for each browser tab, and its end when the tab has gone."""

import gc
import threading
import time
import uuid
from collections.abc import Callable
from functools import cache

import streamlit as st

from tlals_app.shell import jobs, streamlit_internals
from tlals_app.shell.workspace import Workspace

# A dropped connection looks like a closed tab, so it is given time to come back.
STOP_AFTER = 10.0
FORGET_AFTER = 100.0  # before Streamlit's own 120, after which it cannot close the session


class Registry:
    """Streamlit frees a dead session's state only when another one displaces it, so we hold it."""

    def __init__(self, is_open: Callable[[str], bool], release: Callable[[str], None]) -> None:
        self._is_open, self._release = is_open, release
        self._workspaces: dict[str, Workspace] = {}
        self._last_seen: dict[str, float] = {}

    def workspace(self, session: str) -> Workspace:
        if session not in self._workspaces:
            self._workspaces[session] = Workspace(session)
        return self._workspaces[session]

    def sweep(self, now: float) -> None:
        for session in list(self._workspaces):
            if self._is_open(session) or session not in self._last_seen:
                self._last_seen[session] = now
            absent = now - self._last_seen[session]
            if absent >= STOP_AFTER:
                jobs.stop_all(session)
            if absent >= FORGET_AFTER:
                self._workspaces.pop(session).close()
                del self._last_seen[session]
                self._release(session)


_creating = threading.Lock()


def current_workspace() -> Workspace:
    session = streamlit_internals.session_id() or st.session_state.setdefault(
        "tab", uuid.uuid4().hex
    )
    with _creating:
        return _registry().workspace(session)


def _release(session: str) -> None:
    """The callbacks and fragments in a dead session's state refer to its images too."""
    streamlit_internals.close_session(session)
    threading.Timer(2, gc.collect).start()


@cache
def _registry() -> Registry:
    registry = Registry(streamlit_internals.is_connected, _release)

    def watch() -> None:
        while True:
            time.sleep(2)
            registry.sweep(time.monotonic())

    threading.Thread(target=watch, daemon=True).start()
    return registry
