"""Cutting a picture down to what a format can hold, with a note for each loss."""

from dataclasses import replace

import numpy as np

from tlals_core.imaging.files.colour import colour_mode, profile_fits
from tlals_core.imaging.files.common import COMMENT
from tlals_core.imaging.files.formats import Format
from tlals_core.imaging.files.metadata import Metadata, exif_bytes
from tlals_core.imaging.files.picture import Picture
from tlals_core.imaging.files.samples import display_range, full_scale, rescale, row_bands
from tlals_core.support.arrays import Array

_JPEG_SEGMENT_BYTES = 65_500
_JPEG_MAX_DPI = 65_535


def fit_to_format(picture: Picture, spec: Format) -> Picture:
    """The picture as `spec` can hold it. Its notes say what was lost on the way."""
    notes = [f"{spec.name} is lossy, so every pixel may change slightly."] if spec.lossy else []
    if colour_mode(picture.pixels) == "CMYK" and not spec.holds_cmyk:
        notes.append(f"{spec.name} cannot hold CMYK, so the image was converted to 8-bit sRGB.")
        picture = replace(
            picture, pixels=picture.preview(), metadata=replace(picture.metadata, icc_profile=None)
        )
    pixels = _fit_depth(picture.pixels, spec, notes)
    alpha = None if picture.alpha is None else rescale(picture.alpha, pixels.dtype)
    if alpha is not None and not spec.holds_alpha:
        if alpha.min() < 255:
            notes.append(f"{spec.name} cannot hold transparency, so the image was put on white.")
            pixels = _on_white(pixels, alpha)
        alpha = None
    # WebP has no grey at all, and Pillow's AVIF has none with alpha.
    if pixels.ndim == 2 and (spec.name == "WEBP" or (spec.name == "AVIF" and alpha is not None)):
        notes.append(f"The grey image is stored as RGB in {spec.name}.")
        pixels = np.dstack([pixels] * 3)
    if spec.name == "GIF":
        notes += _gif_losses(pixels, alpha)
    metadata = _fit_metadata(picture.metadata, colour_mode(pixels), spec, notes)
    return Picture(pixels, alpha, notes=tuple(notes), metadata=metadata)


def _fit_depth(pixels: Array, spec: Format, notes: list[str]) -> Array:
    is_float = pixels.dtype.kind == "f"
    if pixels.dtype == np.uint8 or (spec.holds_float if is_float else spec.bits == 16):
        return pixels
    span = display_range(pixels)
    if is_float:
        notes.append(
            f"{spec.name} cannot hold floating point, so values from {span[0]:g} to {span[1]:g} "
            f"were scaled to {spec.bits} bits, with NaN as 0."
        )
    else:
        notes.append(f"{spec.name} is written with {spec.bits} bits a channel, not 16.")
    return rescale(pixels, np.dtype(np.uint8 if spec.bits == 8 else np.uint16), span)


def _on_white(pixels: Array, alpha: Array) -> Array:
    white = 0 if colour_mode(pixels) == "CMYK" else full_scale(pixels)
    result = np.atleast_3d(pixels).copy()
    for band in row_bands(pixels):
        opacity = alpha[band, :, None] / full_scale(alpha)
        result[band] = np.rint(result[band] * opacity + white * (1 - opacity))
    return result.reshape(pixels.shape)


def _gif_losses(pixels: Array, alpha: Array | None) -> list[str]:
    notes = []
    room = 256 if alpha is None else 255
    used = np.zeros(2**24, bool)
    for band in row_bands(pixels):
        used[pixels[band] if pixels.ndim == 2 else pixels[band] @ [2**16, 2**8, 1]] = True
    if np.count_nonzero(used) > room:
        notes.append(f"GIF cannot hold so many colours, so they were reduced to {room}.")
    if alpha is not None and ((alpha > 0) & (alpha < 255)).any():
        notes.append("GIF cannot hold partial transparency, so each pixel is clear or opaque.")
    return notes


def _fit_metadata(metadata: Metadata, mode: str, spec: Format, notes: list[str]) -> Metadata:
    def fits(length: int) -> bool:
        return spec.holds_metadata and (spec.name != "JPEG" or length <= _JPEG_SEGMENT_BYTES)

    lost = []
    profile = metadata.icc_profile
    if profile and not (spec.holds_metadata and profile_fits(profile, mode)):
        lost.append("colour profile (colours may shift)")
        metadata = replace(metadata, icc_profile=None)
    if metadata.exif and not fits(len(exif_bytes(metadata.exif, metadata.dpi))):
        lost.append("EXIF data")
        metadata = replace(metadata, exif={})
    if metadata.xmp and not fits(len(metadata.xmp)):
        lost.append("XMP data")
        metadata = replace(metadata, xmp=None)
    max_dpi = {"GIF": 0, "JPEG": _JPEG_MAX_DPI}.get(spec.name, np.inf)
    if metadata.dpi and max(metadata.dpi) > max_dpi:
        lost.append("DPI")
        metadata = replace(metadata, dpi=None)
    if metadata.text and spec.name != "PNG":
        comment = metadata.text.get(COMMENT)
        keeps = spec.name in ("JPEG", "GIF") and len(f"{comment}".encode()) <= _JPEG_SEGMENT_BYTES
        text = {COMMENT: comment} if comment is not None and keeps else {}
        lost += ["text"] if text != metadata.text else []
        metadata = replace(metadata, text=text)
    if lost:
        notes.append(f"{spec.name} cannot hold this image's {', '.join(lost)}.")
    return metadata
