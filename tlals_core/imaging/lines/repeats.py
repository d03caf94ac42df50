"""Rows of things, such as tiles and windows: the shifts that lay a hole's surroundings on
themselves also say what belongs inside it (He and Sun, 2012)."""

import numpy as np

from tlals_core.imaging.gaps import grown
from tlals_core.imaging.lines.copies import DEEPEST, paste, recurring, variance
from tlals_core.imaging.lines.gap import Gap
from tlals_core.imaging.lines.sampling import lengths
from tlals_core.support.arrays import Array, Mask

WORST_MISFIT, OUT_OF_STEP = 0.3, 0.7
MOST_TRIED, MOST_USED = 60, 4
WORST_SPREAD = 0.2  # between the copies, over the variance of their mean
ROUNDING = 1e-3  # a variance that grain may have, where the rim itself is plain
LEAST_CHECKED = 0.7  # of a hole, by a second copy


def paint_repeats(gap: Gap, depth: float) -> Mask:
    """If the hole lies in a pattern, changes it in `gap.image`, and says where."""
    drawn, shifts = np.zeros(gap.hole.shape, bool), _shifts(gap, depth)
    if len(shifts) < 2:
        return drawn
    pixels = np.argwhere(grown(gap.hole, 7))
    means, variances, counts = _copies(gap, pixels, shifts)
    inside = gap.hole[*pixels.T]
    checked = inside & (counts > 1)
    if checked.sum() < LEAST_CHECKED * inside.sum():
        return drawn
    # Copies that differ show something that happens to lie there, and not a pattern.
    if variances[checked].mean() > WORST_SPREAD * variance(means[checked]):
        return drawn
    rim = gap.known[*pixels.T] & (counts > 0)
    seen = gap.image[*pixels[rim].T]
    if not rim.any() or variance(seen - means[rim]) > WORST_MISFIT * variance(seen) + ROUNDING:
        return drawn
    return paste(gap, pixels, means, counts > 0)


def _copies(gap: Gap, pixels: Array, shifts: list[Array]) -> tuple[Array, Array, Array]:
    """The mean, variance and number of the first few known colours that the shifts lead to."""
    sums = np.zeros((len(pixels), gap.image.shape[2]))
    squares, counts = np.zeros((2, len(pixels)))
    for shift in shifts:
        wanted = np.flatnonzero(counts < MOST_USED)
        colours, is_known = _copy(gap, pixels[wanted] + shift)
        colours, wanted = colours[is_known], wanted[is_known]
        sums[wanted] += colours
        squares[wanted] += np.vecdot(colours, colours)
        counts[wanted] += 1
    means = sums / np.maximum(counts, 1)[:, None]
    return means, (squares - np.vecdot(sums, means)) / np.maximum(counts - 1, 1), counts


def _copy(gap: Gap, sources: Array) -> tuple[Array, Mask]:
    inside = sources.clip(0, np.array(gap.hole.shape) - 1)
    return gap.image[*inside.T], gap.known[*inside.T] & (inside == sources).all(axis=1)


def _shifts(gap: Gap, depth: float) -> list[Array]:
    """The best first."""
    if depth > DEEPEST:
        coarse = _shifts(gap.halved(), depth / 2)
        return [_refined(gap, 2 * shift) for shift in coarse]
    return list(recurring(gap, depth, WORST_MISFIT, OUT_OF_STEP)[0][:MOST_TRIED])


def _refined(gap: Gap, shift: Array) -> Array:
    """To the nearest pixel, from that of half the size."""
    rim = gap.rim[:: len(gap.rim) // 2000 + 1]

    def misfit(nearby: Array) -> float:
        colours, is_known = _copy(gap, rim + nearby)
        errors = lengths(colours - gap.image[*rim.T])[is_known]
        return float(np.mean(errors**2)) if len(errors) else np.inf

    return np.asarray(min(shift + np.argwhere(np.ones((3, 3))) - 1, key=misfit))
