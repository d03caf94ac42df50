"""Whiskers and stray hair belong in the picture, though the detector takes them for faint cracks.

They are even along their length, and much fainter than the photo's plain damage.
"""

import numpy as np
from PIL import Image
from scipy import ndimage

from tlals_core.imaging.smooth import halved
from tlals_core.support.arrays import Array

_PLAIN, _CERTAIN, _PENALTY = 2.5, 4.0, 4.0  # in log-odds
_UNEVEN = (0.15, 0.35)  # 0 is a perfect line, and 1 has no direction
_FAINT = (0.25, 0.45)  # as shares of the contrast of plain damage
_GLARING = 11.0  # damage of more contrast than this raises the bar no further


def spare_whiskers(image: Image.Image, odds: Array) -> None:
    """Lower their `odds`, in place."""
    plain = odds[::2, ::2] > _PLAIN
    if min(odds.shape) < 2 or not plain.any():
        return
    contrast, unevenness = _lines(image)
    usual = min(float(np.median(contrast[plain])), _GLARING)
    likeness = _falling(unevenness, *_UNEVEN) * _falling(contrast / usual, *_FAINT)
    whiskers = np.asarray(Image.fromarray(likeness).resize(image.size, Image.Resampling.BILINEAR))
    odds -= _PENALTY * whiskers * _falling(odds, _PLAIN, _CERTAIN)


def _lines(image: Image.Image) -> tuple[Array, Array]:
    """From the structure tensor of the fine detail, at half the size."""
    grey = np.asarray(image.convert("F"))
    fine, broad = (ndimage.gaussian_filter(grey, sigma, truncate=2.6) for sigma in (0.7, 1.5))
    down, across = np.gradient(fine - broad)
    dd, aa, da = (
        ndimage.uniform_filter(halved(a * b), 3)
        for a, b in ((down, down), (across, across), (down, across))
    )
    energy = np.maximum(dd + aa, 1e-6)
    return np.sqrt(energy), 1 - np.hypot(dd - aa, 2 * da) / energy


def _falling(values: Array, low: float, high: float) -> Array:
    """From 1 at `low` to 0 at `high`."""
    return np.asarray(np.clip((high - values) / (high - low), 0, 1))
