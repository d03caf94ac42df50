"""One workspace for each browser tab, kept while the tab is away for as long as there is room.

A tab names itself with a key (see components/static/tab.js). A reload, or a long gap in the
connection, begins a new Streamlit session, which the key leads back to the same workspace.
"""

import gc
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import streamlit as st

from tlals_app.shell import jobs, streamlit_internals
from tlals_app.shell.footprint import footprint
from tlals_app.shell.workspace import Workspace

GRACE = 20.0  # seconds that a reload may take, in which nothing is stopped or dropped
CLOSE_SESSION_AFTER = 100.0  # before Streamlit's own 120, after which it cannot be closed
KEEP_FOR = 12 * 3600.0
MOST_KEPT_BYTES = 2 * 10**9  # in all the workspaces whose tabs are away
LEAST_BYTES = 10**6  # what an empty one counts for, so that their number is capped too

_keys: dict[str, str] = {}  # the tab of each session


@dataclass(eq=False)
class _Tab:
    workspace: Workspace
    sessions: dict[str, float] = field(default_factory=dict)  # when each was last connected
    last_seen: float = 0.0
    size: int | None = None  # once it is away and at rest


class Registry:
    """Streamlit frees a dead session's state only when another one displaces it, so we hold it."""

    def __init__(self, is_open: Callable[[str], bool], release: Callable[[str], None]) -> None:
        self._is_open, self._release = is_open, release
        self._tabs: dict[str, _Tab] = {}
        self._lock = threading.Lock()

    def __contains__(self, key: str) -> bool:
        return key in self._tabs

    def workspace(self, key: str, session: str, now: float) -> Workspace:
        with self._lock:
            if key not in self._tabs:
                self._tabs[key] = _Tab(Workspace(uuid.uuid4().hex))
            tab = self._tabs[key]
            tab.sessions[session] = tab.last_seen = now
            tab.size = None
            return tab.workspace

    def sweep(self, now: float) -> None:
        with self._lock:
            for tab in self._tabs.values():
                self._look_for(tab, now)
            away = {key: tab for key, tab in self._tabs.items() if now - tab.last_seen >= GRACE}
        jobs.give_way({tab.workspace.id for tab in away.values()})
        room = MOST_KEPT_BYTES
        for key, tab in sorted(away.items(), key=lambda item: -item[1].last_seen):
            is_at_rest = not jobs.of(tab.workspace.id)
            size = tab.size or max(footprint(tab.workspace), LEAST_BYTES)
            tab.size = size if is_at_rest else None
            if size <= room and now - tab.last_seen < KEEP_FOR:
                room -= size
            else:
                self._forget(key, now)

    def _look_for(self, tab: _Tab, now: float) -> None:
        for session, seen in list(tab.sessions.items()):
            if self._is_open(session):
                tab.sessions[session] = tab.last_seen = now
            elif now - seen >= CLOSE_SESSION_AFTER:
                del tab.sessions[session]
                self._release(session)

    def _forget(self, key: str, now: float) -> None:
        with self._lock:
            if now - self._tabs[key].last_seen < GRACE:  # it came back while it was measured
                return
            tab = self._tabs.pop(key)
        jobs.stop_all(tab.workspace.id)
        tab.workspace.close()
        for session in tab.sessions:
            self._release(session)
        _collect_soon()


def attach(key: str) -> bool:
    """Give this session the workspace of `key`. Returns whether there was one already."""
    existed = key in _registry()
    _keys[_session()] = key
    return existed


def is_attached() -> bool:
    return _session() in _keys


def current_workspace() -> Workspace:
    """With no browser, as in AppTest, nothing is attached and the session is its own tab."""
    session = _session()
    return _registry().workspace(_keys.get(session, session), session, time.monotonic())


def _session() -> str:
    """Not from st.session_state if that can be helped: any use of it can end a callback halfway."""
    return streamlit_internals.session_id() or st.session_state.setdefault("id", uuid.uuid4().hex)


def _release(session: str) -> None:
    """The callbacks and fragments in a dead session's state refer to its images too."""
    streamlit_internals.close_session(session)
    _keys.pop(session, None)
    _collect_soon()


def _collect_soon() -> None:
    timer = threading.Timer(2, gc.collect)
    timer.daemon = True
    timer.start()


_creating = threading.Lock()


def _registry() -> Registry:
    with _creating:
        return _watched_registry()


@cache
def _watched_registry() -> Registry:
    registry = Registry(streamlit_internals.is_connected, _release)

    def watch() -> None:
        while True:
            time.sleep(2)
            registry.sweep(time.monotonic())

    threading.Thread(target=watch, daemon=True).start()
    return registry
