"""Inpainting a picture from a file, so that its alpha and metadata come along."""

from typing import Any

import numpy as np

from tlals_core.imaging.files import Picture
from tlals_core.imaging.inpainting import Inpainting, inpaint
from tlals_core.imaging.masks import transparent_mask
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.errors import InputError


def repair(
    picture: Picture, marked: Mask, *, fill_transparent: bool = False, **options: Any
) -> tuple[Picture, Inpainting]:
    """Fill the H x W `marked` pixels, and any value that is NaN or infinite.

    Alpha is kept, unless the transparency is itself the damage: because `fill_transparent` says
    so, or because the mask is that transparency, perhaps with more marked besides.
    """
    result = inpaint(picture.pixels, with_gaps(picture, marked), **options)
    return mended(picture, result.image, marked, fill_transparent), result


def with_gaps(picture: Picture, marked: Mask) -> Mask:
    pixels = picture.pixels
    if pixels.dtype.kind != "f":
        return marked
    return (marked[..., None] if pixels.ndim == 3 else marked) | ~np.isfinite(pixels)


def mended(picture: Picture, pixels: Array, marked: Mask, fill_transparent: bool) -> Picture:
    if not fill_transparent and has_transparency(picture):
        fill_transparent = bool(marked[transparent_mask(picture)].all())
    return picture.with_pixels(pixels, marked if fill_transparent else None)


def has_transparency(picture: Picture) -> bool:
    try:
        return bool(transparent_mask(picture).any())
    except InputError:
        return False


def has_gaps(picture: Picture) -> bool:
    return picture.pixels.dtype.kind == "f" and not np.isfinite(picture.pixels).all()
