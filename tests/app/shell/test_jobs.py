import threading

import pytest

from tlals_app.shell import jobs
from tlals_app.shell.jobs import Job
from tlals_core import InputError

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


def test_the_jobs_of_absent_tabs_go_on_until_their_turn_is_wanted():
    first = Job("gone", "x", endless)
    until(lambda: first.began)
    second = Job("also gone", "x", endless)
    until(lambda: second.began)
    jobs.give_way({"gone", "also gone"})
    assert (first.stop_requested, second.stop_requested) == (False, False)
    ours = Job("here", "x", endless)
    jobs.give_way({"gone", "also gone"})
    until(lambda: ours.began)
    assert (first.stop_requested, second.result) == (False, "stopped")
    first.stop()
    ours.stop()
    until(lambda: not (first.active or ours.active))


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
