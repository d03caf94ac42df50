"""The graph of a core tensor network."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

from tlals_core.arrays import Shape, shape_text
from tlals_core.checks import whole_number
from tlals_core.errors import DiagramError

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
        _check_name(self.name, "A node's name")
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
            _whole(end, "A bond's node", 0) for end in _listed(self.nodes, "A bond's nodes")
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


@dataclass(frozen=True)
class Diagram:
    """A core tensor network. `legs[n]` belongs to mode n; bonds and legs name nodes by index.

    Examples
    --------
    >>> chain = Diagram([Node(), Node()], [Bond((0, 1), 4)], [Leg(0, 5), Leg(0, 5), Leg(1, 3)])
    >>> chain.kind, chain.node_shape(0)
    ('TT', (5, 5, 4))
    >>> Diagram.preset("tr", ranks=(5, 5, 3), bonds=2).parameter_count((50, 50, 3))
    561
    """

    nodes: Sequence[Node]
    bonds: Sequence[Bond]
    legs: Sequence[Leg]
    name: str = ""

    def __post_init__(self) -> None:
        _check_name(self.name, "A diagram's name")
        for part, kind, fewest, most in (
            ("nodes", Node, 1, MAX_NODES),
            ("bonds", Bond, 0, MAX_BONDS),
            ("legs", Leg, 1, MAX_LEGS),
        ):
            items = tuple(_listed(getattr(self, part), f"A diagram's {part}"))
            if not fewest <= len(items) <= most:
                raise DiagramError(
                    f"A diagram has {fewest} to {most} {part}; this one has {len(items):,}."
                )
            if not all(isinstance(item, kind) for item in items):
                raise DiagramError(f"A diagram's {part} must be {kind.__name__} objects.")
            object.__setattr__(self, part, items)
        used = [leg.node for leg in self.legs] + [end for b in self.bonds for end in b.nodes]
        if max(used) >= len(self.nodes):
            raise DiagramError(
                f"A bond or leg refers to node {max(used)}, "
                f"but the nodes are numbered 0 to {len(self.nodes) - 1}."
            )

    @staticmethod
    def preset(kind: str, ranks: Sequence[int], bonds: int | Sequence[int] = 1) -> "Diagram":
        """Build "tucker", "tt", "tr", "cp" or "ht", with one size for all bonds or one each."""
        from tlals_core.diagram.presets import preset

        return preset(kind, ranks, bonds)

    @staticmethod
    def from_json(text: str | bytes) -> "Diagram":
        """Read a saved diagram."""
        from tlals_core.diagram.json_format import loads

        return loads(text)

    def to_json(self) -> str:
        from tlals_core.diagram.json_format import dumps

        return dumps(self)

    @property
    def ranks(self) -> Shape:
        return tuple(leg.rank for leg in self.legs)

    @property
    def kind(self) -> str:
        """What the graph is called: "Tucker", "TT", "TR", "CP", "HT", "Tree" or "Network"."""
        count = len(self.nodes)
        if count == 1:
            return "Tucker"
        if self._unreached():
            return "Network"
        holders = {leg.node for leg in self.legs}
        if any(len(bond.nodes) > 2 for bond in self.bonds):
            return "CP" if len(self.bonds) == 1 else "Network"
        degrees = Counter(end for bond in self.bonds for end in bond.nodes)
        if len(self.bonds) >= count:
            return "TR" if set(degrees.values()) == {2} else "Network"
        leaves = {node for node, degree in degrees.items() if degree == 1}
        if holders == leaves and len(holders) < count and max(degrees.values()) == 3:
            return "HT"
        return "TT" if max(degrees.values()) <= 2 else "Tree"

    def modes_of(self, node: int) -> list[int]:
        return [mode for mode, leg in enumerate(self.legs) if leg.node == node]

    def bonds_of(self, node: int) -> list[int]:
        return [index for index, bond in enumerate(self.bonds) if node in bond.nodes]

    def node_shape(self, node: int) -> Shape:
        """A node tensor's axes are its legs in mode order, then its bonds in listed order."""
        ranks = [self.legs[mode].rank for mode in self.modes_of(node)]
        return (*ranks, *(self.bonds[index].size for index in self.bonds_of(node)))

    def node_label(self, node: int) -> str:
        return self.nodes[node].name or f"G{node + 1}"

    def bond_label(self, bond: int) -> str:
        return "–".join(self.node_label(end) for end in self.bonds[bond].nodes)

    def parameter_count(self, shape: Sequence[int]) -> int:
        """How many numbers the nodes and the wrapper's factors hold, for a tensor of `shape`."""
        fitted = self.clipped_to(shape)
        in_nodes = sum(math.prod(fitted.node_shape(node)) for node in range(len(self.nodes)))
        return in_nodes + sum(size * rank for size, rank in zip(shape, fitted.ranks, strict=True))

    def with_ranks(self, ranks: Sequence[int]) -> "Diagram":
        if len(_listed(ranks, "ranks")) != len(self.legs):
            raise DiagramError(f"{len(ranks)} ranks were given for {len(self.legs)} modes.")
        return replace(
            self, legs=[Leg(leg.node, rank) for leg, rank in zip(self.legs, ranks, strict=True)]
        )

    def with_bond_sizes(self, sizes: Sequence[int]) -> "Diagram":
        if len(sizes) != len(self.bonds):
            raise DiagramError(f"{len(sizes)} bond sizes were given for {len(self.bonds)} bonds.")
        return replace(
            self, bonds=[Bond(b.nodes, size) for b, size in zip(self.bonds, sizes, strict=True)]
        )

    def clipped_to(self, shape: Sequence[int]) -> "Diagram":
        """The same diagram with no rank above its mode's size."""
        if len(shape) != len(self.legs):
            raise DiagramError(
                f"The diagram has {len(self.legs)} legs, but a {shape_text(shape)} tensor "
                f"needs {len(shape)}, one for each mode."
            )
        ranks = tuple(map(min, self.ranks, shape))
        return self if ranks == self.ranks else self.with_ranks(ranks)

    def check_connected(self) -> None:
        if loose := self._unreached():
            raise DiagramError(
                f"Node {self.node_label(min(loose))} is not connected to node "
                f"{self.node_label(0)}: add a bond, or delete a node."
            )

    def reach(self, node: int, *, without_node: int = -1, without_bond: int = -1) -> set[int]:
        """The nodes that bonds lead to from `node`."""
        joins = [
            set(b.nodes) - {without_node} for at, b in enumerate(self.bonds) if at != without_bond
        ]
        reached = {node}
        while fresh := [ends for ends in joins if ends & reached and ends - reached]:
            reached.update(*fresh)
        return reached

    def _unreached(self) -> set[int]:
        return set(range(len(self.nodes))) - self.reach(0)


def _whole(value: object, what: str, low: int) -> int:
    return whole_number(value, what, low, MAX_SIZE, DiagramError)


def _listed(items: object, what: str) -> Sequence[object]:
    if hasattr(items, "tolist"):
        items = items.tolist()
    if isinstance(items, str | bytes) or not isinstance(items, Sequence):
        raise DiagramError(f"{what} must be a list.")
    return items


def _check_name(name: object, what: str) -> None:
    if not isinstance(name, str) or len(name) > MAX_NAME_LENGTH:
        raise DiagramError(f"{what} must be text of at most {MAX_NAME_LENGTH} characters.")
    # XML cannot hold these, so an exported SVG would not open.
    if any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in name):
        raise DiagramError(f"{what} must be one line, without control characters.")
