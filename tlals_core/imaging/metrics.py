"""Scores against an original, and the classical fill that results are compared with."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from skimage.metrics import structural_similarity
from skimage.restoration import inpaint_biharmonic

from tlals_core.imaging.gaps import in_whole_pixels
from tlals_core.support.array_checks import as_mask
from tlals_core.support.arrays import Array, Mask


def psnr(original: Array, image: Array) -> float:
    """In dB, over the whole of an 8-bit image."""
    error = float(np.mean((original.astype(float) - image) ** 2))
    return 10 * math.log10(255**2 / error) if error else math.inf


def ssim(original: Array, image: Array) -> float:
    """For 8-bit H x W x C images; NaN where a side is too short for a window."""
    window = min(7, (min(original.shape[:2]) - 1) | 1)
    if window < 3 or window > min(original.shape[:2]):
        return math.nan
    return float(structural_similarity(original, image, win_size=window, channel_axis=2))


def structure_score(original: Array, image: Array, hole: Mask) -> float:
    """PSNR in an H x W hole of an 8-bit image, after a blur: are colours and shapes in place?"""
    error = ndimage.gaussian_filter(image.astype(float) - original, 4, axes=(0, 1))[hole]
    return psnr(error, np.zeros(1))


def texture_error(original: Array, image: Array, hole: Mask) -> float:
    """How differently the 8 x 8 DCT coefficients in the hole are distributed, wherever they lie.

    The original's own texture scores 0, and a flat fill 1.
    """
    inside = sliding_window_view(hole, (8, 8)).all(axis=(2, 3))
    wanted, found = (
        np.sort(fft.dctn(blocks[inside], axes=(1, 2), norm="ortho").reshape(-1, 64)[:, 1:], axis=0)
        for pixels in (original, image)
        for blocks in [sliding_window_view(np.atleast_3d(pixels).mean(axis=2), (8, 8))]
    )
    return float(np.abs(found - wanted).sum() / np.abs(wanted).sum())


def flicker(original: Array, clip: Array, missing: Mask) -> float:
    """The root mean square of the error's change from frame to frame, in the T x H x W gaps.

    A fill that is wrong in the same way in every frame scores 0.
    """
    changes = np.diff(clip.astype(np.float32) - original, axis=0)[missing[1:] | missing[:-1]]
    return float(np.sqrt(np.mean(changes**2)))


def biharmonic(image: Array, missing: Mask) -> Array:
    """scikit-image's inpainting of an 8-bit H x W x C image, by channel if their masks differ."""
    missing = as_mask(missing)
    known = np.where(missing, 0, image) / 255
    if in_whole_pixels(missing):
        filled = inpaint_biharmonic(known, missing[..., 0].copy(), channel_axis=2)
    else:
        planes = zip(np.moveaxis(known, 2, 0), np.moveaxis(missing, 2, 0), strict=True)
        filled = np.dstack(
            [p if gaps.all() else inpaint_biharmonic(p.copy(), gaps.copy()) for p, gaps in planes]
        )
    return np.rint(255 * np.clip(filled, 0, 1)).astype(np.uint8)  # type: ignore[no-any-return]
