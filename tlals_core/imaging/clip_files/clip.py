"""A clip that has been checked from end to end, and its frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, BinaryIO

from tlals_core.imaging.files import Picture
from tlals_core.support.arrays import Mask
from tlals_core.support.errors import InputError

USUAL_DURATION = Fraction(1, 10)  # of a frame whose file gives none

Opener = Callable[[], BinaryIO]


@dataclass(frozen=True, eq=False)
class Frame:
    """Times are in seconds. `stored` is a movie's frame as decoded, and `filled` its repairs."""

    picture: Picture
    start: Fraction
    duration: Fraction
    stored: Any = None
    filled: Mask | None = None


@dataclass(frozen=True, eq=False)
class Clip:
    """`frames()` reads the file afresh. All frames have the size and type of `first`."""

    format: str
    first: Frame
    count: int
    frames: Callable[[], Iterator[Frame]]
    open: Opener
    notes: tuple[str, ...] = ()
    gain: int = 1  # as `Picture.brightening`, for all the frames
    plays: int = 0  # 0 is for ever
    description: str | None = field(default=None, repr=False)  # of an ImageJ stack

    @property
    def size(self) -> tuple[int, int]:
        return self.first.picture.pixels.shape[0], self.first.picture.pixels.shape[1]


@dataclass(frozen=True)
class Limits:
    frames: int = 500_000
    frame_pixels: int = 4096 * 2304
    all_pixels: float = float("inf")

    def check(self, width: int, height: int, count: int = 1) -> None:
        if width * height > self.frame_pixels:
            limit = f"{self.frame_pixels / 1e6:.1f} megapixels a frame"
            raise InputError(f"The clip is {width}×{height} pixels, over the limit of {limit}.")
        if count > self.frames:
            raise InputError(f"The clip is over the limit of {self.frames:,} frames.")
        if width * height * count > self.all_pixels:
            raise InputError(
                f"The clip is over the limit of {self.all_pixels / 1e6:.0f} megapixels in all, "
                f"which at {width}×{height} is {self.all_pixels // (width * height):.0f} frames."
            )
