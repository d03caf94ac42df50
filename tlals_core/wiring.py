"""The contractions that a diagram calls for."""

from collections.abc import Sequence
from dataclasses import dataclass

from tlals_core.arrays import Array
from tlals_core.contraction import Contraction, Labels, plan
from tlals_core.diagram import Diagram

_BATCH = 0
_TWIN = 1000  # added to a bond's label in the second copy of a doubled network


@dataclass(frozen=True)
class Side:
    """A part of the network that meets a node at some of its axes.

    A node's normal matrix is the Kronecker product of its sides' Gram matrices, which are far
    smaller than it wherever the diagram branches.
    """

    axes: tuple[int, ...]
    members: list[int]
    contraction: Contraction

    def gram(self, nodes: Sequence[Array]) -> Array:
        """Inner products over the side's legs, with the axes (bonds, bonds again)."""
        operands = [nodes[member] for member in self.members]
        return self.contraction(*operands, *operands)


class Wiring:
    """Plans for one diagram. With `batch`, every array has a leading axis of that length."""

    def __init__(self, diagram: Diagram, batch: int | None = None) -> None:
        self._diagram = diagram
        order = len(diagram.legs)
        self._lead: Labels = () if batch is None else (_BATCH,)
        self._core = (*self._lead, *range(1, order + 1))
        self._bonds = [
            tuple(1 + order + bond for bond in diagram.bonds_of(node))
            for node in range(len(diagram.nodes))
        ]
        self._nodes = [
            (*self._lead, *(1 + mode for mode in diagram.modes_of(node)), *bonds)
            for node, bonds in enumerate(self._bonds)
        ]
        sizes = dict(enumerate([batch or 1, *diagram.ranks, *(b.size for b in diagram.bonds)]))
        self._sizes = sizes | {label + _TWIN: size for label, size in sizes.items()}

    def core(self, node: int = 0) -> Contraction:
        """(that node, the other nodes) -> the core."""
        return plan([self._nodes[node], *self._others(node)], self._core, self._sizes)

    def adjoint(self, node: int) -> Contraction:
        """(a core-shaped array, the other nodes) -> an array shaped like the node."""
        return plan([self._core, *self._others(node)], self._nodes[node], self._sizes)

    def sides(self, node: int) -> list[Side]:
        """The parts that the rest of the network falls into when `node` is taken out."""

        def twin(labels: Labels) -> Labels:
            return tuple(label if label in self._core else label + _TWIN for label in labels)

        sides, left = [], set(range(len(self._nodes))) - {node}
        while left:
            members = sorted(self._diagram.reach(min(left), without_node=node))
            left -= set(members)
            inputs = [self._nodes[member] for member in members]
            bonds = tuple(b for b in self._bonds[node] if any(b in labels for labels in inputs))
            output = (*self._lead, *bonds, *twin(bonds))
            contraction = plan([*inputs, *map(twin, inputs)], output, self._sizes)
            sides.append(Side(tuple(map(self._nodes[node].index, bonds)), members, contraction))
        return sides

    def _others(self, node: int) -> list[Labels]:
        return self._nodes[:node] + self._nodes[node + 1 :]
