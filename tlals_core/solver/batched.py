"""The TLALS steps on a batch of small tensors that share one diagram."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.wiring import Wiring
from tlals_core.solver.kernels import inverted, orthonormalised
from tlals_core.solver.sweep import sweep_nodes
from tlals_core.support.arrays import Array


def sweep_count(diagram: Diagram) -> int:
    return 2 if len(diagram.nodes) <= 2 else 3


def fit_designs(tensors: Array, diagram: Diagram, nodes: Sequence[Array]) -> Array:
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
        core = _fit_network(core, diagram, nodes)
    for mode in factors.keys() - {0}:
        core = _multiply(core, factors[mode].mT, mode)
    return np.ascontiguousarray(core).reshape(*core.shape[:2], -1)


def _factor(tensors: Array, mode: int, rank: int) -> Array:
    """A transposed factor: one least-squares step from a cosine basis, then QR."""
    slices = np.moveaxis(tensors, mode + 1, 1).reshape(len(tensors), tensors.shape[mode + 1], -1)
    return orthonormalised(_cosines(slices.shape[1])[:rank] @ slices @ slices.mT)


def _fit_network(cores: Array, diagram: Diagram, start: Sequence[Array]) -> Array:
    batch = len(cores)
    wiring = Wiring(diagram, batch)
    sizes = np.sqrt(np.einsum("bi,bi->b", *[cores.reshape(batch, -1)] * 2)) + np.float32(1e-12)
    sizes = sizes.reshape(batch, *[1] * (cores.ndim - 1))
    cores = cores / sizes
    nodes = [np.broadcast_to(node, (batch, *node.shape)) for node in start]
    for _ in range(sweep_count(diagram)):
        nodes = sweep_nodes(cores, wiring, nodes, lambda rows, grams: rows @ inverted(grams))
    fitted: Array = wiring.core()(*nodes) * sizes
    return fitted


def _multiply(tensors: Array, matrices: Array, mode: int) -> Array:
    moved = np.moveaxis(tensors, mode + 1, 1)
    product = matrices @ moved.reshape(*moved.shape[:2], -1)
    return np.moveaxis(product.reshape(len(moved), -1, *moved.shape[2:]), 1, mode + 1)


@cache
def _cosines(size: int) -> Array:
    steps = np.arange(size)
    return np.cos(np.pi * np.outer(steps, steps + 0.5) / size).astype(np.float32)
