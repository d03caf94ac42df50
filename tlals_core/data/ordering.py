"""Which modes have an order: time, space or wavelength, as against stations or samples."""

import numpy as np

from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, unfold

SMOOTH = 0.5  # neighbours' squared difference, over that of any two slices
FEWEST_SLICES = 4
FEWEST_PAIRS = 3


def ordered_positions(known: Observed, mode: int, coordinates: Array | None) -> Array | None:
    """Where each slice lies, if neighbours are clearly more alike than other pairs."""
    stored = np.arange(known.mask.shape[mode], dtype=float)
    # Numbers that label the slices need not be the order in which they are alike.
    for positions in (stored,) if coordinates is None else (coordinates, stored):
        order = np.argsort(positions)
        if _is_smooth(known, mode, order[known.seen(mode)[order]]):
            return positions
    return None


def _is_smooth(known: Observed, mode: int, order: Array) -> bool:
    values, seen = unfold(known.values, mode)[order], unfold(known.mask, mode)[order]
    both = seen[1:] & seen[:-1]
    pairs, counts = both.sum(axis=0), seen.sum(axis=0)
    if len(order) < FEWEST_SLICES or pairs.sum() < FEWEST_PAIRS:
        return False
    deviations = (values - values.sum(axis=0) / np.maximum(counts, 1)) * seen
    variances = np.square(deviations).sum(axis=0) / np.maximum(counts - 1, 1)
    return bool(np.square(np.diff(values, axis=0) * both).sum() < SMOOTH * 2 * pairs @ variances)
