import gc
import threading
import weakref

import numpy as np
import pytest

from tlals_app.repair.mending import Mending, RepairDesk
from tlals_app.shell import jobs, sessions
from tlals_app.shell.jobs import Job
from tlals_core import InputError
from tlals_core.imaging.files import Picture

pause = threading.Event().wait


def until(condition):
    for _ in range(3000):
        if condition():
            return
        pause(0.01)
    pytest.fail("gave up waiting")


def endless(job):
    until(lambda: job.stop_requested)
    return "stopped"


def test_jobs_are_capped_and_take_turns():
    first, same_lane, second, third = started = [Job(tab, "x", endless) for tab in "aabc"]
    until(lambda: first.began and second.began)
    pause(0.1)
    assert (same_lane.began, third.began) == (None, None)
    first.stop()
    until(lambda: same_lane.began)
    assert (first.result, third.began) == ("stopped", None)
    for tab in "cba":
        jobs.stop_all(tab)
    until(lambda: not any(job.active for job in started))
    assert third.result is None


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (InputError("Too small."), "Too small."),
        (MemoryError(), "memory"),
        (KeyError(1), "KeyError"),
    ],
)
def test_a_failure_becomes_a_message(error, message):
    def work(_):
        raise error

    job = Job("a", "x", work)
    until(lambda: not job.active)
    assert message in job.error


def test_a_closed_tab_loses_its_job_and_then_its_memory():
    released = []
    registry = sessions.Registry(lambda tab: tab == "open", released.append)
    kept, closed = registry.workspace("open"), registry.workspace("closed")
    # Both stay referred to, as they do by Streamlit's callbacks.
    mending = closed.desk(RepairDesk).mending = Mending(
        "photo", Picture(np.zeros((9, 9), np.uint8))
    )
    gone = weakref.ref(mending.version.picture.pixels)
    ours, theirs = Job("open", "x", endless), Job("closed", "x", endless)
    registry.sweep(0)
    registry.sweep(sessions.STOP_AFTER - 1)
    assert not theirs.stop_requested
    registry.sweep(sessions.STOP_AFTER)
    assert (ours.stop_requested, theirs.stop_requested, released) == (False, True, [])
    registry.sweep(sessions.FORGET_AFTER)
    gc.collect()
    assert (gone(), released) == (None, ["closed"])
    assert registry.workspace("open") is kept
    ours.stop()
    until(lambda: not (ours.active or theirs.active))
