"""Drawing finer than a pixel, and the random paths to draw."""

import numpy as np
from PIL import Image, ImageDraw

from tlals_core.support.arrays import Array

SIDE = 256
FINE = 4

Rng = np.random.Generator


class Sheet:
    """How much of each pixel is covered. Lengths are in pixels, and opacity runs from 0 to 1."""

    def __init__(self) -> None:
        self.image = Image.new("L", (SIDE * FINE, SIDE * FINE))
        self.pen = ImageDraw.Draw(self.image)

    def line(self, path: Array, widths: Array | float, opacities: Array | float = 1.0) -> None:
        points = (path * FINE).tolist()
        thick = np.broadcast_to(np.maximum(np.asarray(widths) * FINE, 1), len(path)).tolist()
        inks = np.broadcast_to(np.clip(opacities, 0, 1) * 255, len(path)).astype(int).tolist()
        for (x, y), end, width, ink in zip(points, points[1:], thick, inks, strict=False):
            self.pen.line((x, y, *end), ink, round(width))
            if width > 4:
                self.pen.circle((x, y), width / 2 - 0.5, ink)

    def blob(self, outline: Array, opacity: float = 1.0) -> None:
        self.pen.polygon((outline * FINE).ravel().tolist(), int(255 * min(opacity, 1)))

    def cover(self) -> Array:
        return np.asarray(self.image.reduce(FINE))


def between(rng: Rng, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(low * (high / low) ** rng.random())


def drift(rng: Rng, count: int, reach: float) -> Array:
    """Noise of about unit size that changes over `reach` steps."""
    knots = rng.normal(size=int(count / reach) + 2)
    return np.interp(np.arange(count) / reach, np.arange(len(knots)), knots)


def walk(start: Array, headings: Array, step: float = 2.0) -> Array:
    return np.asarray(start + np.cumsum(step * np.c_[np.cos(headings), np.sin(headings)], axis=0))


def oval(
    centre: Array, radii: tuple[float, float], turn: float, bumps: Array | None = None
) -> Array:
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    points = (radii[0] * np.cos(angles) + 1j * radii[1] * np.sin(angles)) * np.exp(1j * turn)
    points = points if bumps is None else points * np.exp(bumps)
    return np.asarray(centre + np.c_[points.real, points.imag])


def anywhere(rng: Rng) -> Array:
    return rng.random(2) * SIDE


def any_way(rng: Rng) -> float:
    return rng.uniform(0, 2 * np.pi)
