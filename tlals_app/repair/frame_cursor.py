"""Decoding the frames of a clip that are being looked at."""

import threading
from collections.abc import Iterator
from itertools import islice

from tlals_core.imaging.clip_files.clip import Clip, Frame

_NEAR = 12  # frames: it is quicker to decode so many more than to seek


class FrameCursor:
    """Stays open where it last read, since a seek decodes everything from a key frame on."""

    def __init__(self) -> None:
        self._lock = threading.Lock()  # A rerun that was overtaken may still be reading.
        self.close()

    def close(self) -> None:
        self._clip: Clip | None = None
        self._reading: Iterator[Frame] = iter(())
        self._next = 0

    def frames(self, clip: Clip, places: range) -> tuple[Frame, ...]:
        with self._lock:
            if clip is not self._clip or not 0 <= places.start - self._next <= _NEAR:
                self._clip, self._next = clip, places.start
                self._reading = clip.frames(places.start)
            skipped, self._next = places.start - self._next, places.stop
            return tuple(islice(self._reading, skipped, skipped + len(places)))
