"""Sheets of thin and small things that belong in a picture: what the detector is to spare."""

import string
from pathlib import Path

import numpy as np
from PIL import Image, ImageFont
from scipy import ndimage

from tlals_core.support.arrays import Array
from training.sheets import FINE, SIDE, Rng, Sheet, any_way, anywhere, between, drift, oval, walk

_LETTERS = list(string.ascii_lowercase * 3 + string.ascii_uppercase + string.digits + "ii..,,:'-/!")


def text(rng: Rng, fonts: list[Path]) -> Array:
    sheet, top = Sheet(), 0.0
    while top < SIDE:
        size = between(rng, 7, 36)
        font = ImageFont.truetype(fonts[rng.integers(len(fonts))], size * FINE)
        left, is_upper = rng.uniform(-40, 150), rng.random() < 0.25
        for _ in range(rng.choice([1, 1, 2, 5])):
            words = ["".join(rng.choice(_LETTERS, rng.integers(2, 9))) for _ in range(8)]
            line = " ".join(words[: rng.integers(1, 9)])
            sheet.pen.text((left * FINE, top * FINE), line.upper() if is_upper else line, 255, font)
            top += size * 1.3
        top += rng.uniform(10, 70)
    sheet.image = sheet.image.rotate(rng.choice([0, rng.normal(0, 12)]))
    return sheet.cover()


def wires(rng: Rng) -> Array:
    """Taut or sagging, even along their length, and often side by side."""
    sheet, along = Sheet(), np.linspace(-1, 1, 50)
    for _ in range(rng.integers(1, 4)):
        middle, way, sag = anywhere(rng), any_way(rng), rng.choice([0, rng.normal(0, 0.2)])
        width, gap = between(rng, 0.4, 2.5), rng.normal(0, 14, 2)
        for strand in range(rng.choice([1, 1, 2, 3, 5])):
            path = walk(np.zeros(2), way + sag * along + rng.normal(0, 0.02), 14)
            sheet.line(path - path[25] + middle + strand * gap, width)
    return sheet.cover()


def whiskers(rng: Rng) -> Array:
    """Fans of smooth arcs that taper to nothing."""
    sheet = Sheet()
    for _ in range(rng.integers(1, 4)):
        root, way, droop = anywhere(rng), any_way(rng), rng.normal(0, 0.45)
        length, width = between(rng, 25, 110), between(rng, 0.6, 2.4)
        for _ in range(rng.integers(3, 11)):
            along, side = np.linspace(0, 1, int(length * rng.uniform(0.6, 1.2))), rng.uniform(-1, 1)
            start = root + side * length / 5 * np.array([-np.sin(way), np.cos(way)])
            headings = way + 0.45 * side + (droop + rng.normal(0, 0.15)) * along
            path = walk(start + rng.normal(0, length / 12, 2), headings)
            fading = np.minimum(0.3 + along * 8, 1.1 - 0.8 * along) * rng.uniform(0.35, 1)
            sheet.line(path, width * (1 - 0.6 * along), fading)
    return sheet.cover()


def trim(rng: Rng) -> Array:
    """Rails, poles, frames, rims and small windows: straight or round, and even."""
    sheet = Sheet()
    for _ in range(rng.integers(3, 7)):
        way = rng.choice([rng.normal(0, 0.08), rng.normal(0, 0.08), any_way(rng)])
        along, across = np.array([np.cos(way), np.sin(way)]), np.array([-np.sin(way), np.cos(way)])
        start, width, length = anywhere(rng), between(rng, 2, 10), between(rng, 12, 200)
        if (kind := rng.random()) < 0.2:
            count = int(between(rng, 10, 50))
            sheet.line(
                walk(start, way + np.linspace(0, rng.uniform(1.5, 6.4), count), 3), width / 2
            )
            continue
        if kind < 0.45:
            length = width * rng.uniform(1, 2.5)
        gap = width * rng.uniform(1.6, 5)
        for place in range(rng.choice([1, 2, 3, 6])):
            corners = np.array([(0, 0), (length, 0), (length, width), (0, width)])
            sheet.blob(start + place * gap * across + corners @ np.array([along, across]))
    return sheet.cover()


def flecks(rng: Rng) -> Array:
    """Foam, snow, pebbles and small clouds: crowded, soft, and of every size."""

    def noise(*reach: float) -> Array:
        values = ndimage.gaussian_filter(rng.standard_normal((SIDE, SIDE), np.float32), reach)
        return np.asarray(values / values.std())

    size, stretch = between(rng, 0.6, 1.6), between(rng, 1, 3)
    field = sum(noise(size * k, size * k * stretch) * rng.uniform(0.4, 1) for k in (1, 2.5))
    field = field + noise(between(rng, 6, 25), 30) * rng.uniform(0.5, 1.2)
    above = (field - np.quantile(field, rng.uniform(0.8, 0.95))) * between(rng, 0.5, 1.5)
    return np.asarray(above.clip(0, 1) * 255, np.uint8)


def rows_of_dots(rng: Rng) -> Array:
    """Buttons, beads, rivets and printed cloth."""
    sheet = Sheet()
    for _ in range(3):
        radius, way, start = between(rng, 0.8, 3), any_way(rng), anywhere(rng)
        gap, bend = radius * rng.uniform(2.5, 6), rng.choice([0, rng.normal(0, 0.06)])
        path = walk(start, way + bend * np.arange(rng.integers(6, 20)), gap)
        for row in range(rng.choice([1, 1, 3, 8])):
            for point in path + row * gap * np.array([-np.sin(way), np.cos(way)]):
                sheet.blob(oval(point, (radius, radius), 0))
    return sheet.cover()


def eye(rng: Rng) -> Array:
    """RGBA, of a person or an animal, with a glint or two."""
    radius = between(rng, 2.2, 22)  # of the iris
    side = int(radius * 7) + 4
    y, x = (np.mgrid[: side * 3, : side * 3] / 3 - side / 2) / radius
    is_human = rng.random() < 0.55
    wide = rng.uniform(1.9, 2.5) if is_human else rng.uniform(1, 1.5)
    opening = (rng.uniform(0.6, 1) if is_human else 1.1) * (1 - (x / wide) ** 2) - np.abs(y)
    if not is_human and rng.random() < 0.6:
        opening = 1 - np.hypot(x / wide, y)
    layer = np.zeros((*x.shape, 4))
    layer[..., 3] = rng.uniform(0, 0.55) * np.exp(-((x / 2.2) ** 4) - ((y + 0.3) / 1.5) ** 4)
    lids = opening > -rng.uniform(0.1, 0.35) * np.where(y < 0, 1, rng.uniform(0.1, 1))
    layer[lids] = *(rng.uniform(0.02, 0.2) * np.array([1, 0.8, 0.7])), rng.uniform(0.6, 1)
    x = x - rng.normal(0, 0.25) * is_human
    distance, is_open = np.hypot(x, y + 0.15 * is_human), opening > 0
    white = rng.uniform(0.35, 0.85) * np.array([1, 0.92, 0.88]) * is_human
    layer[is_open] = *white, 1
    layer[is_open, :3] *= np.minimum(0.55 + opening[is_open, None], 1)
    iris = between(rng, 0.05, 0.55) * np.array([(1, 0.65, 0.4), (0.7, 0.85, 1), (1, 0.9, 0.4)])
    layer[is_open & (distance < 1), :3] = iris[rng.integers(3)]
    layer[is_open & (distance < rng.uniform(0.35, 0.75)), :3] = rng.uniform(0, 0.08)
    for _ in range(rng.choice([1, 1, 1, 2])):
        left, top = rng.normal((0, -0.2), 0.25)
        size = max(rng.uniform(0.08, 0.28), 0.6 / radius)
        glint = np.hypot((x - left) / rng.uniform(0.8, 1.8), y - top) < size
        layer[glint & is_open, :3] = rng.uniform(0.6, 1)
    image = Image.fromarray((layer * 255).astype(np.uint8))
    return np.asarray(image.rotate(rng.normal(0, 15)).reduce(3))


def handwriting(rng: Rng) -> Array:
    sheet = Sheet()
    for top in np.cumsum(rng.uniform(25, 90, 6)):
        size, left, width = between(rng, 3, 9), rng.uniform(-20, 120), between(rng, 0.8, 2)
        for _ in range(rng.integers(1, 5)):
            count = int(rng.integers(3, 9)) * 12
            phase = np.arange(count) * np.pi / 6 + 0.7 * drift(rng, count, 6)
            y = size * np.sin(phase) * np.exp(0.5 * drift(rng, count, 8)) / 1.5
            x = size * (np.arange(count) / 9 + 0.5 * np.cos(phase) * drift(rng, count, 9)) - y / 3
            sheet.line(np.c_[left + x, top + y], width)
            left += x[-1] + 2 * size
    return sheet.cover()
