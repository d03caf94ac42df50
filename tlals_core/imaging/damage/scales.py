"""The detector knows damage up to about ten pixels wide, so a fine scan is also seen reduced."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from PIL import Image, ImageChops
from scipy import ndimage

from tlals_core.imaging.damage.close_look import close_odds
from tlals_core.imaging.damage.hairs import hair_odds
from tlals_core.imaging.damage.tiles import odds_of
from tlals_core.imaging.masks import grow_mask
from tlals_core.support.arrays import Array

NO_DAMAGE = -12.0  # in log-odds

_MOST_HALVINGS = 4
_SOFT = 0.42  # detail at one size over that at half of it; sharp photos have 0.6 or more
_LARGE_SIDE = 900  # with fewer pixels than this, a face or a window passes for a flake


@dataclass(frozen=True, eq=False)
class _Size:
    image: Image.Image
    detail: Array  # what halving it would lose, in levels
    peak: float


def odds_at_all_sizes(rgb: Array, workers: int) -> tuple[Array, Array]:
    """The log-odds of damage, and of a loose hair: H x W float32, for H x W x 3 uint8."""
    sizes = _halvings(Image.fromarray(rgb))
    sharp = _first_sharp(sizes)
    odds: Array | None = None
    here: Array | None
    for place, size in reversed(list(enumerate(sizes))):
        if place == sharp:
            here = close_odds(size.image, workers)
            hairs = Image.fromarray(hair_odds(np.asarray(size.image), here, workers))
        elif place < sharp:
            here = _sharp_damage(size, workers)
        else:
            here = _wide_damage(size, workers)
        if odds is not None:
            odds = np.asarray(
                Image.fromarray(odds).resize(size.image.size, Image.Resampling.BILINEAR)
            )
            here = odds if here is None else np.maximum(here, odds, out=here)
        odds = here
    assert odds is not None
    return odds, np.asarray(hairs.resize(sizes[0].image.size, Image.Resampling.NEAREST))


def _halvings(image: Image.Image) -> list[_Size]:
    sizes = []
    while True:
        half = image.resize([max(side // 2, 1) for side in image.size], Image.Resampling.LANCZOS)
        grey, again = (
            image.convert("L"),
            half.convert("L").resize(image.size, Image.Resampling.LANCZOS),
        )
        detail = np.asarray(ImageChops.difference(grey, again))
        levels = np.asarray(grey)
        is_blocky = np.array_equal(levels[::2, ::2].repeat(2, 0).repeat(2, 1), levels)
        peak = 0.0 if is_blocky else float(np.percentile(detail[:: len(detail) // 1000 + 1], 99.8))
        sizes.append(_Size(image, detail, peak))
        if len(sizes) > _MOST_HALVINGS or min(half.size) < 32:
            return sizes
        image = half


def _first_sharp(sizes: list[_Size]) -> int:
    """Past the last size that holds little more than its half does, grain aside."""
    pairs = enumerate(pairwise(sizes[:_MOST_HALVINGS]), 1)
    return max((place for place, (a, b) in pairs if a.peak < _SOFT * b.peak), default=0)


def _sharp_damage(size: _Size, workers: int) -> Array | None:
    """Dust on the scanner's glass is sharper than a soft print."""
    stands_out = size.detail > max(2.5 * size.peak, 12)
    if not size.peak or not stands_out.any():
        return None
    odds = odds_of(np.asarray(size.image), workers)
    odds[~grow_mask(stands_out, 4)] = NO_DAMAGE
    return odds


def _wide_damage(size: _Size, workers: int) -> Array | None:
    """Only what is too wide for the size before this one, which outlines the rest better."""
    if max(size.image.size) < _LARGE_SIDE:
        return None
    return np.asarray(ndimage.grey_opening(odds_of(np.asarray(size.image), workers), 5) - 1)
