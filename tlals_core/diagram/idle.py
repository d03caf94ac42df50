"""Nodes that restrict nothing, because one of their bonds is as large as all the rest of them."""

import math
from functools import lru_cache

from tlals_core.diagram.graph import Diagram, merged


@lru_cache(maxsize=256)
def without_idle_nodes(diagram: Diagram) -> tuple[Diagram, tuple[int, ...]]:
    """A diagram that holds the same cores; and which of the nodes it has kept."""
    kept = list(range(len(diagram.nodes)))
    while pair := _idle_pair(diagram):
        diagram = merged(diagram, *pair)
        del kept[pair[1]]
    return diagram, tuple(kept)


def _idle_pair(diagram: Diagram) -> tuple[int, int] | None:
    sizes = [math.prod(diagram.node_shape(node)) for node in range(len(diagram.nodes))]
    for bond in diagram.bonds:
        idle, other = sorted(bond.nodes, key=sizes.__getitem__)[:2]
        is_plain = all(len(diagram.bonds[at].nodes) == 2 for at in diagram.bonds_of(idle))
        if is_plain and bond.size**2 >= sizes[idle]:
            return other, idle
    return None
