"""Quick signs of what kind of array this is, to decide how long to look for a network."""

import math
from itertools import combinations

import numpy as np

from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, mode_product, unfold

SMOOTH = 3.0  # in standard deviations of what shuffled slices give
LONGEST_LOOK = 40  # slices of each mode
MOSTLY_MEAN = 0.3  # of the mean square
WEAKEST = (0.05, 0.01, 0.002, 1e-4)  # of a mode's strongest direction, in energy
UNEVEN = 1.15  # random cores of rank 3 or more stay near 1, and networks mostly reach 1.5 to 4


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
            matrix = _across(core, (0, *others))
            energies = np.linalg.svd(matrix, compute_uv=False) ** 2
            # A square matrix has a few small singular values by chance.
            spare = np.count_nonzero(energies < floor * sum(matrix.shape) * energies.sum())
            if spare > 0.15 * len(energies):
                return True
    return False


def looks_random(core: Array) -> bool:
    """Whether no pair of modes is tied more closely than in a core of random numbers.

    Each mode's strong directions are made equally strong. In a random core the directions of a
    pair of modes are then about equal too, while a network puts their energy into a few.
    """
    for weakest in WEAKEST:
        even = core.astype(float)
        for mode in range(core.ndim):
            energies, axes = np.linalg.eigh(unfold(even, mode) @ unfold(even, mode).T)
            kept = energies > weakest * energies[-1]
            even = mode_product(even, (axes[:, kept] / np.sqrt(energies[kept])).T, mode)
        singles = np.array([_concentration(even, (mode,)) for mode in range(core.ndim)])
        for pair in combinations(range(core.ndim), 2):
            own = singles[list(pair)].prod()
            if _concentration(even, pair) > UNEVEN * (own + singles.prod() / own):
                return False
    return True


def _concentration(core: Array, side: tuple[int, ...]) -> float:
    """One over the effective rank across a cut."""
    matrix = _across(core, side)
    gram = matrix @ matrix.T if len(matrix) < matrix.shape[1] else matrix.T @ matrix
    return float(np.square(gram).sum() / np.trace(gram) ** 2)


def _across(core: Array, side: tuple[int, ...]) -> Array:
    rows = math.prod(core.shape[mode] for mode in side)
    return np.moveaxis(core, side, range(len(side))).reshape(rows, -1)
