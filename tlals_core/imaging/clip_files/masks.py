"""Mask files for clips: one image for all the frames, or one for each."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import numpy as np

from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.reader import Source, has_several_frames, open_clip
from tlals_core.imaging.files import Picture, read_image
from tlals_core.imaging.masks import MaskFile, encode_mask, mask_from
from tlals_core.support.errors import InputError


def frame_masks(
    source: Source | list[Path], clip: Clip, *, invert: bool = False, scale: bool = False
) -> Iterator[MaskFile]:
    """A mask for each frame: from one image, the frames of a clip, or a list of images."""

    def read(picture: Picture) -> MaskFile:
        turn = clip.first.picture.orientation
        return mask_from(picture, clip.size, invert=invert, scale=scale, orientation=turn)

    pictures: Iterable[Picture]
    if isinstance(source, list):
        count, pictures = len(source), map(read_image, source)
    elif has_several_frames(source):
        masks = open_clip(source)
        count, pictures = masks.count, (frame.picture for frame in masks.frames())
        if count == 1:
            return repeat(read(masks.first.picture), clip.count)
    else:
        return repeat(read(read_image(source)), clip.count)
    if count != clip.count:
        raise InputError(f"The mask has {count} frames but the clip has {clip.count}.")
    return map(read, pictures)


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

        return replace(clip, format="PNG", first=next(frames()), gain=1), frames()
