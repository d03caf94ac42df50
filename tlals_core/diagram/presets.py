"""The named diagrams, and sizes for them that suit a parameter budget."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise

from tlals_core.arrays import Shape
from tlals_core.diagram.graph import Bond, Diagram, Leg, Node
from tlals_core.errors import DiagramError

PRESETS = {"tucker": "Tucker", "tt": "TT", "tr": "TR", "cp": "CP", "ht": "HT"}
LARGEST_CHOSEN_BOND = 256


def preset(
    kind: str,
    ranks: Sequence[int],
    bonds: int | Sequence[int] = 1,
    order: Sequence[int] | None = None,
) -> Diagram:
    """`order` lists the modes as they follow each other along the chain, ring or tree."""
    kind = preset_name(kind)
    count = len(ranks)
    order = list(range(count) if order is None else order)
    if kind == "tucker" or count == 1:
        return Diagram([Node()], [], [Leg(0, rank) for rank in ranks])
    joins: list[tuple[int, ...]] = list(pairwise(range(count)))
    if kind == "tr" and count > 2:
        joins.append((count - 1, 0))
    elif kind == "cp":
        joins = [tuple(range(count))]
    elif kind == "ht":
        joins = _binary_tree(count)
    diagram = Diagram(
        [Node()] * (1 + max(map(max, joins), default=0)),
        [Bond(ends, 1) for ends in joins],
        [Leg(order.index(mode), rank) for mode, rank in enumerate(ranks)],
    )
    return diagram.with_bond_sizes(
        list(bonds) if hasattr(bonds, "__iter__") else [bonds] * len(joins)
    )


def preset_name(kind: object) -> str:
    if not isinstance(kind, str) or kind.lower() not in PRESETS:
        raise DiagramError(
            f"diagram must be a Diagram or one of {', '.join(PRESETS)}, not {kind!r}."
        )
    return kind.lower()


def bonds_for_budget(diagram: Diagram, shape: Shape, budget: float) -> Diagram:
    """Give all bonds the largest common size within `budget`, but none a useless size."""
    ceilings = [_useful_size(diagram, bond) for bond in range(len(diagram.bonds))]
    return largest_within(
        lambda size: diagram.with_bond_sizes([min(size, most) for most in ceilings]),
        min(max(ceilings, default=1), LARGEST_CHOSEN_BOND),
        shape,
        budget,
    )


def topped_up(diagram: Diagram, shape: Shape, budget: float) -> Diagram:
    """Spend what is left of `budget` a step at a time, on the bonds or else on the ranks."""
    while True:
        sizes = [bond.size for bond in diagram.bonds] or list(diagram.ranks)
        resized = diagram.with_bond_sizes if diagram.bonds else diagram.with_ranks
        for smallest in sorted(range(len(sizes)), key=sizes.__getitem__):
            grown = resized([size + (at == smallest) for at, size in enumerate(sizes)])
            grown = without_useless_sizes(grown.clipped_to(shape))
            if diagram.parameter_count(shape) < grown.parameter_count(shape) <= budget:
                diagram = grown
                break
        else:
            return diagram


def without_useless_sizes(diagram: Diagram) -> Diagram:
    return diagram.with_bond_sizes(
        [min(bond.size, _useful_size(diagram, at)) for at, bond in enumerate(diagram.bonds)]
    )


def largest_within(
    build: Callable[[int], Diagram], steps: int, shape: Shape, budget: float
) -> Diagram:
    """The last of the growing `build(1)` … `build(steps)` within budget, or else the first."""
    fitting = bisect_right(
        range(1, steps + 1), budget, key=lambda step: build(step).parameter_count(shape)
    )
    return build(max(fitting, 1))


def _useful_size(diagram: Diagram, index: int) -> int:
    """A size beyond which the bond adds nothing that the ranks can show."""
    bond, everything = diagram.bonds[index], math.prod(diagram.ranks)
    if len(bond.nodes) > 2:
        return everything // max(diagram.ranks)
    side = diagram.reach(bond.nodes[0], without_bond=index)
    if bond.nodes[1] in side:
        # On a cycle, every cut crosses two bonds.
        return max(math.ceil(math.sqrt(everything / max(diagram.ranks))), 1)
    near = math.prod(leg.rank for leg in diagram.legs if leg.node in side)
    return min(near, everything // near)


def _binary_tree(leaves: int) -> list[tuple[int, ...]]:
    joins: list[tuple[int, ...]] = []

    def subtree(first: int, end: int) -> int:
        if end - first == 1:
            return first
        middle = (first + end) // 2
        children = subtree(first, middle), subtree(middle, end)
        parent = leaves + len(joins) // 2
        joins.extend((child, parent) for child in children)
        return parent

    subtree(0, leaves)
    return joins
