"""Arrays as images for the browser."""

import io
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from PIL import Image

from tlals_core.imaging.files import Picture
from tlals_core.support.arrays import Array, Mask

LONGEST_SIDE = 8192  # browsers fail on much larger images
LARGEST_PNG = 1_500_000  # pixels; beyond it a preview is a JPEG
MARK_COLOUR = (255, 45, 117)
_HEAT = np.array([(0, 0, 0), (90, 20, 110), (220, 60, 60), (250, 170, 30), (255, 255, 220)])


@dataclass(frozen=True)
class Reel:
    """One image for each frame, end to end, so that the browser fetches them in one piece."""

    content: bytes
    spans: tuple[tuple[int, int], ...]

    @staticmethod
    def of(images: Iterable[bytes]) -> "Reel":
        images = list(images)
        distinct = dict.fromkeys(images)
        ends = dict(zip(distinct, accumulate(map(len, distinct)), strict=True))
        return Reel(b"".join(distinct), tuple((ends[i] - len(i), ends[i]) for i in images))


def brightening_notes(gain: int) -> tuple[str, ...]:
    return (f"Its values use few of the 16 bits, so it is shown {gain}× as bright.",) * (gain > 1)


def png(pixels: Array) -> bytes:
    pixels = pixels[..., 0] if pixels.shape[2:] == (1,) else pixels
    return _saved(Image.fromarray(pixels), "PNG", compress_level=1)


def for_screen(
    rgb: Array,
    alpha: Array | None,
    longest_side: int = LONGEST_SIDE,
    largest_png: int = LARGEST_PNG,
) -> bytes:
    image = Image.fromarray(rgb)
    if alpha is not None:
        image.putalpha(Image.fromarray(Picture(alpha).preview()[..., 0]))
    image.thumbnail((longest_side, longest_side))
    if alpha is None and image.width * image.height > largest_png:
        return _saved(image, "JPEG", quality=93, subsampling=0)
    return _saved(image, "PNG", compress_level=1)


def frame_for_screen(rgb: Array, alpha: Array | None) -> bytes:
    """Smaller than a photo, since there are many and they must decode as fast as they play."""
    return for_screen(rgb, alpha, longest_side=1280, largest_png=100_000)


def overlay(mask: Mask) -> bytes:
    image = Image.fromarray(mask.view(np.uint8) * np.uint8(255))
    if max(image.size) > LONGEST_SIDE:
        image = image.reduce(math.ceil(max(image.size) / LONGEST_SIDE))
    image = image.point(lambda level: int(level > 0))
    image.putpalette([*MARK_COLOUR, *MARK_COLOUR])
    return _saved(image, "PNG", compress_level=1, transparency=0, bits=1)


def errors(original: Array, image: Array) -> Array:
    """Each pixel's mean absolute error, in levels."""
    return np.abs(original.astype(np.float32) - image).mean(axis=2)  # type: ignore[no-any-return]


def heat_map(values: Array, top: float) -> Array:
    stops = np.linspace(0, top, len(_HEAT))
    return np.dstack([np.interp(values, stops, colours) for colours in _HEAT.T]).astype(np.uint8)


def heat_gradient() -> str:
    return f"linear-gradient(to right, {', '.join(f'rgb({r},{g},{b})' for r, g, b in _HEAT)})"


def _saved(image: Image.Image, format: str, **options: int) -> bytes:
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()
