"""Filling a hole in a receding row, such as a fence or a front of windows, from along the row."""

import numpy as np
from scipy import ndimage

from tlals_core.imaging.gaps import grown
from tlals_core.imaging.lines.copies import DEEPEST, paste, variance
from tlals_core.imaging.lines.gap import Gap
from tlals_core.imaging.lines.rows import Row, row_around
from tlals_core.imaging.lines.sampling import is_on, lengths, sampled, sampled_sharply
from tlals_core.support.arrays import Array, Mask

SHALLOWEST = 14  # a patch reaches across a shallower hole
FINE = 0.35  # of the hole's depth: the longest step of a fine row, such as pickets
COPIES = 2  # from each side
FOREIGN = 0.1  # of the image's range: a source whose broad colour is this far off counts a quarter
WORST_RIM, WORST_SPREAD = 0.3, 0.2  # as shares of the variance there
LEAST_CHECKED = 0.5  # of a hole, by copies from both sides


def paint_row(gap: Gap, depth: float) -> Mask:
    """If the hole lies in such a row, changes it in `gap.image`, and says where."""
    if depth < SHALLOWEST or not (row := _trusted_row(gap, depth)):
        return np.zeros(gap.hole.shape, bool)
    pixels = np.argwhere(grown(gap.hole, 7))
    colours, shares = _copies(gap, row, pixels)
    return paste(gap, pixels, (shares[..., None] * colours).sum(axis=0), shares.sum(axis=0) > 0)


def _trusted_row(gap: Gap, depth: float) -> Row | None:
    """Its copies must fit the rim, and those from its two sides must show the same things."""
    if depth > DEEPEST:
        coarse = _trusted_row(gap.halved(), depth / 2)
        return coarse and coarse.doubled()
    if not (row := row_around(gap, depth)):
        return None
    pixels = np.argwhere(grown(gap.hole, 7))
    pixels = pixels[:: 2 * (len(pixels) // 4000) + 1]
    colours, shares = _copies(gap, row, pixels)
    means, inside = (shares[..., None] * colours).sum(axis=0), gap.hole[*pixels.T]
    rim, checked = gap.known[*pixels.T] & shares.any(axis=0), inside & shares.all(axis=0)
    if not rim.any() or checked.sum() <= LEAST_CHECKED * inside.sum():
        return None
    seen, (ahead, behind) = gap.image[*pixels[rim].T], colours[:, checked]
    if variance(seen - means[rim]) >= WORST_RIM * variance(seen):
        return None
    # Many short steps do not fit by chance, and so need no more proof.
    is_fine = lengths(row.step) < FINE * depth
    agree = variance(ahead - behind) < WORST_SPREAD * (variance(ahead) + variance(behind))
    return row if is_fine or agree else None


def _copies(gap: Gap, row: Row, pixels: Array) -> tuple[Array, Array]:
    """For each way along the row, the colours that it offers the pixels, and its shares in them."""
    step = max(float(lengths(row.step)), 1)
    broad = ndimage.uniform_filter(gap.image, 2 * round(step / 2) + 1, axes=(0, 1))
    expected = broad[*pixels.T]
    sums, totals = np.zeros((2, *expected.shape)), np.zeros((2, len(pixels)))
    for side, way in enumerate((1, -1)):
        used = np.zeros(len(pixels))
        for count in range(1, int(1.5 * np.ptp(pixels, axis=0).max() / step) + 3):
            wanted = np.flatnonzero(used < COPIES)
            places = row.moved(pixels[wanted], way * count)
            seen = is_on(gap.known, places)
            wanted, places = wanted[seen], places[seen]
            # Something that stands before the row is not to be copied.
            foreign = lengths(sampled(broad, places) - expected[wanted]) / FOREIGN
            weights = 1 / count**1.5 / (1 + foreign**2) ** 2
            sums[side, wanted] += weights[:, None] * sampled_sharply(gap.image, places)
            totals[side, wanted] += weights
            used[wanted] += 1
    tiny = np.finfo(float).tiny
    return sums / (totals + tiny)[..., None], totals / (totals.sum(axis=0) + tiny)
