"""When each frame of a movie is shown, whatever its file makes of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tlals_core.support.arrays import Array

USUAL_DURATION = Fraction(1, 10)  # of a frame whose file gives none
LONGEST_PAUSE = 10  # seconds; in a transport stream, a longer one is the start of another recording
NO_STAMP = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class Timeline:
    """`ticks` has the start of each frame, always rising, and then the end of the last.

    `stamps` are the times in the file, by which a frame is known after a seek to one of the `keys`.
    The file's times plus one of the `offsets`, in seconds, are the clip's: joined recordings have
    one each. `first_times` has the time in the file of each stream's first packet.
    """

    tick: Fraction
    ticks: Array
    stamps: Array
    keys: Array
    offsets: tuple[Fraction, ...]
    first_times: dict[int, Fraction]
    rate: Fraction

    def start(self, place: int) -> Fraction:
        return int(self.ticks[place]) * self.tick


def timeline_of(
    name: str,
    container: Any,
    stream: Any,
    stamps: Sequence[int],
    keys: Sequence[int],
    last_duration: int,
    first_times: dict[int, Fraction],
) -> Timeline:
    tick, found = Fraction(stream.time_base), np.array(stamps, np.int64)
    rate = Fraction(stream.guessed_rate or 1 / USUAL_DURATION)
    steps = np.diff(np.sort(found[found != NO_STAMP]))
    usual = max(round(np.median(steps) if len(steps) else 1 / rate / tick), 1)
    if 1.9 < rate * usual * tick < 2.1:  # FFmpeg gave the rate of the fields.
        rate /= 2
    starts = found.copy()
    for place in np.flatnonzero(found == NO_STAMP):
        starts[place] = starts[place - 1] + usual if place else 0
    offsets = [0]
    if name == "MTS":  # Its clock starts anywhere, and again wherever recordings were joined.
        sound = [first_times[s.index] for s in container.streams.audio if s.index in first_times]
        offsets = [-min([int(starts[0]), *(int(time / tick) for time in sound)])]
        starts += offsets[0]
        steps = np.diff(starts)
        for place in np.flatnonzero((steps < -usual) | (steps > int(LONGEST_PAUSE / tick))):
            starts[place + 1 :] += usual - steps[place]
            offsets.append(offsets[-1] + usual - int(steps[place]))
    starts.sort()  # An AVI has only the order of decoding.
    if name == "AVI":
        starts += round(first_times[stream.index] / tick) - starts[0]
    places = np.arange(len(starts))
    starts = np.maximum.accumulate(starts - places) + places
    end = starts[-1] + _last_duration(name, stream, int(starts[-1]), last_duration, usual)
    seconds = tuple(offset * tick for offset in offsets)
    return Timeline(
        tick, np.append(starts, end), found, np.array(keys, int), seconds, first_times, rate
    )


def _last_duration(name: str, stream: Any, start: int, stated: int, usual: int) -> int:
    if name in ("MP4", "MOV") and stream.duration:
        # A frame's own duration is that between decoding times, which B-frames shuffle.
        rest = (stream.start_time or 0) + stream.duration - start
        if rest > max(stated, usual):
            return int(rest)
    if name == "AVI":  # Empty frames at the end hold the last picture.
        return max(int(stream.frames) - start, 1)
    return usual if name == "MTS" or stated <= 0 else stated
