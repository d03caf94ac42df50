"""The odds of damage at the size where a photo is sharp, which is where the faintest shows."""

import numpy as np
from PIL import Image, ImageChops, ImageFilter, ImageOps
from scipy import ndimage

from tlals_core.imaging.damage.tiles import odds_of
from tlals_core.imaging.damage.whiskers import spare_whiskers
from tlals_core.support.arrays import Array

_CLOSER = 1.4
_MOST_PIXELS = 3.2e6  # for a second look, which takes twice as long as the first
_BORDER = 16
_SMOOTH = 1.5  # levels of detail, under which the ground counts as smooth
_FAINT, _BENEFIT = 1.5, 1.3  # in log-odds


def close_odds(image: Image.Image, workers: int) -> Array:
    odds = odds_of(np.asarray(image), workers)
    if odds.size <= _MOST_PIXELS:
        odds = (odds + _second_look(image, workers)) / 2
    # On smooth ground a faint flaw shows, and a needless mark does no harm.
    odds += _BENEFIT * _smoothness(image) * np.clip((_FAINT - odds) / 2.5, 0, 1)
    spare_whiskers(image, odds)
    return odds


def _second_look(image: Image.Image, workers: int) -> Array:
    """Turned and closer, it errs in other places and outlines thin things better.

    The mirrored border shows it damage that runs along an edge.
    """
    margins = [(_BORDER, _BORDER), (_BORDER, _BORDER), (0, 0)]
    turned = Image.fromarray(np.pad(np.asarray(image), margins, "symmetric").swapaxes(0, 1))
    closer = ImageOps.scale(turned, _CLOSER, Image.Resampling.BICUBIC)
    odds = Image.fromarray(odds_of(np.asarray(closer), workers))
    inside = slice(_BORDER, -_BORDER)
    return np.asarray(odds.resize(turned.size, Image.Resampling.BILINEAR)).T[inside, inside]


def _smoothness(image: Image.Image) -> Array:
    """From 0 to 1. It overlooks grain, and the damage itself."""
    grey = image.convert("L").reduce(2)
    blurs = (grey.filter(ImageFilter.GaussianBlur(radius)) for radius in (0.5, 1.25))
    cells = ImageChops.difference(*blurs).convert("F").reduce(2)
    detail = ndimage.percentile_filter(np.asarray(cells), 35, 7)
    smoothness = Image.fromarray(1 / (1 + (detail / _SMOOTH) ** 2))
    return np.asarray(smoothness.resize(image.size, Image.Resampling.BILINEAR))
