"""Inpainting the frames of a file, so that their timing, alpha and metadata come along."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from tlals_core.imaging.clip_files.clip import Frame
from tlals_core.imaging.clip_files.planes import tinted
from tlals_core.imaging.clip_repair.streaming import OVERLAP, inpaint_frames
from tlals_core.imaging.repair import has_gaps, mended, with_gaps
from tlals_core.solver.progress import Progress
from tlals_core.support.arrays import Array, Mask


def repair_frames(
    marked: Iterable[tuple[Frame, Mask]],
    *,
    watch: Callable[[float], bool | None],
    fill_transparent: bool = False,
    **options: Any,
) -> Iterator[Frame]:
    """As `repair` does for a picture, with the options of `inpaint_frames`.

    `watch` gets the frames done, with a share for those in hand. True ends the frames early.
    """
    waiting: deque[tuple[Frame, Mask]] = deque()
    done, told = 0, 0.0

    def tell(progress: Progress | None = None) -> bool:
        nonlocal told
        share = ((progress and progress.fraction) or 0) * (1 - OVERLAP)
        told = max(told, done + share * len(waiting))
        return bool(watch(told))

    def pairs() -> Iterator[tuple[Array, Mask]]:
        for frame, mask in marked:
            waiting.append((frame, mask))
            yield frame.picture.pixels, with_gaps(frame.picture, tinted(frame, mask))

    for pixels in inpaint_frames(pairs(), callback=tell, **options):
        frame, mask = waiting.popleft()
        picture = frame.picture
        if mask.any() or has_gaps(picture):
            picture = mended(picture, pixels, mask, fill_transparent)
        filled = mask if frame.filled is None else frame.filled | mask
        yield replace(frame, picture=picture, filled=filled)
        done += 1
        tell()
