import gc
import weakref
from dataclasses import dataclass

import numpy as np
import pytest
from PIL import Image

from tlals_app.shell import sessions
from tlals_app.shell.footprint import footprint
from tlals_app.shell.presses import Presses
from tlals_app.shell.workspace import Desk

MB = 10**6


@dataclass(eq=False)
class Album(Desk):
    photo: object = None


@pytest.fixture
def released():
    return []


@pytest.fixture
def registry(released, monkeypatch):
    monkeypatch.setattr(sessions, "MOST_KEPT_BYTES", 10 * MB)
    return sessions.Registry(lambda session: session == "open", released.append)


def leave(registry, key, megabytes, now, session="closed"):
    desk = registry.workspace(key, session, now).desk(Album)
    desk.photo = np.zeros(megabytes * MB, np.uint8)
    return desk


def test_work_outlasts_its_session_by_hours_and_then_is_freed(registry, released):
    desk = leave(registry, "tab", 1, 0)
    photo = weakref.ref(desk.photo)
    registry.sweep(30 * 60)
    assert released == ["closed"]
    assert registry.workspace("tab", "another", 30 * 60).desk(Album).photo is photo()
    assert registry.workspace("other tab", "third", 30 * 60).desk(Album).photo is None
    registry.sweep(30 * 60 + sessions.KEEP_FOR)
    gc.collect()
    # The desk is still referred to, as it is by Streamlit's callbacks.
    assert (photo(), desk.photo, "tab" in registry) == (None, None, False)


def test_the_cap_drops_the_oldest_work_and_never_that_of_an_open_tab(registry):
    leave(registry, "here", 30, 0, "open")
    for now, (key, megabytes) in enumerate({"old": 4, "newer": 4, "newest": 4, "huge": 11}.items()):
        leave(registry, key, megabytes, now)
    leave(registry, "reloading", 30, 99)
    registry.sweep(100)
    keys = ["here", "old", "newer", "newest", "huge", "reloading"]
    assert [key for key in keys if key not in registry] == ["old", "huge"]


def closure_over(array):
    return lambda: array


@pytest.mark.parametrize(
    "holder",
    [
        lambda array: {"views": [array[:5], array[5:].T]},
        lambda array: np.ma.masked_array(array),
        lambda array: Album("tab", array.tobytes()),
        lambda array: Image.fromarray(array).copy(),
        lambda array: np.array([None, array], object),
        closure_over,
    ],
)
def test_memory_is_found_wherever_it_is_held_and_counted_once(holder):
    assert footprint(holder(np.zeros((1000, 2000), np.uint8))) == pytest.approx(2 * MB, rel=0.02)


def test_a_press_counts_once_and_waits_only_until_its_page_is_drawn():
    presses = Presses()
    reports = [{"name": name, "page": "Repair", "ticket": name} for name in ("run", "stop")]
    presses.hear(reports)
    presses.drop("Explore")
    assert presses.take("run")
    presses.hear(reports)
    assert not presses.take("run")
    presses.drop("Repair")
    assert not presses.take("stop")
