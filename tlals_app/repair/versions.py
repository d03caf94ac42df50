"""A photo or a clip, as it was opened or after a repair. A photo is a clip of one frame."""

import uuid
from dataclasses import dataclass, field
from functools import cached_property

from tlals_app.shell import pictures
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.clip_files.formats import usual_format
from tlals_core.imaging.clip_files.writer import encode_clip
from tlals_core.imaging.files import Encoded, Picture, encode_image
from tlals_core.imaging.repair import has_gaps, has_transparency
from tlals_core.support.arrays import Array, Mask


@dataclass(eq=False)
class Version:
    frames: tuple[Frame, ...]
    clip: Clip | None = None
    gain: int = 1  # on screen only, and the same for all versions of a photo
    notes: tuple[str, ...] = ()
    filled: tuple[Mask, ...] = ()  # by the repair that made it
    seed: int | None = None  # of that repair, if another would give a new fill
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    _encoded: dict[tuple[str, bool], Encoded] = field(default_factory=dict)

    @property
    def picture(self) -> Picture:
        return self.frames[0].picture

    @property
    def size(self) -> tuple[int, int]:
        return self.picture.pixels.shape[0], self.picture.pixels.shape[1]

    @property
    def usual_format(self) -> str:
        return usual_format(self.clip.format) if self.clip else self.picture.lossless_format

    @cached_property
    def preview(self) -> Array:
        return self.picture.preview(self.gain)

    def preview_of(self, place: int) -> Array:
        return self.frames[place].picture.preview(self.gain) if place else self.preview

    @cached_property
    def on_screen(self) -> pictures.Reel:
        show = pictures.frame_for_screen if self.clip else pictures.for_screen
        return pictures.Reel.of(
            show(self.preview_of(place), frame.picture.alpha)
            for place, frame in enumerate(self.frames)
        )

    @cached_property
    def has_transparency(self) -> bool:
        return any(has_transparency(frame.picture) for frame in self.frames)

    @cached_property
    def has_gaps(self) -> bool:
        return any(has_gaps(frame.picture) for frame in self.frames)

    def encoded(self, format: str, lossless: bool = False) -> Encoded:
        if (file := self._encoded.get((format, lossless))) is None:
            if self.clip:
                file = encode_clip(self.clip, self.frames, format, lossless)
            else:
                file = encode_image(self.picture, format)
            self._encoded = {(format, lossless): file}
        return file
