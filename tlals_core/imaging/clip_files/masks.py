"""Mask files for clips: one image for all the frames, or one for each."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import numpy as np

from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.planes import Stored, planes_of
from tlals_core.imaging.clip_files.reader import Source, has_several_frames, open_clip
from tlals_core.imaging.files import Picture, read_image
from tlals_core.imaging.files.samples import full_scale, turn_upright
from tlals_core.imaging.masks import MaskFile, encode_mask, mask_from
from tlals_core.support.errors import InputError

FrameMasks = Callable[[int], Iterator[MaskFile]]  # from a frame on; one image gives one object


def frame_masks(
    source: Source | list[Path], clip: Clip, *, invert: bool = False, scale: bool = False
) -> FrameMasks:
    """A mask for each frame: from one image, the frames of a clip, or a list of images."""

    def read(picture: Picture) -> MaskFile:
        turn = clip.first.picture.orientation
        return mask_from(picture, clip.size, invert=invert, scale=scale, orientation=turn)

    def for_all(picture: Picture) -> FrameMasks:
        mask = read(picture)
        return lambda place: repeat(mask, clip.count - place)

    if isinstance(source, list):
        _check_count(len(source), clip)
        return lambda place: (read(read_image(file)) for file in source[place:])
    if not has_several_frames(source):
        return for_all(read_image(source))
    masks = open_clip(source)
    # Faint values are labels, such as 0 and 1, unless a frame shows that they are only noise.
    has_labels = bool(masks.movie) and all(map(_is_faint, masks.frames(0)))
    picture = _labels if has_labels else lambda frame: frame.picture
    if masks.count == 1:
        return for_all(picture(masks.first))
    _check_count(masks.count, clip)
    return lambda place: (read(picture(frame)) for frame in masks.frames(place))


def _check_count(count: int, clip: Clip) -> None:
    if count != clip.count:
        raise InputError(f"The mask has {count} frames but the clip has {clip.count}.")


def _is_faint(frame: Frame) -> bool:
    picture = frame.picture
    return picture.alpha is None and bool(picture.pixels.max() < full_scale(picture.pixels) / 8)


def _labels(frame: Frame) -> Picture:
    """As a PNG, whose values count as exact. Grey is taken as stored: 1 may be shown as black."""
    stored, pixels = frame.content, frame.picture.pixels
    if isinstance(stored, Stored) and stored.layout.family != "gbr":
        levels = planes_of(stored.frame)[0]
        if stored.layout.family == "gray" or levels.max() < 16:
            pixels = turn_upright(levels.copy(), stored.orientation)
    return Picture(pixels, format="PNG")


class MaskReel(ExitStack):
    """What was filled in each frame, kept on disk until it is written as a clip of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._file = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115

    def add(self, frame: Frame) -> None:
        timing = [*frame.start.as_integer_ratio(), *frame.duration.as_integer_ratio()]
        np.save(self._file, timing)
        np.save(self._file, np.frombuffer(encode_mask(np.asarray(frame.filled)), np.uint8))

    def like(self, clip: Clip) -> tuple[Clip, Iterator[Frame]]:
        def frames() -> Iterator[Frame]:
            self._file.seek(0)
            for _ in range(clip.count):
                timing = np.load(self._file).tolist()
                picture = read_image(np.load(self._file).tobytes())
                yield Frame(picture, Fraction(*timing[:2]), Fraction(*timing[2:]))

        return replace(clip, format="PNG", first=next(frames()), gain=1, movie=None), frames()
