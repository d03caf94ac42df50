"""Inpainting the frames of a file, so that their timing, alpha and metadata come along."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tlals_core.imaging.clip_files.clip import Frame
from tlals_core.imaging.clip_files.plane_layer import PlaneLayer
from tlals_core.imaging.clip_files.planes import Stored, planes_of
from tlals_core.imaging.clip_repair.layers import ArrayLayer, Layer
from tlals_core.imaging.clip_repair.streaming import OVERLAP, repaired
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.samples import turn_back
from tlals_core.imaging.patches.fit import Settings
from tlals_core.imaging.repair import has_gaps, mended, with_gaps
from tlals_core.solver.progress import Progress
from tlals_core.support.arrays import Mask

Finish = Callable[[], Picture | Stored]  # gives a frame's content once its layers are repaired


def repair_frames(
    marked: Iterable[tuple[Frame, Mask]],
    *,
    watch: Callable[[float], bool | None],
    is_interlaced: bool = False,
    fill_transparent: bool = False,
    effort: str = "balanced",
    texture: bool = True,
    seed: int | None = 0,
    workers: int | None = None,
) -> Iterator[Frame]:
    """As `repair` does for a picture, with the options of `inpaint_frames`.

    `watch` gets the frames done, with a share for those in hand. True ends the frames early.
    The two fields of an interlaced clip are repaired as two clips.
    """
    # Each field would get texture of its own, and the two would show as stripes.
    settings = Settings.checked(effort, texture and not is_interlaced, None, seed, workers)
    waiting: deque[tuple[Frame, Mask, Finish]] = deque()
    done, told = 0, 0.0

    def tell(progress: Progress | None = None) -> bool:
        nonlocal told
        share = ((progress and progress.fraction) or 0) * (1 - OVERLAP)
        told = max(told, done + share * len(waiting))
        return bool(watch(told))

    def layered() -> Iterator[Sequence[Layer]]:
        last, fields = None, []
        for frame, mask in marked:
            if isinstance(stored := frame.content, Picture):
                layers, finish = _of_picture(stored, mask, fill_transparent)
            else:
                if mask is not last:
                    last, fields = mask, _fields(mask, stored.orientation, is_interlaced)
                frame = replace(frame, content=(stored := stored.copy()))
                layers, finish = _of_planes(stored, fields, fill_transparent)
            waiting.append((frame, mask, finish))
            yield layers

    for _ in repaired(layered(), settings, tell):
        frame, mask, finish = waiting.popleft()
        filled = mask if frame.filled is None else frame.filled | mask
        yield replace(frame, content=finish(), filled=filled)
        done += 1
        if tell():
            return


def _of_picture(
    picture: Picture, mask: Mask, fill_transparent: bool
) -> tuple[Sequence[Layer], Finish]:
    if not mask.any() and not has_gaps(picture):
        return [ArrayLayer(picture.pixels, mask)], lambda: picture
    layer = ArrayLayer(picture.pixels.copy(), with_gaps(picture, mask))
    return [layer], partial(mended, picture, layer.pixels, mask, fill_transparent)


def _fields(mask: Mask, orientation: int, is_interlaced: bool) -> list[Mask]:
    stored = turn_back(mask, orientation)
    return [stored[0::2], stored[1::2]] if is_interlaced and len(stored) > 4 else [stored]


def _of_planes(
    stored: Stored, fields: list[Mask], fill_transparent: bool
) -> tuple[Sequence[Layer], Finish]:
    layout, planes = stored.layout, planes_of(stored.frame)
    parts = [[plane[at :: len(fields)] for plane in planes] for at in range(len(fields))]
    if layout.has_alpha:  # It is kept unless it is itself the damage, as in `mended`.
        opaque = 2**layout.depth - 1
        alphas = [(part.pop(), mask) for part, mask in zip(parts, fields, strict=True)]
        if fill_transparent or all(mask[alpha < 0.98 * opaque].all() for alpha, mask in alphas):
            for alpha, mask in alphas:
                np.copyto(alpha, opaque, where=mask)
    layers = [PlaneLayer(part, layout, mask) for part, mask in zip(parts, fields, strict=True)]
    return layers, lambda: stored
