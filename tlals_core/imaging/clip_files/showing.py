"""A movie's frame as a player shows it: upright RGB, with HDR brought down to sRGB."""

from functools import cache

import numpy as np

from tlals_core.imaging.clip_files.planes import EXACT, Stored
from tlals_core.imaging.files import Picture
from tlals_core.imaging.files.colour import profile_from_codes
from tlals_core.imaging.files.metadata import Metadata
from tlals_core.imaging.files.samples import row_bands, split_alpha, turn_upright
from tlals_core.support.arrays import Array

PQ, HLG = 16, 18  # transfer functions, by their codes in ITU-T H.273
RGB_FORMATS = {(1, 3): "rgb24", (1, 4): "rgba", (2, 3): "rgb48le", (2, 4): "rgba64le"}  # by bytes

_WHITE = 203  # nits: the white of paper in an HDR picture, by ITU-R BT.2408
_KNEE = 0.8  # of white; brighter light is squeezed into what is left
# From linear light in BT.2020 and in Display P3, by their codes, to sRGB's primaries.
_TO_SRGB = {
    9: [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]],
    12: [[1.2249, -0.2249, 0.0], [-0.0421, 1.0421, 0.0], [-0.0196, -0.0786, 1.0983]],
}
_LEVELS = np.linspace(0, 1, 2**16)


def picture_of(stored: Stored) -> Picture:
    frame, layout = stored.frame, stored.layout
    format = RGB_FORMATS[1 if layout.depth == 8 else 2, 3 + layout.has_alpha]
    # The converter changes its frame's tags for a moment, and other threads may be reading them.
    samples = stored.copy().frame.to_ndarray(format=format, interpolation=EXACT, threads=1)
    pixels, alpha = split_alpha(samples, 3)
    profile = None
    if frame.color_trc in (PQ, HLG):
        pixels = _tone_mapped(pixels, frame.color_trc, frame.color_primaries)
    else:
        profile = _profile(frame.color_primaries)
    return Picture(
        turn_upright(pixels, stored.orientation),
        None if alpha is None else turn_upright(alpha, stored.orientation),
        metadata=Metadata(icc_profile=profile),
        orientation=stored.orientation,
    )


@cache
def _profile(primaries: int) -> bytes | None:
    return profile_from_codes(primaries, 1)[0]


def _tone_mapped(pixels: Array, transfer: int, primaries: int) -> Array:
    top = np.iinfo(pixels.dtype).max
    to_light, to_level = _light(transfer)[:: 65535 // top], _srgb_levels(top).astype(pixels.dtype)
    matrix = np.array(_TO_SRGB.get(primaries, np.eye(3)), np.float32).T
    mapped = np.empty(pixels.shape, pixels.dtype)
    for band in row_bands(pixels):
        light = np.maximum(to_light[pixels[band]] @ matrix, 0)
        # One factor for a pixel's three channels keeps its hue.
        peak = np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2])
        excess = np.maximum(peak - _KNEE, 0)
        squeezed = peak - excess + excess / (1 + excess / (1 - _KNEE))
        light *= (65535 * squeezed / np.maximum(peak, 1e-9))[..., None]
        mapped[band] = to_level[np.rint(light).astype(np.uint16)]
    return mapped


@cache
def _light(transfer: int) -> Array:
    """For each 16-bit level, as a multiple of white. The curves are those of ITU-R BT.2100."""
    if transfer == PQ:
        root = _LEVELS ** (1 / 78.84375)
        ratio = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
        nits = 10_000 * ratio ** (1 / 0.1593017578125)
    else:
        upper = (np.exp((_LEVELS - 0.55991073) / 0.17883277) + 0.28466892) / 12
        nits = 1000 * np.where(_LEVELS <= 0.5, _LEVELS**2 / 3, upper) ** 1.2
    return np.asarray(nits / _WHITE, np.float32)


@cache
def _srgb_levels(top: int) -> Array:
    curve = np.where(_LEVELS <= 0.0031308, 12.92 * _LEVELS, 1.055 * _LEVELS ** (1 / 2.4) - 0.055)
    return np.asarray(np.rint(top * curve))
