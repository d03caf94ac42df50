"""Rescaling the nodes without changing the core that they contract to."""

from dataclasses import replace

import numpy as np

from tlals_core.network.model import Model
from tlals_core.support.arrays import Array, mode_product, unfold


def balanced(model: Model) -> Model:
    """Share each bond's weight equally between its ends.

    Left alone, one end grows as the other shrinks, until rounding swamps their product.
    """
    diagram, nodes = model.diagram, list(model.nodes)
    for index, bond in enumerate(diagram.bonds):
        axes = [len(diagram.modes_of(k)) + diagram.bonds_of(k).index(index) for k in bond.nodes]
        ends = [unfold(nodes[k], axis) for k, axis in zip(bond.nodes, axes, strict=True)]
        changes = _for_pair(*ends) if len(ends) == 2 else _for_diagonal(ends)
        for k, axis, change in zip(bond.nodes, axes, changes, strict=True):
            nodes[k] = mode_product(nodes[k], change, axis)
    return replace(model, nodes=nodes)


def _for_pair(first: Array, second: Array) -> list[Array]:
    roots = []
    for end in (first, second):
        gram = end @ end.T
        gram[np.diag_indices_from(gram)] += 1e-12 * np.trace(gram) + 1e-100
        roots.append(np.linalg.cholesky(gram))
    left, values, right = np.linalg.svd(roots[0].T @ roots[1])
    scales = np.maximum(values, 1e-15 * values[0])[:, None] ** -0.5
    changes = scales * right @ roots[1].T, scales * left.T @ roots[0].T
    # Turned to change least, so that one iteration's nodes can be compared with the last one's.
    turn, triangle = np.linalg.qr(changes[0])
    turn *= np.copysign(1, triangle.diagonal())
    return [turn.T @ change for change in changes]


def _for_diagonal(ends: list[Array]) -> list[Array]:
    lengths = np.array([np.linalg.norm(end, axis=1) for end in ends]) + 1e-100
    return [np.diag(scales) for scales in np.exp(np.log(lengths).mean(axis=0)) / lengths]
