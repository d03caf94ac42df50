"""Inpainting the frames of a file, so that their timing, alpha and metadata come along."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from tlals_core.imaging.clips.streaming import inpaint_frames
from tlals_core.imaging.repair import has_gaps, mended, with_gaps
from tlals_core.imaging.video.clip import Frame
from tlals_core.imaging.video.planes import tinted
from tlals_core.support.arrays import Array, Mask


def repair_frames(
    marked: Iterable[tuple[Frame, Mask]], *, fill_transparent: bool = False, **options: Any
) -> Iterator[Frame]:
    """As `repair` does for a picture, with the options of `inpaint_frames`."""
    waiting: deque[tuple[Frame, Mask]] = deque()

    def pairs() -> Iterator[tuple[Array, Mask]]:
        for frame, mask in marked:
            waiting.append((frame, mask))
            yield frame.picture.pixels, with_gaps(frame.picture, tinted(frame, mask))

    for pixels in inpaint_frames(pairs(), **options):
        frame, mask = waiting.popleft()
        picture = frame.picture
        if mask.any() or has_gaps(picture):
            picture = mended(picture, pixels, mask, fill_transparent)
        filled = mask if frame.filled is None else frame.filled | mask
        yield replace(frame, picture=picture, filled=filled)
