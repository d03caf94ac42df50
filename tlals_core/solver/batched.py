"""The TLALS steps on a batch of small tensors that share one diagram."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.solver.kernels import orthonormalised
from tlals_core.solver.lanes import fit_cores
from tlals_core.support.arrays import Array

SWEEPS = (4, 3, 2, 2)  # in the last round, the one before, and so on


def sweep_count(diagram: Diagram, rounds_left: int = 1) -> int:
    """Early rounds only move the guesses on, so a loose fit does as well there as a close one."""
    count = SWEEPS[rounds_left] if rounds_left < len(SWEEPS) else 1
    return count if len(diagram.nodes) > 2 else 2


def fit_designs(
    tensors: Array, diagram: Diagram, nodes: Sequence[Array], sweeps: int = SWEEPS[0]
) -> Array:
    """Fit the wrapped network to each full tensor, starting from the same `nodes`.

    Returns each model without its first factor, batch x rank x entries of a slice: the design
    matrix of the least-squares problem for that factor's rows.
    """
    core, factors = tensors, {}
    for mode, rank in enumerate(diagram.ranks):
        # A square orthonormal factor changes nothing.
        if rank < tensors.shape[mode + 1]:
            factors[mode] = _factor(core, mode, rank)
            core = _multiply(core, factors[mode], mode)
    if diagram.bonds:
        core = fit_cores(core, diagram, nodes, sweeps)
    for mode in factors.keys() - {0}:
        core = _multiply(core, factors[mode].mT, mode)
    return np.ascontiguousarray(core).reshape(*core.shape[:2], -1)


def _factor(tensors: Array, mode: int, rank: int) -> Array:
    """A transposed factor: one least-squares step from a cosine basis, then QR."""
    slices = np.moveaxis(tensors, mode + 1, 1).reshape(len(tensors), tensors.shape[mode + 1], -1)
    return orthonormalised(_cosines(slices.shape[1])[:rank] @ slices @ slices.mT)


def _multiply(tensors: Array, matrices: Array, mode: int) -> Array:
    moved = np.moveaxis(tensors, mode + 1, 1)
    product = matrices @ moved.reshape(*moved.shape[:2], -1)
    return np.moveaxis(product.reshape(len(moved), -1, *moved.shape[2:]), 1, mode + 1)


@cache
def _cosines(size: int) -> Array:
    steps = np.arange(size)
    return np.cos(np.pi * np.outer(steps, steps + 0.5) / size).astype(np.float32)
