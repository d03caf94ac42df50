"""Quick signs of what kind of array this is, to decide how long to look for a network."""

import math
from itertools import combinations

import numpy as np

from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, unfold

SMOOTH = 3.0  # in standard deviations of what shuffled slices give
LONGEST_LOOK = 40  # slices of each mode
MOSTLY_MEAN = 0.3  # of the mean square


def looks_measured(observed: Observed) -> bool:
    """Whether it is far from zero or smooth, as pictures and measurements are."""
    mean = float(observed.values.sum(dtype=float)) / observed.count
    return mean**2 * observed.count > MOSTLY_MEAN * observed.norm**2 or _is_smooth(observed)


def _is_smooth(observed: Observed) -> bool:
    block = tuple(slice(max(n - LONGEST_LOOK, 0) // 2, None) for n in observed.mask.shape)
    corner = (slice(LONGEST_LOOK),) * len(block)
    values, weights = observed.values[block][corner], observed.mask[block][corner]
    evidence = 0.0
    for mode in range(values.ndim):
        rows, seen = unfold(values, mode), unfold(weights, mode).astype(values.dtype)
        own = np.square(rows) @ seen.T
        squares, pairs = own + own.T - 2 * rows @ rows.T, seen @ seen.T
        near, far = np.eye(len(rows), k=1, dtype=bool), ~np.eye(len(rows), dtype=bool)
        if pairs[near].any() and squares[far].sum() > 0:
            step, leap = (float(squares[at].sum() / pairs[at].sum()) for at in (near, far))
            evidence += (1 - step / leap) * math.sqrt(len(rows) / values.ndim)
    return evidence > SMOOTH


def has_thin_cut(core: Array, floor: float) -> bool:
    """Whether some way of parting the modes has less than full rank, as every network has.

    `floor` is the share of the energy that one unknown takes up from noise.
    """
    for count in range(1, core.ndim - 2):
        for others in combinations(range(1, core.ndim), count):
            side = (0, *others)
            matrix = np.moveaxis(core, side, range(len(side)))
            matrix = matrix.reshape(math.prod(matrix.shape[: len(side)]), -1)
            energies = np.linalg.svd(matrix, compute_uv=False) ** 2
            # A square matrix has a few small singular values by chance.
            spare = np.count_nonzero(energies < floor * sum(matrix.shape) * energies.sum())
            if spare > 0.15 * len(energies):
                return True
    return False
