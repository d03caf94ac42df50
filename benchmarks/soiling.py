"""Damage for the benchmark. It shares no code, and no way of drawing, with that of training/."""

import numpy as np
from scipy import ndimage

from tlals_core.support.arrays import Array

PAPER, DIRT = (240, 234, 220), (28, 24, 20)
KINDS = ("dust", "hairs", "scratches", "cracks")


def soiled(photo: Array, kinds: tuple[str, ...], seed: int) -> Array:
    """8-bit RGB, with an amount of each kind of damage that goes by its area."""
    rng, size = np.random.default_rng(seed), np.array(photo.shape[:2])
    makers = {
        "dust": (_speck, 160),
        "hairs": (_hair, 16),
        "scratches": (_scratch, 5),
        "cracks": (_crack, 4),
    }
    result = photo.astype(float)
    for kind in kinds:
        make, count = makers[kind]
        for _ in range(max(round(count * size.prod() / 500**2), 1)):
            points, radii = make(rng)
            colour = DIRT if kind in ("dust", "hairs") and rng.random() < 0.3 else PAPER
            _stamp(result, points + rng.random(2) * size, radii, colour, rng.uniform(0.5, 1))
    return np.asarray(np.rint(result), np.uint8)


def _speck(rng: np.random.Generator) -> tuple[Array, Array]:
    radius = 0.6 + rng.exponential(0.6)
    return rng.normal(0, radius / 2, (3, 2)), np.full(3, radius)


def _hair(rng: np.random.Generator) -> tuple[Array, Array]:
    t = np.linspace(0, 1, 200)[:, None]
    bezier = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return bezier @ rng.normal(0, 16, (4, 2)), np.full(200, rng.uniform(0.4, 0.8))


def _scratch(rng: np.random.Generator) -> tuple[Array, Array]:
    points = np.linspace(-1, 1, 600)[:, None] * rng.normal(0, 70, 2)
    return points, rng.uniform(0.4, 1) * _uneven(rng, 600, 0.3)


def _crack(rng: np.random.Generator) -> tuple[Array, Array]:
    """By displacing midpoints."""
    points = np.array([[-1], [1]]) * rng.normal(0, 100, 2)
    for _ in range(10):
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1, keepdims=True)
        middles = (points[1:] + points[:-1]) / 2 + rng.normal(0, 0.12 * lengths, points[1:].shape)
        points = np.insert(points, np.arange(1, len(points)), middles, axis=0)
    return points, rng.uniform(0.6, 1.8) * _uneven(rng, len(points), 0.3)


def _uneven(rng: np.random.Generator, count: int, amount: float) -> Array:
    noise = ndimage.gaussian_filter1d(rng.normal(size=count), 8)
    return np.asarray(np.exp(amount * noise / noise.std()))


def _stamp(
    photo: Array, points: Array, radii: Array, colour: tuple[int, ...], opacity: float
) -> None:
    """Discs with soft edges."""
    height, width = photo.shape[:2]
    cover = np.zeros((height, width))
    reach = np.arange(-int(radii.max()) - 2, int(radii.max()) + 3)
    rows, columns = np.broadcast_arrays(
        points[:, 0, None, None].astype(int) + reach[:, None],
        points[:, 1, None, None].astype(int) + reach,
    )
    distances = np.hypot(rows - points[:, 0, None, None], columns - points[:, 1, None, None])
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    shares = np.clip(0.5 + (radii[:, None, None] - distances) / 1.3, 0, 1)
    np.maximum.at(cover, (rows[inside], columns[inside]), shares[inside])
    touched = cover > 0
    photo[touched] += opacity * cover[touched, None] * (colour - photo[touched])
