"""Uploads and edits, each of which must be taken in before the page is drawn.

A click starts a new rerun at once. The last one's callback may then be cut short, or be left
running beside the new one.
"""

import threading
from collections.abc import Callable
from functools import partial


class Inbox:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._receivers: dict[str, Callable[[], None]] = {}

    def callback(self, key: str, receive: Callable[[], None]) -> Callable[[], None]:
        """`receive` must do nothing when nothing new has come."""
        self._receivers[key] = receive
        return partial(self._call, receive)

    def catch_up(self) -> None:
        for receive in list(self._receivers.values()):
            self._call(receive)

    def _call(self, receive: Callable[[], None]) -> None:
        with self._lock:
            receive()
