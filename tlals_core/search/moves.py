"""Small changes to a diagram. A move returns None where it does not apply."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tlals_core.diagram import Bond, Diagram, Node
from tlals_core.diagram.graph import merged
from tlals_core.diagram.sizing import scaled, scaled_to, shrunk_to, without_useless_sizes
from tlals_core.support.arrays import Shape
from tlals_core.support.errors import DiagramError


def neighbour(diagram: Diagram, shape: Shape, budget: float, rng: Generator) -> Diagram | None:
    """A random change of topology, mode order or size, within `budget` parameters."""
    move, keeps_size = _MOVES[rng.choice(len(_MOVES), p=_CHANCES)]
    try:
        changed = move(diagram, rng)
        if changed is None:
            return None
        changed.check_connected()
    except DiagramError:
        return None
    changed = without_useless_sizes(changed.clipped_to(shape))
    # A new structure is judged at the old one's size.
    if keeps_size:
        return scaled_to(changed, shape, diagram.parameter_count(shape))
    return shrunk_to(changed, shape, budget)


def _nudged(sizes: Sequence[int], rng: Generator) -> list[int]:
    at, nudged = int(rng.integers(len(sizes))), list(sizes)
    step = math.ceil(sizes[at] * rng.uniform(0.08, 0.35))
    nudged[at] = max(sizes[at] + int(rng.choice([-step, step])), 1)
    return nudged


def _change_rank(diagram: Diagram, rng: Generator) -> Diagram:
    return diagram.with_ranks(_nudged(diagram.ranks, rng))


def _change_bond(diagram: Diagram, rng: Generator) -> Diagram | None:
    sizes = [bond.size for bond in diagram.bonds]
    return diagram.with_bond_sizes(_nudged(sizes, rng)) if sizes else None


def _change_all(diagram: Diagram, rng: Generator) -> Diagram:
    return scaled(diagram, rng.uniform(0.7, 1.4))


def _swap_legs(diagram: Diagram, rng: Generator) -> Diagram:
    first, second = rng.integers(len(diagram.legs), size=2)
    legs = list(diagram.legs)
    legs[first] = replace(diagram.legs[first], node=diagram.legs[second].node)
    legs[second] = replace(diagram.legs[second], node=diagram.legs[first].node)
    return replace(diagram, legs=legs)


def _move_leg(diagram: Diagram, rng: Generator) -> Diagram | None:
    legs, mode = list(diagram.legs), int(rng.integers(len(diagram.legs)))
    if len(diagram.node_shape(legs[mode].node)) <= 2:
        return None
    legs[mode] = replace(legs[mode], node=int(rng.integers(len(diagram.nodes))))
    return replace(diagram, legs=legs)


def _toggle_bond(diagram: Diagram, rng: Generator) -> Diagram | None:
    if len(diagram.nodes) < 3:
        return None
    ends = set(map(int, rng.choice(len(diagram.nodes), 2, replace=False)))
    others = [bond for bond in diagram.bonds if set(bond.nodes) != ends]
    if len(others) == len(diagram.bonds):
        others.append(Bond(tuple(sorted(ends)), int(rng.integers(2, 5))))
    return replace(diagram, bonds=others)


def _merge_nodes(diagram: Diagram, rng: Generator) -> Diagram | None:
    if not diagram.bonds:
        return None
    ends = diagram.bonds[int(rng.integers(len(diagram.bonds)))].nodes
    return merged(diagram, *map(int, rng.choice(ends, 2, replace=False)))


def _split_node(diagram: Diagram, rng: Generator) -> Diagram | None:
    node, new = diagram.legs[int(rng.integers(len(diagram.legs)))].node, len(diagram.nodes)
    leaving = [mode for mode in diagram.modes_of(node) if rng.random() < 0.5]
    if not 2 <= len(leaving) < len(diagram.node_shape(node)):
        return None
    size = math.ceil(math.prod(diagram.ranks[mode] for mode in leaving) / 2)
    return Diagram(
        [Node()] * (new + 1),
        [*diagram.bonds, Bond((node, new), size)],
        [replace(leg, node=new) if at in leaving else leg for at, leg in enumerate(diagram.legs)],
    )


_MOVES: list[tuple[Callable[[Diagram, Generator], Diagram | None], bool]] = [
    (_change_rank, False),
    (_change_bond, False),
    (_change_all, False),
    (_swap_legs, True),
    (_move_leg, True),
    (_toggle_bond, True),
    (_merge_nodes, True),
    (_split_node, True),
]
_CHANCES = np.array([5, 2, 1, 1, 1, 1, 2, 1]) / 14
