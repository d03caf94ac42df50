"""Rows of things, such as tiles and windows: the shifts that lay a hole's surroundings on
themselves also say what belongs inside it (He and Sun, 2012)."""

import numpy as np
from scipy import fft

from tlals_core.imaging.gaps import grown
from tlals_core.imaging.lines.gap import Gap
from tlals_core.imaging.lines.sampling import lengths
from tlals_core.imaging.smooth import TAUT, fill_smoothly
from tlals_core.support.arrays import Array, Mask

DEEPEST = 48  # a deeper hole is searched at half the size first
# Misfits run from 0 for a perfect repeat to about 1 for unrelated pixels.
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
    if variances[checked].mean() > WORST_SPREAD * _variance(means[checked]):
        return drawn
    rim = gap.known[*pixels.T] & (counts > 0)
    seen = gap.image[*pixels[rim].T]
    if not rim.any() or _variance(seen - means[rim]) > WORST_MISFIT * _variance(seen) + ROUNDING:
        return drawn
    colours = means + _lighting(gap, pixels, means, rim)
    drawn[*pixels.T] = inside & (counts > 0)
    gap.image[drawn] = colours[drawn[*pixels.T]]
    return drawn


def _variance(colours: Array) -> float:
    return float(colours.var(axis=0).sum())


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


def _lighting(gap: Gap, pixels: Array, colours: Array, rim: Mask) -> Array:
    """What the copied `colours` lack at the rim, spread over all the pixels."""
    places = pixels - pixels.min(axis=0)
    change = np.zeros((*(places.max(axis=0) + 1), colours.shape[1]), np.float32)
    unknown = np.ones(change.shape, bool)
    change[*places[rim].T] = gap.image[*pixels[rim].T] - colours[rim]
    unknown[*places[rim].T] = False
    fill_smoothly(change, unknown, TAUT)
    return np.asarray(change[*places.T])


def _copy(gap: Gap, sources: Array) -> tuple[Array, Mask]:
    inside = sources.clip(0, np.array(gap.hole.shape) - 1)
    return gap.image[*inside.T], gap.known[*inside.T] & (inside == sources).all(axis=1)


def _shifts(gap: Gap, depth: float) -> list[Array]:
    """The best first."""
    if depth > DEEPEST:
        coarse = _shifts(gap.halved(), depth / 2)
        return [_refined(gap, 2 * shift) for shift in coarse]
    misfits = _misfits(gap, depth)
    size = np.array(misfits.shape)
    places = np.argwhere(misfits < WORST_MISFIT)
    for step in np.argwhere(np.ones((3, 3))) - 1:
        places = places[misfits[*places.T] <= misfits[*((places + step) % size).T]]
    shifts = (places[np.argsort(misfits[*places.T], kind="stable")] + size // 2) % size - size // 2
    # Along one straight edge every shift fits. A pattern falls out of step on the way.
    ways = np.rint(shifts[:, None] * np.linspace(0, 1, 40)[:, None]).astype(int)
    passed = np.nan_to_num(misfits[ways[..., 0], ways[..., 1]], posinf=0)
    return list(shifts[passed.max(axis=1, initial=0) > OUT_OF_STEP][:MOST_TRIED])


def _misfits(gap: Gap, depth: float) -> Array:
    """Of the hole's surroundings, for every shift at once. Negative shifts wrap around."""
    grey, known = gap.image.mean(axis=2), gap.known.astype(np.float32)
    grey -= grey.mean()
    around = gap.known & grown(gap.hole, 2 * round(depth) + 1)
    if not around.any():
        return np.full((1, 1), np.inf)
    size = [fft.next_fast_len(round(1.5 * length), real=True) for length in grey.shape]
    near, far = (
        [fft.rfft2(plane * grey**power, size) for power in (0, 1, 2)] for plane in (around, known)
    )

    def sums(here: int, there: int) -> Array:
        return np.asarray(fft.irfft2(near[here].conj() * far[there], size))

    counts, own, shifted = np.maximum(sums(0, 0), 1), sums(1, 0), sums(0, 1)
    energy = sums(2, 0) + sums(0, 2) - (own**2 + shifted**2) / counts
    misfits = 1 - 2 * (sums(1, 1) - own * shifted / counts) / (np.abs(energy) + 1e-4 * counts)
    # A shift says nothing if it leaves out most of the surroundings, or all that they show.
    is_telling = (counts > 0.4 * around.sum()) & (energy > counts * grey[around].var())
    return np.where(is_telling, misfits, np.inf)


def _refined(gap: Gap, shift: Array) -> Array:
    """To the nearest pixel, from that of half the size."""
    rim = gap.rim[:: len(gap.rim) // 2000 + 1]

    def misfit(nearby: Array) -> float:
        colours, is_known = _copy(gap, rim + nearby)
        errors = lengths(colours - gap.image[*rim.T])[is_known]
        return float(np.mean(errors**2)) if len(errors) else np.inf

    return np.asarray(min(shift + np.argwhere(np.ones((3, 3))) - 1, key=misfit))
