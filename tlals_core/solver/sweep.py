"""Alternating least squares for nodes whose core is fully known."""

import math

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from tlals_core.diagram.idle import without_idle_nodes
from tlals_core.network.model import Model, other_nodes, with_node
from tlals_core.network.wiring import Wiring
from tlals_core.support.arrays import Array

DAMPING = 10  # in units of the rounding


def fitted_once(model: Model, core: Array) -> Model:
    """Solve for each node once, in the core's precision."""
    wiring, nodes = Wiring(model.diagram), [node.astype(core.dtype) for node in model.nodes]
    # A small node solved against random neighbours turns near singular, so large ones go first.
    for index in sorted(without_idle_nodes(model.diagram)[1], key=lambda k: -nodes[k].size):
        node = wiring.adjoint(index)(core, *other_nodes(nodes, index))
        for side in wiring.sides(index):
            gram = wiring.gram(index, side, side.axes)(*side.operands(nodes))
            size, last = math.isqrt(gram.size), range(-len(side.axes), 0)
            moved = np.moveaxis(node, side.axes, last)
            solved = _divided(moved.reshape(-1, size), gram.reshape(size, size))
            node = np.moveaxis(solved.reshape(moved.shape), last, side.axes)
        nodes[index], model = node, with_node(model, index, node.astype(float))
    return model


def _divided(rows: Array, gram: Array) -> Array:
    share = max(DAMPING * float(np.finfo(gram.dtype).eps), 1e-8)
    damping = share * np.trace(gram) / len(gram) + 1e-30
    for _ in range(8):
        damped = gram.copy()
        damped.flat[:: len(gram) + 1] += damping
        try:
            root = cho_factor(damped.T, overwrite_a=True, check_finite=False)
            return np.asarray(cho_solve(root, rows.T, check_finite=False).T)
        except LinAlgError:
            damping *= 10
    return rows
