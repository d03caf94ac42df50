"""A clip that has been checked from end to end, and its frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from tlals_core.imaging.clip_files.containers import Opener
from tlals_core.imaging.clip_files.description import Description
from tlals_core.imaging.clip_files.planes import Stored
from tlals_core.imaging.clip_files.showing import picture_of
from tlals_core.imaging.clip_files.timeline import Timeline
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.picture import FIRST_FRAME, FROM_PALETTE
from tlals_core.imaging.files.samples import is_sideways
from tlals_core.imaging.repair import has_gaps
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError

Watch = Callable[[float], object]  # gets the share of a file that has been checked


@dataclass(frozen=True, eq=False)
class Frame:
    """Times are in seconds. `filled` is what has been repaired, upright like `picture`."""

    content: Picture | Stored
    start: Fraction
    duration: Fraction
    filled: Mask | None = None

    @cached_property
    def picture(self) -> Picture:
        """A movie's frame is converted only if this is asked for."""
        return self.content if isinstance(self.content, Picture) else picture_of(self.content)

    @property
    def has_gaps(self) -> bool:
        return isinstance(self.content, Picture) and has_gaps(self.content)


@dataclass(frozen=True, eq=False)
class Movie:
    """What a movie has besides its frames."""

    open: Opener
    description: Description
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class Clip:
    """`frames(place)` reads the file afresh, from that frame on. All are of one size and type.

    `seconds` has the start of each frame, and then the end of the last.
    """

    format: str
    first: Frame
    seconds: Array
    frames: Callable[[int], Iterator[Frame]]
    notes: tuple[str, ...] = ()
    gain: int = 1  # as `Picture.brightening`, for all the frames
    plays: int = 0  # 0 is for ever
    pixel_shape: Fraction = Fraction(1)  # width over height
    movie: Movie | None = None
    imagej: str | None = field(default=None, repr=False)  # the description of such a stack

    @property
    def count(self) -> int:
        return len(self.seconds) - 1

    @property
    def size(self) -> tuple[int, int]:
        return self.first.picture.pixels.shape[0], self.first.picture.pixels.shape[1]

    @property
    def stored_size(self) -> tuple[int, int]:
        """A movie stays as it lies in its file, and keeps the tag that turns it."""
        is_turned = self.movie and is_sideways(self.movie.description.orientation)
        return self.size[::-1] if is_turned else self.size

    @property
    def is_interlaced(self) -> bool:
        return bool(self.movie and self.movie.description.fields)


@dataclass(frozen=True)
class Limits:
    frames: int = 500_000
    frame_pixels: int = 4096 * 2304

    def check(self, width: int, height: int, count: int = 1) -> None:
        if width * height > self.frame_pixels:
            limit = f"{self.frame_pixels / 1e6:.1f} megapixels a frame"
            raise InputError(f"The clip is {width}×{height} pixels, over the limit of {limit}.")
        if count > self.frames:
            raise InputError(f"The clip is over the limit of {self.frames:,} frames.")


def as_a_frame(picture: Picture) -> Picture:
    """Without the notes that are true only of a still."""
    notes = tuple(note for note in picture.notes if note not in (FIRST_FRAME, FROM_PALETTE))
    return replace(picture, notes=notes)
