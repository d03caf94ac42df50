"""The graph of a core tensor network."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from tlals_core.diagram import json_format, presets
from tlals_core.diagram.parts import (
    MAX_BONDS,
    MAX_LEGS,
    MAX_NODES,
    Bond,
    Leg,
    Node,
    Parts,
    check_name,
    listed,
)
from tlals_core.support.arrays import Shape, shape_text
from tlals_core.support.errors import DiagramError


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
        check_name(self.name, "A diagram's name")
        for part, kind, fewest, most in (
            ("nodes", Node, 1, MAX_NODES),
            ("bonds", Bond, 0, MAX_BONDS),
            ("legs", Leg, 1, MAX_LEGS),
        ):
            items = tuple(listed(getattr(self, part), f"A diagram's {part}"))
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
        return preset(kind, ranks, bonds)

    @staticmethod
    def from_json(text: str | bytes) -> "Diagram":
        """Read a saved diagram."""
        return Diagram(*json_format.loads(text))

    def to_json(self) -> str:
        return json_format.dumps(Parts(self.nodes, self.bonds, self.legs, self.name))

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
        if len(listed(ranks, "ranks")) != len(self.legs):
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


def preset(
    kind: str,
    ranks: Sequence[int],
    bonds: int | Sequence[int] = 1,
    order: Sequence[int] | None = None,
) -> Diagram:
    """`order` lists the modes as they follow each other along the chain, ring or tree."""
    diagram = Diagram(*presets.wired(kind, ranks, order))
    if not diagram.bonds:
        return diagram
    return diagram.with_bond_sizes(
        list(bonds) if hasattr(bonds, "__iter__") else [bonds] * len(diagram.bonds)
    )


def to_record(diagram: Diagram) -> dict[str, Any]:
    """The diagram's JSON as a dictionary, to go inside other JSON."""
    return json_format.to_dict(Parts(diagram.nodes, diagram.bonds, diagram.legs, diagram.name))


def from_record(record: Any) -> Diagram:
    return Diagram(*json_format.from_dict(record))


def merged(diagram: Diagram, kept: int, gone: int) -> Diagram:
    """The diagram with node `gone` contracted into node `kept`."""

    def moved(node: int) -> int:
        node = kept if node == gone else node
        return node - (node > gone)

    sizes: dict[tuple[int, ...], int] = {}
    for bond in diagram.bonds:
        joined = tuple(sorted(set(map(moved, bond.nodes))))
        sizes[joined] = sizes.get(joined, 1) * bond.size
    return Diagram(
        [node for at, node in enumerate(diagram.nodes) if at != gone],
        [Bond(joined, size) for joined, size in sizes.items() if len(joined) > 1],
        [Leg(moved(leg.node), leg.rank) for leg in diagram.legs],
        diagram.name,
    )
