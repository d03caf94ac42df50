"""Points, and an image between its pixels. A point is a row and a column, on the last axis."""

import numpy as np

from tlals_core.support.arrays import Array, Mask

_CUBIC = np.array([[0, 4, 0, 0], [-3, 0, 3, 0], [6, -9, 6, -3], [-3, 5, -5, 3]]) / 4


def sampled(image: Array, points: Array) -> Array:
    """Of an H x W x C image, bilinearly. Its border goes on for ever."""
    height, width, channels = image.shape
    y, x = points[..., 0].clip(0, height - 1), points[..., 1].clip(0, width - 1)
    top, left = y.astype(int), x.astype(int)
    down, across = (part[..., None].astype(np.float32) for part in (y - top, x - left))
    pixels, first = image.reshape(-1, channels), top * width + left
    a, b, c, d = (pixels.take(first + step, 0, mode="clip") for step in (0, 1, width, width + 1))
    upper, lower = a + across * (b - a), c + across * (d - c)
    return np.asarray(upper + down * (lower - upper))


def sampled_sharply(image: Array, points: Array) -> Array:
    """Bicubically, which is slower but does not widen a thin line."""
    corners = np.floor(points).astype(int)
    down, across = np.moveaxis((points - corners)[..., None] ** np.arange(4) @ _CUBIC, -2, 0)
    rows, columns = (
        (corners[..., k, None] + np.arange(-1, 3)).clip(0, image.shape[k] - 1) for k in (0, 1)
    )
    around = image[rows[..., None], columns[..., None, :]]
    return np.asarray(np.einsum("...i,...j,...ijc->...c", down, across, around), np.float32)


def is_on(plane: Mask, points: Array) -> Mask:
    """False beyond the image."""
    y, x = (np.rint(points[..., k]).astype(int) for k in (0, 1))
    is_inside = (y >= 0) & (y < plane.shape[0]) & (x >= 0) & (x < plane.shape[1])
    return np.asarray(plane[y * is_inside, x * is_inside] & is_inside)


def marked(points: Array, within: Mask) -> Mask:
    """The pixels of `within` that the points fall on."""
    plane = np.zeros(within.shape, bool)
    plane[tuple(np.rint(points[is_on(within, points)]).astype(int).T)] = True
    return plane


def lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.vecdot(vectors, vectors)))


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / (lengths(vectors)[..., None] + 1e-12))


def turned(vectors: Array) -> Array:
    """By a quarter of a circle."""
    return np.asarray(vectors[..., ::-1] * (-1, 1))


def normals_of(path: Array) -> Array:
    return turned(unit(np.gradient(path, axis=0)))


def evenly(path: Array) -> Array:
    """The same path, with its points about a pixel apart."""
    along = np.r_[0, np.cumsum(lengths(np.diff(path, axis=0)))]
    places = np.linspace(0, along[-1], max(round(along[-1]), 1) + 1)
    return np.stack([np.interp(places, along, part) for part in path.T], axis=1)
