"""Brush strokes, in shares of the image's size so that they hold at any resolution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from tlals_core import InputError
from tlals_core.support.array_checks import as_mask
from tlals_core.support.arrays import Mask
from tlals_core.support.checks import real_number, whole_number


@dataclass(frozen=True)
class Stroke:
    erase: bool
    radius: float  # as a share of the width
    points: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class FrameStroke(Stroke):
    """On one frame of a clip, where a plain stroke is on all."""

    frame: int


@dataclass(frozen=True)
class Guide(Stroke):
    """Marks nothing: it is a line for the fill to follow."""

    guide: bool = True  # tells the browser

    def in_pixels(self, height: int, width: int) -> list[tuple[float, float]]:
        """As rows and columns."""
        return [(y * height - 0.5, x * width - 0.5) for x, y in self.points]


def parse_strokes(records: Any) -> tuple[Stroke, ...]:
    try:
        strokes = tuple(map(_parse, records))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError('Each stroke needs "erase", "radius" and a list of "points".') from None
    return tuple(stroke for stroke in strokes if stroke.points)


def _parse(record: Any) -> Stroke:
    erase = bool(record["erase"])
    radius = real_number(record["radius"], "A stroke's radius", 0, 50)
    points = tuple((_place(x), _place(y)) for x, y in record["points"])
    if record.get("guide"):
        return Guide(False, radius, points if len(points) > 1 else ())
    if record.get("frame") is None:
        return Stroke(erase, radius, points)
    return FrameStroke(erase, radius, points, whole_number(record["frame"], "A stroke's frame", 0))


def on_frame(strokes: tuple[Stroke, ...], frame: int) -> tuple[Stroke, ...]:
    return tuple(s for s in strokes if not isinstance(s, FrameStroke) or s.frame == frame)


def painted(base: Mask, strokes: tuple[Stroke, ...], grow: int = 0) -> Mask:
    """`base` with the strokes drawn over it; those that paint are `grow` pixels wider all round."""
    strokes = tuple(stroke for stroke in strokes if not isinstance(stroke, Guide))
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
