"""Alternating least squares for nodes whose core is fully known."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tlals_core.network.model import other_nodes
from tlals_core.network.wiring import Wiring
from tlals_core.support.arrays import Array


def sweep_nodes(
    cores: Array, wiring: Wiring, nodes: Sequence[Array], divide: Callable[[Array, Array], Array]
) -> list[Array]:
    """Solve for each node once. Arrays have a batch axis; `divide(a, b)` is a @ inverse(b)."""
    nodes, batch = list(nodes), len(cores)
    # A small node solved against random neighbours turns near singular, so large ones go first.
    for index in sorted(range(len(nodes)), key=lambda index: -nodes[index].size):
        node = wiring.adjoint(index)(cores, *other_nodes(nodes, index))
        for side in wiring.sides(index):
            gram = np.ascontiguousarray(wiring.gram(index, side, side.axes)(*side.operands(nodes)))
            size, last = math.isqrt(gram.size // batch), range(-len(side.axes), 0)
            moved = np.moveaxis(node, side.axes, last)
            solved = divide(moved.reshape(batch, -1, size), gram.reshape(batch, size, size))
            node = np.moveaxis(solved.reshape(moved.shape), last, side.axes)
        nodes[index] = node
    return nodes
