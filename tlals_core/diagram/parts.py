"""What a diagram is made of: nodes, bonds and legs."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

from tlals_core.support.checks import whole_number
from tlals_core.support.errors import DiagramError

MAX_NODES = 32
MAX_BONDS = 64
MAX_LEGS = 16
MAX_SIZE = 100_000
MAX_NAME_LENGTH = 80


@dataclass(frozen=True)
class Node:
    """A tensor of the core. `position` is where it is drawn, (x, y) from 0 to 1."""

    name: str = ""
    position: tuple[float, float] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_name(self.name, "A node's name")
        if self.position is None:
            return
        point = self.position
        is_pair = isinstance(point, tuple | list) and len(point) == 2
        if not (is_pair and all(isinstance(at, Real) and 0 <= at <= 1 for at in point)):
            raise DiagramError("A node's position must be two numbers from 0 to 1.")
        object.__setattr__(self, "position", (float(point[0]), float(point[1])))


@dataclass(frozen=True)
class Bond:
    """An index summed over. It joins two nodes, or more through a diagonal, as in CP."""

    nodes: tuple[int, ...]
    size: int

    def __post_init__(self) -> None:
        ends = tuple(
            _whole(end, "A bond's node", 0) for end in listed(self.nodes, "A bond's nodes")
        )
        if len(ends) < 2 or len(set(ends)) < len(ends):
            raise DiagramError("A bond must join two or more different nodes.")
        object.__setattr__(self, "nodes", ends)
        object.__setattr__(self, "size", _whole(self.size, "A bond's size", 1))


@dataclass(frozen=True)
class Leg:
    """The open index of one mode: the node that holds it, and its starting rank."""

    node: int
    rank: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "node", _whole(self.node, "A leg's node", 0))
        object.__setattr__(self, "rank", _whole(self.rank, "A leg's rank", 1))


class Parts(NamedTuple):
    """The arguments of a `Diagram`, not yet checked against each other."""

    nodes: Sequence[Node]
    bonds: Sequence[Bond]
    legs: Sequence[Leg]
    name: str = ""


def _whole(value: object, what: str, low: int) -> int:
    return whole_number(value, what, low, MAX_SIZE, DiagramError)


def listed(items: object, what: str) -> Sequence[object]:
    if hasattr(items, "tolist"):
        items = items.tolist()
    if isinstance(items, str | bytes) or not isinstance(items, Sequence):
        raise DiagramError(f"{what} must be a list.")
    return items


def check_name(name: object, what: str) -> None:
    if not isinstance(name, str) or len(name) > MAX_NAME_LENGTH:
        raise DiagramError(f"{what} must be text of at most {MAX_NAME_LENGTH} characters.")
    # XML cannot hold these, so an exported SVG would not open.
    if any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in name):
        raise DiagramError(f"{what} must be one line, without control characters.")
