"""Colour profiles: applying them, and making one for a file that only names its colours."""

import io
from collections.abc import Sequence

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from tlals_core.imaging.files.samples import display_range, rescale, row_bands
from tlals_core.support.arrays import Array

# Chromaticities are x and y of white, red, green and blue, as in a PNG cHRM chunk.
_SRGB = (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
# By their code in ITU-T H.273: BT.2020 and Display P3.
_WIDE_GAMUTS = {
    9: (0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.3127, 0.3290, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
_HDR_TRANSFERS = (16, 18)  # PQ and HLG
_PROFILE_SPACES = {"L": b"GRAY", "RGB": b"RGB ", "CMYK": b"CMYK"}


def colour_mode(pixels: Array) -> str:
    """Pillow's name for the channels of `pixels`."""
    return "L" if pixels.ndim == 2 else "RGB" if pixels.shape[2] == 3 else "CMYK"


def profile_fits(profile: bytes, mode: str) -> bool:
    return profile[16:20] == _PROFILE_SPACES[mode]


def to_srgb(pixels: Array, profile: bytes | None) -> Array:
    """Convert any pixels to H x W x 3 uint8 sRGB, a band of rows at a time."""
    mode, span = colour_mode(pixels), display_range(pixels)
    transform = _srgb_transform(profile, mode)
    result = np.empty((*pixels.shape[:2], 3), np.uint8)
    for band in row_bands(pixels):
        samples = rescale(pixels[band], np.dtype(np.uint8), span)
        image = Image.frombytes(mode, samples.shape[1::-1], samples.tobytes())
        result[band] = np.asarray(transform.apply(image) if transform else image.convert("RGB"))
    return result


def _srgb_transform(profile: bytes | None, mode: str) -> ImageCms.ImageCmsTransform | None:
    if not profile:
        return None
    try:
        return ImageCms.buildTransform(
            io.BytesIO(profile), ImageCms.createProfile("sRGB"), mode, "RGB"
        )
    except ImageCms.PyCMSError:
        return None  # Viewers too ignore a profile that is damaged or for other channels.


def profile_from_codes(primaries: int, transfer: int) -> tuple[bytes | None, tuple[str, ...]]:
    """An RGB profile, and notes, for the colour codes of a HEIC or AVIF file."""
    if transfer in _HDR_TRANSFERS:
        return None, ("The image's HDR tone curve is not kept, so the result may look flat.",)
    if primaries not in _WIDE_GAMUTS:
        return None, ()
    return _make_profile("rgb", _WIDE_GAMUTS[primaries], None), ()


def profile_from_gamma(
    mode: str, gamma: float | None, chromaticity: Sequence[float] | None
) -> bytes | None:
    """A profile for the gAMA and cHRM chunks of a PNG file, unless they only describe sRGB."""
    exponent = 1 / gamma if gamma and abs(1 / gamma - 2.2) > 0.05 else None
    chromaticity = chromaticity or _SRGB
    if exponent is None and np.allclose(chromaticity, _SRGB, atol=0.005):
        return None
    return _make_profile("gray" if mode == "L" else "rgb", chromaticity, exponent)


def _make_profile(space: str, chromaticity: Sequence[float], gamma: float | None) -> bytes | None:
    """With no `gamma`, the tone curve is that of sRGB."""
    white, *primaries = ([*chromaticity[i : i + 2], 1.0] for i in range(0, 8, 2))
    level = np.linspace(0, 1, 1024)
    srgb_curve = np.where(level < 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)
    curve = np.rint(65535 * (level**gamma if gamma else srgb_curve)).astype(np.uint16)
    try:
        profile = imagecodecs.cms_profile(
            space, whitepoint=white, primaries=np.ravel(primaries).tolist(), transferfunction=curve
        )
    except imagecodecs.CmsError:
        return None  # Impossible chromaticities, such as all zeros.
    return bytes(profile)
