"""Finding a row of things that is seen in perspective, so that no one shift lays it on itself."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tlals_core.imaging.gaps import grown
from tlals_core.imaging.lines.copies import recurring
from tlals_core.imaging.lines.gap import Gap
from tlals_core.imaging.lines.sampling import is_on, lengths, sampled, turned, unit
from tlals_core.support.arrays import Array

FIRST_MISFIT, OUT_OF_STEP = 0.72, 0.95  # of a plain shift, from which a fit starts
WORST_MISFIT = 0.7
LONGEST_STEP = 3.3  # depths of the hole
CHANCE = 0.08  # of misfit, for each doubling of a step: long ones more often fit by luck
MOST_DOUBT = 1.06  # the two together
MOST_TRIED = 3
ALONG, ACROSS = np.linspace(-0.12, 0.12, 9), (-0.03, 0, 0.03)  # growths tried, over one depth
POINTS = 1000
FAINT = 0.02  # of the image's range: detail below this is not raised


@dataclass(frozen=True, eq=False)
class Row:
    """The projective map from each thing to the next."""

    middle: Array
    step: Array  # at the middle
    growth: Array  # half the share by which the step grows, for a pixel downwards and across

    def moved(self, points: Array, counts: Array | int) -> Array:
        """By so many steps. Nothing gets far past the camera's side."""
        apart = points - self.middle
        pace = counts * (1 + apart @ self.growth)
        nearness = np.maximum(1 - pace * (self.step @ self.growth), 0.2)
        return np.asarray(self.middle + (apart + pace[:, None] * self.step) / nearness[:, None])

    def changed(self, change: Array) -> "Row":
        return Row(self.middle, self.step + change[:2], self.growth + change[2:])

    def doubled(self) -> "Row":
        return Row(2 * self.middle + 0.5, 2 * self.step, self.growth / 2)


def row_around(gap: Gap, depth: float) -> Row | None:
    """The best of a few. Each is fitted to one step, and then to more, until they span the hole."""
    detail = _detail(gap, depth)
    shifts, misfits = recurring(
        Gap(detail, gap.hole, gap.known), depth / 2, FIRST_MISFIT, OUT_OF_STEP
    )
    doubts = misfits + CHANCE * np.log2(lengths(shifts))
    hopeful = np.flatnonzero((doubts < MOST_DOUBT) & (lengths(shifts) < LONGEST_STEP * depth))
    shifts = shifts[hopeful[np.argsort(doubts[hopeful], kind="stable")[: 2 * MOST_TRIED]]]
    is_reverse = lengths(shifts[:, None] + shifts) < 1.5
    shifts = shifts[~np.tril(is_reverse).any(axis=1)][:MOST_TRIED]
    if not len(shifts):
        return None
    slopes = np.concatenate([detail, *np.gradient(detail, axis=(0, 1))], axis=2)
    scene = Gap(slopes, gap.hole, gap.known)
    around = np.argwhere(gap.known & grown(gap.hole, 2 * round(depth / 2) + 1))
    points = around[np.random.default_rng(0).integers(len(around), size=POINTS)]
    best, least = None, WORST_MISFIT
    for shift in shifts:
        most = 1
        row, misfit = _fitted(_first_guess(shift, scene, points, depth), scene, points, most, 6)
        while misfit < WORST_MISFIT and most * lengths(shift) < 1.2 * depth:
            most *= 2
            row, misfit = _fitted(row, scene, points, most, 3)
        if misfit < least:
            best, least = row, misfit
    return best


def _detail(gap: Gap, depth: float) -> Array:
    """Brightness at an even contrast, so that one strong edge does not outweigh a faint row."""
    side, known = 2 * round(depth / 4) + 1, gap.known.astype(np.float32)
    shares = np.maximum(ndimage.uniform_filter(known, side), 1e-3)
    grey = gap.image.mean(axis=2)
    detail = known * (grey - ndimage.uniform_filter(known * grey, side) / shares)
    detail = ndimage.gaussian_filter(detail, 0.8, truncate=3)
    energy = np.abs(ndimage.uniform_filter(detail**2, side)) / shares
    return np.asarray(detail / np.sqrt(energy + FAINT**2))[..., None]


def _first_guess(shift: Array, scene: Gap, points: Array, depth: float) -> Row:
    """The shift is right somewhere. From there, the row may recede at any of a range of rates."""
    detail = np.ascontiguousarray(scene.image[..., :1])
    own = sampled(detail, points)[:, 0]

    def agreements(places: Array) -> Array:
        return np.asarray(own * sampled(detail, places)[:, 0] * is_on(scene.known, places))

    centres = points[:: len(points) // 40]
    nearness = np.exp(-((2 * lengths(centres[:, None] - points) / depth) ** 2))
    middle = centres[(nearness @ agreements(points + shift)).argmax()]
    way = unit(shift) / max(depth, lengths(shift) / 2)
    growths = [along * way + across * turned(way) for along in ALONG for across in ACROSS]
    rows = [Row(middle, shift / (1 + shift @ growth), growth) for growth in growths]
    return max(rows, key=lambda row: agreements(row.moved(points, 1)).sum())


def _fitted(row: Row, scene: Gap, points: Array, most: int, turns: int) -> tuple[Row, float]:
    """By Gauss-Newton, to moves both ways of up to `most` steps. `scene` has detail and slopes."""
    far = np.arange(most // 2 + 1, most + 1)
    counts, own = np.resize(np.r_[far, -far], len(points)), sampled(scene.image, points)[:, 0]
    nudges = 1e-3 * np.diag([1, 1, *[0.2 / np.ptp(points - row.middle)] * 2])
    for _ in range(turns):
        places = row.moved(points, counts)
        seen, found = is_on(scene.known, places), sampled(scene.image, places)
        errors = own - found[:, 0]
        moves = np.array([row.changed(nudge).moved(points, counts) - places for nudge in nudges])
        slopes = np.vecdot(moves, found[:, 1:])
        weighted = slopes * (seen / (1 + errors**2))
        change = np.linalg.solve(weighted @ slopes.T + 3e-6 * np.eye(4), weighted @ errors)
        row = row.changed(1.5 * change @ nudges)  # A plain step falls short on a rough image.
    energy = (own**2 + found[:, 0] ** 2) @ seen
    return row, float((errors**2 @ seen + 1) / (energy + 1))
