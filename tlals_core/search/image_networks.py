"""Networks that suit a reshaped image, and that no preset or single move leads to.

Each holds the coarse rows and columns in one node. That node then has a code for each block of the
image, and the rest of the network is a small dictionary of blocks. That holds a smooth start
well, but from the paper's start a train does better.
"""

from collections.abc import Callable, Iterator
from functools import partial

from tlals_core.diagram import Bond, Diagram, Leg, Node
from tlals_core.diagram.graph import preset
from tlals_core.diagram.sizing import largest_within, topped_up, without_useless_sizes
from tlals_core.imaging.reshape import Reshape

LARGEST_BOND = 1024
_HOLDERS = {"rows, fine": 1, "colour": 1, "columns, fine": 2}


def block_networks(layout: Reshape, budget: float) -> Iterator[Diagram]:
    shape, holders = layout.shape, [_HOLDERS.get(role, 0) for role in layout.roles]
    if not {"rows, fine", "columns, fine"} <= set(layout.roles):
        return
    legs = list(map(Leg, holders, shape))

    def triangle(size: int) -> Diagram:
        bonds = [Bond((0, 1), size), Bond((1, 2), -(-size // 2)), Bond((2, 0), size)]
        return Diagram([Node()] * 3, bonds, legs)

    def atoms(size: int) -> Diagram:
        return Diagram([Node()] * 3, [Bond((0, 1, 2), size)], legs)

    builders: list[Callable[[int], Diagram]] = [triangle, atoms, partial(preset, "cp", shape)]
    for build in builders:
        found = largest_within(build, LARGEST_BOND, shape, budget)
        yield without_useless_sizes(topped_up(found, shape, budget))
