"""Painting a band along each curve, with the cross-section that it has outside the hole."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from tlals_core.imaging.gaps import eroded, grown
from tlals_core.imaging.lines.gap import Curve, Gap
from tlals_core.imaging.lines.sampling import (
    is_on,
    lengths,
    marked,
    normals_of,
    sampled,
    sampled_sharply,
    turned,
)
from tlals_core.support.arrays import Array, Mask

FINE = 3  # samples to a pixel, across the band of a sharp edge
# At a curve's own scale:
HALF_WIDTH, BEYOND = 2.4, 3  # pixels to each side of it, and those looked at past them
MEMORY = 8.0  # pixels along it over which a cross-section is averaged
# As shares of its contrast:
CHANGING = 0.15  # a side whose ends differ by this takes half its colour from the rim beside it
FLAT = 0.3


def paint(gap: Gap, curves: Sequence[Curve]) -> Mask:
    """Changes the hole of `gap.image`, and says where. Strong lines cover faint ones."""
    if not curves:
        return np.zeros(gap.hole.shape, bool)
    walls = grown(marked(np.vstack([curve.points for curve in curves]), gap.hole), 3)
    sums, totals = np.zeros(gap.image.shape, np.float32), np.zeros(gap.hole.shape, np.float32)
    for curve in curves:
        pixels, colours, weights = _band(gap, curve, walls)
        sums[*pixels.T] += weights[:, None] * colours
        totals[*pixels.T] += weights
    drawn = totals > 0
    gap.image[drawn] = sums[drawn] / totals[drawn, None]
    return drawn


def _band(gap: Gap, curve: Curve, walls: Mask) -> tuple[Array, Array, Array]:
    """Its pixels, their colours, and their weights against other bands."""
    fine = FINE if curve.scale < 4 else 2
    normals, middle = normals_of(curve.points), round((HALF_WIDTH + BEYOND) * curve.scale * fine)
    offsets = np.arange(-middle, middle + 1) / fine
    grid = curve.points[:, None] + offsets[:, None] * normals[:, None]
    seen = is_on(gap.known, grid)
    strip = np.zeros((*seen.shape, gap.image.shape[2]), np.float32)
    strip[seen] = sampled_sharply(gap.image, grid[seen])
    strip, doubts = _carried(strip, seen, MEMORY * curve.scale)
    if not seen[:, middle].any():
        return np.empty((0, 2), int), strip[:0, 0], np.empty(0)
    holds = (np.abs(offsets) <= HALF_WIDTH * curve.scale) & seen.any(axis=0)
    contrast = float(lengths(np.ptp(strip[:, holds], axis=1)).mean()) + 1e-6

    for side, edge in zip((-1, 1), np.flatnonzero(holds)[[0, -1]], strict=True):
        own = strip[:, edge]
        # Where the cross-section goes on changing, the band ends inside something narrow.
        onward = lengths(strip[:, edge + side * BEYOND * fine] - own).mean()
        share = np.clip(1.5 - onward / (FLAT * contrast), 0, 1)
        share *= 1 - 1 / (1 + (doubts[edge] / (CHANGING * contrast)) ** 2)
        if share > 0.02 and edge != middle:
            starts = curve.points + side * max(abs(offsets[edge]), 3) * normals
            change = share * _towards_rim(gap, starts, side * normals, own, walls)
            # Only what looks like this side changes with it: a dark line before it stays dark.
            likeness = np.clip(1 - lengths(strip - own[:, None]) / contrast, 0, 1)
            ramp = np.clip(0.5 + offsets / offsets[edge], 0, 1)
            strip += (likeness * ramp)[..., None] * change[:, None]

    covered = marked(grid[:, holds], gap.hole)
    pixels = np.argwhere(eroded(grown(covered, 3), (3, 3)) & gap.hole)
    along, across = _coordinates(pixels, curve.points, normals)
    colours = sampled(strip, np.stack([along, middle + fine * across], axis=1))
    return pixels, colours, contrast**2 / (1 + (across / curve.scale) ** 2) ** 2


def _carried(strip: Array, seen: Mask, memory: float) -> tuple[Array, Array]:
    """Fill each column from what is seen before and after. Also gives how far those two differ."""
    places = np.arange(len(strip))[:, None]
    means, distances = [], []
    for way in (1, -1):
        sums = np.dstack([strip, seen])[::way].copy()
        for row in range(1, len(sums)):
            sums[row] += np.float32(np.exp(-1 / memory)) * sums[row - 1]
        last = np.maximum.accumulate(np.where(seen[::way], places, -1), axis=0)
        sums = np.take_along_axis(sums, np.maximum(last, 0)[..., None], axis=0)
        means.append((sums[..., :-1] / np.maximum(sums[..., -1:], 1))[::way])
        distances.append(np.where(last < 0, 1e9, places - last + 0.5)[::way])
    share = (distances[0] / (distances[0] + distances[1]))[..., None].astype(np.float32)
    between = ~seen & (np.maximum(*distances) < 1e9)
    differences, counts = (lengths(means[1] - means[0]) * between).sum(axis=0), between.sum(axis=0)
    doubts = np.where(seen.any(axis=0), differences / np.maximum(counts, 1), np.inf)
    return means[0] + share * (means[1] - means[0]), doubts


def _towards_rim(gap: Gap, starts: Array, normals: Array, own: Array, walls: Mask) -> Array:
    """From a side's `own` colours to those of the rim in view of it, the nearer counting more."""
    every = len(starts) // 40 + 1
    origins, facing, angles = starts[::every, None], normals[::every, None], np.linspace(-1, 1, 13)
    ways = np.cos(1.35 * angles)[:, None] * facing + np.sin(1.35 * angles)[:, None] * turned(facing)
    steps = np.arange(0, len(starts), 2.0)
    rays = origins[:, None] + steps[:, None] * ways[:, :, None]
    arrived = is_on(gap.known, rays)
    first = (arrived | is_on(walls, rays)).argmax(axis=2)[..., None]
    weights = np.take_along_axis(arrived, first, axis=2) / (steps[first] + 4)
    changes = sampled(gap.image, origins + (steps[first] + 2) * ways) - own[::every, None]
    # A ray that another line stops sees more of what lies between the two.
    stopped = (weights == 0).sum(axis=1) / (len(starts) / 4)
    change = (weights * changes).sum(axis=1) / (weights.sum(axis=1) + stopped)
    smooth = ndimage.gaussian_filter1d(change, 1.5, axis=0)
    return np.asarray(smooth.repeat(every, axis=0)[: len(starts)])


def _coordinates(pixels: Array, path: Array, normals: Array) -> tuple[Array, Array]:
    """How far along the path each pixel lies, and how far to its side."""
    nearest = KDTree(path).query(pixels)[1]
    apart, normals = pixels - path[nearest], normals[nearest]
    return nearest - np.vecdot(apart, turned(normals)), np.vecdot(apart, normals)
