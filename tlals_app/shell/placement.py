"""Positions for the nodes of a diagram that was not drawn by hand."""

import math
from dataclasses import replace
from itertools import combinations, permutations

from tlals_core import Diagram

Position = tuple[float, float]
MOST_UNTANGLED = 7  # nodes


def placed(diagram: Diagram) -> Diagram:
    if all(node.position for node in diagram.nodes):
        return diagram
    order, kind = _walk(diagram), diagram.kind
    if kind in ("Tucker", "TT"):
        spots = dict(zip(order, _row(len(order), 0.5 if kind == "Tucker" else 0.42), strict=True))
    elif kind in ("HT", "Tree"):
        spots = _tree(diagram)
    else:
        spots = dict(zip(_untangled(diagram, order), _ring(len(order)), strict=True))
    nodes = [
        replace(node, position=node.position or (round(spots[at][0], 3), round(spots[at][1], 3)))
        for at, node in enumerate(diagram.nodes)
    ]
    return replace(diagram, nodes=nodes)


def _neighbours(diagram: Diagram, node: int) -> list[int]:
    ends = {end for bond in diagram.bonds_of(node) for end in diagram.bonds[bond].nodes}
    return sorted(ends - {node})


def _walk(diagram: Diagram) -> list[int]:
    """Depth first from a node with the fewest bonds, which follows a chain or a ring."""
    order: list[int] = []
    stack = sorted(range(len(diagram.nodes)), key=lambda node: len(diagram.bonds_of(node)))[::-1]
    while stack:
        if (node := stack.pop()) not in order:
            order.append(node)
            stack += _neighbours(diagram, node)[::-1]
    return order


def _untangled(diagram: Diagram, order: list[int]) -> list[int]:
    """The order around a circle in which the fewest bonds cross."""
    pairs = [bond.nodes for bond in diagram.bonds if len(bond.nodes) == 2]

    def crossings(around: list[int]) -> int:
        chords = sorted(sorted(map(around.index, pair)) for pair in pairs)
        return sum(a < c < b < d for (a, b), (c, d) in combinations(chords, 2))

    if len(order) > MOST_UNTANGLED or not crossings(order):
        return order
    return min(([order[0], *rest] for rest in permutations(order[1:])), key=crossings)


def _row(count: int, y: float) -> list[Position]:
    step = min(0.2, 0.82 / max(count - 1, 1))
    return [(0.5 + step * (at - (count - 1) / 2), y) for at in range(count)]


def _ring(count: int) -> list[Position]:
    angles = (math.tau * (at + 0.5) / count for at in range(count))
    width, height = (0.18, 0.25) if count < 7 else (0.3, 0.3)
    return [(0.5 - width * math.sin(a), 0.53 + height * math.cos(a)) for a in angles]


def _tree(diagram: Diagram) -> dict[int, Position]:
    """Leaves in a row, and each other node above the middle of its children."""
    leaves: list[int] = []
    spots: dict[int, tuple[float, int]] = {}

    def visit(node: int, parent: int) -> None:
        children = [other for other in _neighbours(diagram, node) if other != parent]
        for child in children:
            visit(child, node)
        if children:
            columns, heights = zip(*(spots[child] for child in children), strict=True)
            spots[node] = (sum(columns) / len(columns), max(heights) + 1)
        else:
            spots[node] = (len(leaves), 0)
            leaves.append(node)

    inner = [node for node in range(len(diagram.nodes)) if len(diagram.bonds_of(node)) > 1]
    visit(inner[-1], -1)
    row, top = _row(len(leaves), 0), spots[inner[-1]][1]
    step = (row[-1][0] - row[0][0]) / (len(row) - 1)
    return {
        node: (row[0][0] + step * column, 0.66 - min(0.66 / top, 0.28) * height)
        for node, (column, height) in spots.items()
    }
