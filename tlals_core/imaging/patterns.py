"""Made-up damage, for hiding part of an image whose original is known."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from tlals_core.support.array_checks import as_mask
from tlals_core.support.arrays import Mask, Shape
from tlals_core.support.checks import one_of, real_number

_WORDS = ("tensor", "core", "ring", "train", "Tucker", "rank", "bond", "mode", "gap", "node")
_MOST_MARKS = 5000


def hide(shape: Shape, kind: str, share: float, seed: int = 0) -> Mask:
    """An H x W x C mask of one of PATTERNS that covers about `share` of the values."""
    one_of(kind, "The pattern", PATTERNS)
    real_number(share, "The hidden share", 0, 1)
    rng = np.random.default_rng(seed)
    if kind == "entries":
        return rng.random(shape) >= 1 - share
    if kind == "pixels":
        plane = rng.random(shape[:2]) >= 1 - share
    else:
        sheet = Image.new("1", (shape[1], shape[0]))
        for _ in range(_MOST_MARKS):
            if np.count_nonzero(np.asarray(sheet)) >= share * shape[0] * shape[1]:
                break
            _MARKS[kind](ImageDraw.Draw(sheet), rng.random(2) * sheet.size, max(sheet.size), rng)
        plane = as_mask(np.asarray(sheet))
    return plane[..., None].repeat(shape[2], axis=2)


def _scratch(pen: ImageDraw.ImageDraw, middle: np.ndarray, side: int, rng: Generator) -> None:
    headings = rng.uniform(0, math.tau) + np.cumsum(rng.normal(0, 0.12, 10))
    steps = np.stack([np.cos(headings), np.sin(headings)], axis=1) * side * rng.uniform(0.03, 0.07)
    path = np.cumsum(steps, axis=0)
    pen.line((middle + path - path[5]).ravel().tolist(), 1, int(rng.integers(2, 6)), "curve")


def _word(pen: ImageDraw.ImageDraw, middle: np.ndarray, side: int, rng: Generator) -> None:
    font = ImageFont.load_default(max(side // 10, 10))
    pen.text((middle[0], middle[1]), _WORDS[rng.integers(len(_WORDS))], 1, font, "mm")


def _block(pen: ImageDraw.ImageDraw, middle: np.ndarray, side: int, rng: Generator) -> None:
    width = max(side // 16, 2)
    left, top = (int(at) - width // 2 for at in middle)
    pen.rectangle((left, top, left + width - 1, top + width - 1), 1)


_MARKS: dict[str, Callable[[ImageDraw.ImageDraw, np.ndarray, int, Generator], None]] = {
    "scratches": _scratch,
    "text": _word,
    "blocks": _block,
}
PATTERNS = ("entries", "pixels", *_MARKS)
