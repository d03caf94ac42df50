"""The edges that run into a hole, each followed outwards from the rim. A thin line has two."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tlals_core.imaging.lines.gap import Gap
from tlals_core.imaging.lines.sampling import is_on, lengths, sampled, turned, unit
from tlals_core.support.arrays import Array, Mask

RING = (2.0, 3.5)  # edges are picked up this far from the hole, where its blur does not reach
FAINTEST = 0.008  # slope, as a share of the image's range for each pixel
MOST_ENDS = 400
STEP = 2.0
FEWEST_STEPS, MOST_STEPS = 4, 20
FADED = 0.35  # of an edge's slope at the rim
ROUGHEST = 0.45  # pixels by which an edge may stray from a parabola, in the mean
SIDES = np.array([-1.3, 1.3])
NEARBY = np.arange(-6.0, 7, 2)


@dataclass(frozen=True, eq=False)
class Ends:
    """Each array has a row for each edge."""

    points: Array
    headings: Array  # away from the hole
    curvatures: Array  # towards `turned(headings)`
    lengths: Array  # for which it was followed
    slopes: Array  # of each channel, across it
    sides: Array  # the colours on its two sides
    clutter: Array  # the slope of other things near it, in its own direction

    def __len__(self) -> int:
        return len(self.points)

    def beyond(self, end: int, distances: Array) -> Array:
        """The points of one edge at these distances from the rim."""
        heading, along = self.headings[end], distances[:, None]
        aside = self.curvatures[end] / 2 * along**2
        return np.asarray(self.points[end] + along * heading + aside * turned(heading))


def ends_at(gap: Gap) -> Ends:
    image, hole, known = np.ascontiguousarray(gap.image), gap.hole, gap.known
    blurred = ndimage.gaussian_filter(image, 0.9, axes=(0, 1), truncate=3)
    gradient = np.concatenate(np.gradient(blurred, axis=(0, 1)), axis=2)
    gradient /= np.float32(image.shape[2] ** 0.5)
    points, headings = _seeds(gradient, hole, known)
    paths, slopes, alive = _traced(gradient, known, points, headings)
    counts, points, headings, curvatures = _smooth_stretches(paths, alive)
    kept = _distinct(points, headings, counts)
    points, headings = points[kept], headings[kept]
    normals = turned(headings)[:, None, None]
    near = paths[kept, :FEWEST_STEPS, None] + SIDES[:, None] * normals
    sides = sampled(image, near).mean(axis=1) / image.shape[2] ** 0.5
    slopes = slopes[kept, :FEWEST_STEPS].mean(axis=1)
    around = paths[kept, : 2 * FEWEST_STEPS, None] + NEARBY[:, None] * normals
    clutter = lengths(_slopes(gradient, around, headings[:, None, None])).mean(axis=(1, 2))
    return Ends(points, headings, curvatures[kept], STEP * counts[kept], slopes, sides, clutter)


def _slopes(gradient: Array, points: Array, normals: Array) -> Array:
    down, across = np.split(sampled(gradient, points), 2, axis=-1)
    return np.asarray(down * normals[..., :1] + across * normals[..., 1:])


def _seeds(gradient: Array, hole: Mask, known: Mask) -> tuple[Array, Array]:
    """The steepest points of a ring around the hole, and the way out along each one's edge."""
    distances = ndimage.distance_transform_edt(~hole)
    points = np.argwhere(known & (distances > RING[0]) & (distances <= RING[1])).astype(float)
    around = sampled(gradient, points[:, None] + np.argwhere(np.ones((3, 3))) - 1)
    down, across = np.split(around, 2, axis=-1)
    angles = np.arctan2(2 * (down * across).sum((1, 2)), (down**2 - across**2).sum((1, 2))) / 2
    normals = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    before, here, after = (
        lengths(_slopes(gradient, points + side * normals, normals)) for side in (-1, 0, 1)
    )
    headings = turned(normals)
    ahead, behind = (sampled(distances[..., None], points + way * headings) for way in (2, -2))
    is_edge = (here > FAINTEST) & (here >= before) & (here > after)
    chosen = np.flatnonzero(is_edge & (np.abs(ahead - behind)[:, 0] > 0.8))
    chosen = chosen[np.argsort(-here[chosen], kind="stable")[: 2 * MOST_ENDS]]
    return points[chosen], (headings * np.sign(ahead - behind))[chosen]


def _traced(
    gradient: Array, known: Mask, points: Array, headings: Array
) -> tuple[Array, Array, Mask]:
    """Step along all the edges at once, and back onto the crest of each after every step."""
    usual = _slopes(gradient, points, turned(headings))
    paths, slopes, each = [], [], np.array([-1.0, 0, 1])[:, None, None]
    for step in range(MOST_STEPS):
        normals = turned(headings)
        found = _slopes(gradient, points + each * normals, normals)
        before, here, after = np.vecdot(found, unit(usual))
        bulge = np.maximum(2 * here - before - after, 0.1 * np.abs(here) + 1e-9)
        shifts = np.clip((after - before) / (2 * bulge), -0.8, 0.8)[:, None]
        points = points + shifts * normals
        paths.append(points)
        slopes.append(found[1])
        usual = usual + 0.25 * (found[1] - usual)
        headings = unit(headings + (0.4 if step else 0) * shifts / STEP * normals)
        points = points + STEP * headings
    path, slope = np.stack(paths, axis=1), np.stack(slopes, axis=1)
    first = slope[:, :2].mean(axis=1, keepdims=True)
    holds = (lengths(slope) > FADED * lengths(first)) & (np.vecdot(slope, first) > 0)
    holds[:, 1:-1] |= holds[:, :-2] & holds[:, 2:]
    return path, slope, np.logical_and.accumulate(holds & is_on(known, path), axis=1)


def _smooth_stretches(paths: Array, alive: Mask) -> tuple[Array, Array, Array, Array]:
    """The longest start of each path that fits a parabola: its steps, point, heading, curvature."""
    counts, fits = np.zeros(len(paths), int), np.zeros((len(paths), 3, 2))
    for count in range(FEWEST_STEPS, paths.shape[1] + 1):
        powers = np.vander(STEP * np.arange(count), 3, increasing=True)
        # A short stretch says little of its curvature, so that is drawn towards none.
        solver = np.linalg.solve(powers.T @ powers + np.diag([0, 0, 2000]), powers.T)
        fit = solver @ paths[:, :count]
        strays = np.vecdot(powers @ fit - paths[:, :count], turned(unit(fit[:, None, 1])))
        is_smooth = alive[:, count - 1] & (np.mean(strays**2, axis=1) < ROUGHEST**2)
        is_smooth &= np.abs(strays[:, [0, -1]]).max(axis=1) < 1.5 * ROUGHEST
        counts[is_smooth], fits[is_smooth] = count, fit[is_smooth]
    headings = unit(fits[:, 1])
    return counts, fits[:, 0], headings, 2 * np.vecdot(fits[:, 2], turned(headings))


def _distinct(points: Array, headings: Array, counts: Array) -> Array:
    """Several seeds lead onto one edge. The one that was followed farthest stands for it."""
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    points, headings = points[order], headings[order]
    apart = points[:, None] - points
    is_same = (np.abs(np.vecdot(apart, turned(headings))) < 1.2) & (lengths(apart) < 8)
    is_same &= headings @ headings.T > 0.85
    return np.asarray(order[~np.tril(is_same, -1).any(axis=1)][:MOST_ENDS])
