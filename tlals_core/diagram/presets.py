"""How the named diagrams are wired."""

from collections.abc import Sequence
from itertools import pairwise

from tlals_core.diagram.parts import Bond, Leg, Node, Parts
from tlals_core.support.errors import DiagramError

PRESETS = {"tucker": "Tucker", "tt": "TT", "tr": "TR", "cp": "CP", "ht": "HT"}


def wired(kind: str, ranks: Sequence[int], order: Sequence[int] | None) -> Parts:
    """With every bond of size 1."""
    kind = preset_name(kind)
    count = len(ranks)
    order = list(range(count) if order is None else order)
    if kind == "tucker" or count == 1:
        return Parts([Node()], [], [Leg(0, rank) for rank in ranks])
    joins: list[tuple[int, ...]] = list(pairwise(range(count)))
    if kind == "tr" and count > 2:
        joins.append((count - 1, 0))
    elif kind == "cp":
        joins = [tuple(range(count))]
    elif kind == "ht":
        joins = _binary_tree(count)
    return Parts(
        [Node()] * (1 + max(map(max, joins), default=0)),
        [Bond(ends, 1) for ends in joins],
        [Leg(order.index(mode), rank) for mode, rank in enumerate(ranks)],
    )


def preset_name(kind: object) -> str:
    if not isinstance(kind, str) or kind.lower() not in PRESETS:
        raise DiagramError(
            f"diagram must be a Diagram or one of {', '.join(PRESETS)}, not {kind!r}."
        )
    return kind.lower()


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
