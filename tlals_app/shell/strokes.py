"""Brush strokes, in shares of the image's size so that they hold at any resolution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from tlals_core import InputError
from tlals_core.support.array_checks import as_mask
from tlals_core.support.arrays import Mask
from tlals_core.support.checks import real_number


@dataclass(frozen=True)
class Stroke:
    erase: bool
    radius: float  # as a share of the width
    points: tuple[tuple[float, float], ...]


def parse_strokes(records: Any) -> tuple[Stroke, ...]:
    try:
        strokes = tuple(
            Stroke(
                bool(record["erase"]),
                real_number(record["radius"], "A stroke's radius", 0, 50),
                tuple((_place(x), _place(y)) for x, y in record["points"]),
            )
            for record in records
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError('Each stroke needs "erase", "radius" and a list of "points".') from None
    return tuple(stroke for stroke in strokes if stroke.points)


def painted(base: Mask, strokes: tuple[Stroke, ...], grow: int = 0) -> Mask:
    """`base` with the strokes drawn over it; those that paint are `grow` pixels wider all round."""
    if not strokes:
        return base
    height, width = base.shape
    sheet = Image.fromarray(base)
    pen = ImageDraw.Draw(sheet)
    for stroke in strokes:
        radius, ink = stroke.radius * width + (0 if stroke.erase else grow), int(not stroke.erase)
        points = [(int(x * width // 1), int(y * height // 1)) for x, y in stroke.points]
        pen.line(points, ink, max(round(2 * radius), 1))
        reach = max(round(radius - 0.5), 0)
        for x, y in points:
            pen.ellipse((x - reach, y - reach, x + reach, y + reach), ink)
        pen.point(points, ink)
    return as_mask(np.asarray(sheet))


def _place(value: Any) -> float:
    return real_number(value, "A stroke's point", -1, 2)
