"""What filling a hole with copies takes: the shifts at which things recur, and even lighting."""

import numpy as np
from scipy import fft

from tlals_core.imaging.gaps import grown
from tlals_core.imaging.lines.gap import Gap
from tlals_core.imaging.smooth import TAUT, fill_smoothly
from tlals_core.support.arrays import Array, Mask

DEEPEST = 48  # a deeper hole is searched at half the size


def recurring(gap: Gap, reach: float, worst: float, out_of_step: float) -> tuple[Array, Array]:
    """The shifts that lay what is within `reach` of the hole on itself, and their misfits.

    The best come first. Misfits run from 0 for a perfect repeat to about 1 for unrelated pixels.
    """
    misfits = _misfits(gap, reach)
    size = np.array(misfits.shape)
    places = np.argwhere(misfits < worst)
    for step in np.argwhere(np.ones((3, 3))) - 1:
        places = places[misfits[*places.T] <= misfits[*((places + step) % size).T]]
    shifts = (places[np.argsort(misfits[*places.T], kind="stable")] + size // 2) % size - size // 2
    # Along one straight edge every shift fits. A pattern falls out of step on the way.
    ways = np.rint(shifts[:, None] * np.linspace(0, 1, 40)[:, None]).astype(int)
    passed = np.nan_to_num(misfits[ways[..., 0], ways[..., 1]], posinf=0)
    shifts = shifts[passed.max(axis=1, initial=0) > out_of_step]
    return shifts, misfits[*shifts.T]


def _misfits(gap: Gap, reach: float) -> Array:
    """Of the hole's surroundings, for every shift at once. Negative shifts wrap around."""
    grey, known = gap.image.mean(axis=2), gap.known.astype(np.float32)
    grey -= grey.mean()
    around = gap.known & grown(gap.hole, 2 * round(reach) + 1)
    if not around.any():
        return np.full((1, 1), np.inf)
    # Room for as much of the surroundings as a shift may push over the edge.
    spans = [np.count_nonzero(around.any(axis=axis)) for axis in (1, 0)]
    size = [fft.next_fast_len(int(n), real=True) for n in grey.shape + 0.6 * np.array(spans)]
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


def paste(gap: Gap, pixels: Array, colours: Array, found: Mask) -> Mask:
    """Into the hole, and says where. What the copies lack at the rim is spread over them all."""
    places, rim = pixels - pixels.min(axis=0), gap.known[*pixels.T] & found
    change = np.zeros((*(places.max(axis=0) + 1), colours.shape[1]), np.float32)
    unknown = np.ones(change.shape, bool)
    change[*places[rim].T] = gap.image[*pixels[rim].T] - colours[rim]
    unknown[*places[rim].T] = False
    fill_smoothly(change, unknown, TAUT)
    drawn, inside = np.zeros(gap.hole.shape, bool), gap.hole[*pixels.T] & found
    drawn[*pixels.T] = inside
    gap.image[drawn] = (colours + change[*places.T])[inside]
    return drawn


def variance(colours: Array) -> float:
    return float(colours.var(axis=0).sum())
