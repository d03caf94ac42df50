"""Work in the background, so that a rerun of the page neither ends nor loses it."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Container, Hashable
from typing import Any, Generic, TypeVar

from tlals_core import InputError

MAX_RUNNING = 2

Result = TypeVar("Result")

# NumPy gives up the interpreter at every call. While a page is being drawn, a job would wait the
# default 5 ms to get it back each time, and so take many times as long.
sys.setswitchinterval(0.0005)

_log = logging.getLogger(__name__)
_changed = threading.Condition()
_waiting: list["Job[Any]"] = []
_running: list["Job[Any]"] = []


class Job(Generic[Result]):
    """Runs `work(job)` when its turn comes: MAX_RUNNING at once in all, and one in each lane.

    `work` reports through `fraction` and `live`, and should end soon after `stop_requested`.
    """

    def __init__(self, owner: str, lane: Hashable, work: Callable[["Job[Result]"], Result]) -> None:
        self.owner, self.lane = owner, lane
        self.result: Result | None = None
        self.error: str | None = None
        self.live: Any = None
        self.fraction: float | None = None
        self.stop_requested = False
        self.began: float | None = None
        self.ended: float | None = None
        with _changed:
            _waiting.append(self)
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    @property
    def active(self) -> bool:
        return self.ended is None

    @property
    def seconds(self) -> float:
        return 0.0 if self.began is None else (self.ended or time.monotonic()) - self.began

    def stop(self) -> None:
        with _changed:
            self.stop_requested = True
            _changed.notify_all()

    def _has_turn(self) -> bool:
        busy = [(job.owner, job.lane) for job in _running]
        first = next((job for job in _waiting if (job.owner, job.lane) not in busy), None)
        return len(_running) < MAX_RUNNING and first is self

    def _run(self, work: Callable[["Job[Result]"], Result]) -> None:
        with _changed:
            _changed.wait_for(lambda: self.stop_requested or self._has_turn())
            _waiting.remove(self)
            _running.append(self)
            _changed.notify_all()
        try:
            if not self.stop_requested:
                self.began = time.monotonic()
                self.result = work(self)
        except InputError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "There is not enough memory for this: try a smaller image or diagram."
        except Exception as error:
            _log.exception("A job failed")
            self.error = f"The run failed unexpectedly ({type(error).__name__}: {error})."
        finally:
            with _changed:
                self.ended = time.monotonic()
                _running.remove(self)
                _changed.notify_all()


def of(owner: str) -> list[Job[Any]]:
    with _changed:
        return [job for job in _waiting + _running if job.owner == owner]


def stop_all(owner: str) -> None:
    with _changed:
        for job in of(owner):
            job.stop()


def give_way(absent: Container[str]) -> None:
    """The jobs of a tab that is away go on, until they keep someone who is here waiting."""
    with _changed:
        busy = [(job.owner, job.lane) for job in _running]
        is_wanted = any(j.owner not in absent and (j.owner, j.lane) not in busy for j in _waiting)
        newest = next((job for job in reversed(_running) if job.owner in absent), None)
        is_ending = any(job.stop_requested for job in _running)
        if is_wanted and newest and len(_running) >= MAX_RUNNING and not is_ending:
            stop_all(newest.owner)
