"""Decoding and encoding beside the repair, which takes and gives its frames in bursts."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from tlals_core.imaging.clip_files.clip import Clip, Frame

Item = TypeVar("Item")
Result = TypeVar("Result")

_PIXELS_IN_HAND, _MOST_IN_HAND = 17 * 10**6, 12


def frames_in_hand(clip: Clip) -> int:
    return min(_PIXELS_IN_HAND // (clip.size[0] * clip.size[1]), _MOST_IN_HAND)


def in_background(
    function: Callable[[Item], Result], items: Iterable[Item], in_hand: int
) -> Generator[Result, None, None]:
    """`map`, with the calls made in order by one other thread. Closing it ends that thread."""
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(1, "tlals-codec")
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > in_hand:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def frames_of(clip: Clip, place: int = 0) -> Generator[Frame, None, None]:
    """From that frame on, each decoded before it is asked for."""
    frames = clip.frames(place)
    reading = in_background(lambda _: next(frames), range(place, clip.count), frames_in_hand(clip))
    with closing(reading):
        yield from reading
