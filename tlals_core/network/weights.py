"""The weights of the directions of a bond or a leg, whatever gauge the nodes are in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.wiring import Wiring
from tlals_core.support.arrays import Array

MOST_STEPS = 200
SETTLED = 1e-10


@dataclass(frozen=True, eq=False)
class Directions:
    """A bond's weights, largest first, and for each of its ends a matrix with a row for each.

    Multiplying the ends by the first rows of their matrices keeps only those directions.
    """

    weights: Array
    turns: Sequence[Array]


def bond_directions(diagram: Diagram, nodes: Sequence[Array], bond: int) -> Directions:
    """Between two nodes, this is Evenbly's weighted trace gauge (Phys. Rev. B 98, 085155)."""
    wiring, size = Wiring(diagram), diagram.bonds[bond].size
    twice, scale = _scaled_twice(nodes)
    if (ends := len(diagram.bonds[bond].nodes)) > 2:
        squares = np.abs(wiring.terms(bond)(*twice))
        order = np.argsort(-squares)
        return Directions(scale * np.sqrt(squares[order]), [np.eye(size)[order]] * ends)
    first, second = (
        _root(_fixed_point(wiring.across(bond, end).given(*twice), size)) for end in (0, 1)
    )
    left, values, right = np.linalg.svd(first.T @ second)
    scales = np.maximum(values, 1e-15 * values[0] + 1e-200)[:, None] ** -0.5
    norm = scale * abs(float(np.trace(wiring.mode_gram(0)(*twice)))) ** 0.5
    weights = values * (norm / (float(np.linalg.norm(values)) or 1.0))
    return Directions(weights, [scales * right @ second.T, scales * left.T @ first.T])


def leg_weights(diagram: Diagram, nodes: Sequence[Array], mode: int) -> Array:
    """The singular values of the unfolding along `mode`, largest first."""
    twice, scale = _scaled_twice(nodes)
    energies = np.linalg.eigvalsh(Wiring(diagram).mode_gram(mode)(*twice))
    return np.asarray(scale * np.sqrt(np.maximum(energies[::-1], 0)))


def _scaled_twice(nodes: Sequence[Array]) -> tuple[list[Array], float]:
    """Squares of the data's own units could overflow."""
    peaks = [float(np.abs(node).max()) or 1.0 for node in nodes]
    scaled = [node.astype(float) / peak for node, peak in zip(nodes, peaks, strict=True)]
    return scaled * 2, float(np.prod(peaks))


def _fixed_point(carry: Callable[[Array], Array], size: int) -> Array:
    """By power iteration, which needs a single step where the bond is on no loop."""
    gram = np.eye(size)
    for _ in range(MOST_STEPS):
        before, gram = gram, carry(gram)
        gram = gram / (np.linalg.norm(gram) or 1.0)
        if np.linalg.norm(gram - before) < SETTLED:
            break
    return gram


def _root(gram: Array) -> Array:
    energies, axes = np.linalg.eigh(gram)
    return np.asarray(axes * np.sqrt(np.maximum(energies, 0)))
