"""Diagrams to hide. None has a node that a neighbour could stand in for."""

from tlals_core import Bond, Diagram, Leg, Node

SIDES = {4: 14, 5: 10, 6: 8}  # by the number of modes


def _wired(legs: list[tuple[int, int]], *bonds: tuple[int, ...]) -> Diagram:
    """A leg is a node and a rank. A bond is its nodes, and last its size."""
    nodes = [Node()] * (1 + max(end for bond in bonds for end in bond[:-1]))
    return Diagram(
        nodes, [Bond(bond[:-1], bond[-1]) for bond in bonds], [Leg(*leg) for leg in legs]
    )


WIRINGS = {
    "Ring": _wired(
        [(0, 4), (2, 5), (4, 4), (1, 5), (3, 4)],
        (0, 1, 2), (1, 2, 3), (2, 3, 2), (3, 4, 2), (4, 0, 2),
    ),
    "Train": _wired([(0, 3), (2, 3), (1, 5), (0, 3), (2, 4)], (0, 1, 3), (1, 2, 2)),
    "Kite": _wired(
        [(3, 3), (0, 4), (2, 5), (1, 4), (3, 3)], (0, 1, 2), (1, 2, 2), (2, 0, 2), (2, 3, 2)
    ),
    "Tree": _wired(
        [(0, 3), (1, 3), (2, 3), (0, 3), (1, 3), (2, 3)], (0, 3, 2), (1, 3, 3), (2, 3, 2)
    ),
    "Two loops": _wired(
        [(0, 5), (1, 4), (2, 5), (3, 4)], (0, 1, 2), (1, 2, 2), (2, 3, 2), (3, 0, 2), (0, 2, 2)
    ),
    "CP": _wired([(0, 4), (1, 4), (2, 4), (3, 4)], (0, 1, 2, 3, 4)),
}  # fmt: skip
