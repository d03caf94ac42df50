"""A photo or some frames of a clip, as opened or after a repair. A photo is one frame."""

import uuid
from dataclasses import dataclass, field, replace
from functools import cached_property

from tlals_app.shell import pictures
from tlals_core.imaging.clip_files.clip import Clip, Frame
from tlals_core.imaging.files import Encoded, Picture, encode_image
from tlals_core.imaging.repair import has_transparency
from tlals_core.support.arrays import Array, Mask


@dataclass(eq=False)
class Version:
    frames: tuple[Frame, ...]
    clip: Clip | None = None  # if the frames are shown as a reel, with a slider
    gain: int = 1  # on screen only, and the same for all versions of a photo
    notes: tuple[str, ...] = ()
    filled: tuple[Mask, ...] = ()  # by the repair that made it
    seed: int | None = None  # of that repair, if another would give a new fill
    first: int = 0  # the place of its first frame in their clip
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    _encoded: dict[str, Encoded] = field(default_factory=dict)

    @property
    def picture(self) -> Picture:
        return self.frames[0].picture

    def picture_of(self, place: int) -> Picture:
        """Made afresh: a movie's frames are smaller as they are stored."""
        return replace(self.frames[place]).picture if place else self.picture

    @property
    def places(self) -> range:
        return range(self.first, self.first + len(self.frames))

    @property
    def size(self) -> tuple[int, int]:
        return self.picture.pixels.shape[0], self.picture.pixels.shape[1]

    @property
    def usual_format(self) -> str:
        return self.picture.lossless_format

    @cached_property
    def preview(self) -> Array:
        return self.picture.preview(self.gain)

    def preview_of(self, place: int) -> Array:
        return self.picture_of(place).preview(self.gain) if place else self.preview

    @cached_property
    def on_screen(self) -> pictures.Reel:
        show = pictures.frame_for_screen if self.clip else pictures.for_screen
        shown = map(self.picture_of, range(len(self.frames)))
        return pictures.Reel.of(
            show(picture.preview(self.gain) if place else self.preview, picture.alpha)
            for place, picture in enumerate(shown)
        )

    @cached_property
    def has_transparency(self) -> bool:
        shown = map(self.picture_of, range(len(self.frames)))
        return self.picture.alpha is not None and any(map(has_transparency, shown))

    @cached_property
    def has_gaps(self) -> bool:
        return any(frame.has_gaps for frame in self.frames)

    def encoded(self, format: str) -> Encoded:
        if (file := self._encoded.get(format)) is None:
            file = encode_image(self.picture, format)
            self._encoded = {format: file}
        return file
