"""The contractions that a diagram calls for."""

from collections.abc import Sequence
from dataclasses import dataclass

from tlals_core.diagram import Diagram
from tlals_core.network.contraction import Contraction, Labels, plan
from tlals_core.support.arrays import Array

_BATCH = 0
_CUT = 500  # the label of a cut bond's other half
_TWIN = 1000  # added to a bond's label in the second copy of a doubled network


@dataclass(frozen=True)
class Side:
    """A part of the network that meets a node at some of its axes.

    A node's normal matrix is the Kronecker product of its sides' Gram matrices, which are far
    smaller than it wherever the diagram branches.
    """

    axes: tuple[int, ...]
    members: list[int]

    def operands(self, nodes: Sequence[Array]) -> list[Array]:
        return [nodes[member] for member in self.members] * 2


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
        sides, left = [], set(range(len(self._nodes))) - {node}
        while left:
            members = sorted(self._diagram.reach(min(left), without_node=node))
            left -= set(members)
            held = {label for member in members for label in self._bonds[member]}
            axes = tuple(self._nodes[node].index(b) for b in self._bonds[node] if b in held)
            sides.append(Side(axes, members))
        return sides

    def gram(self, node: int, side: Side, axes: Sequence[int]) -> Contraction:
        """(a side's nodes, twice) -> their inner products along `axes`, twice.

        The side's other axes are summed over, which for a cycle is much cheaper than keeping them.
        """
        kept = tuple(self._nodes[node][axis] for axis in axes)
        shared = {*self._core, *self._nodes[node]} - set(kept)

        def twin(labels: Labels) -> Labels:
            return tuple(label if label in shared else label + _TWIN for label in labels)

        inputs = [self._nodes[member] for member in side.members]
        return plan([*inputs, *map(twin, inputs)], (*self._lead, *kept, *twin(kept)), self._sizes)

    def mode_gram(self, mode: int) -> Contraction:
        """(the nodes, twice) -> the Gram matrix of the core's unfolding, without the core."""
        inputs = _doubled(self._nodes, set(self._core) - {1 + mode})
        return plan(inputs, (1 + mode, 1 + mode + _TWIN), self._sizes)

    def terms(self, bond: int) -> Contraction:
        """(the nodes, twice) -> the core's squared norm with the bond fixed at each value."""
        label = self._label(bond)
        return plan(_doubled(self._nodes, {*self._core, label}), (label,), self._sizes)

    def across(self, bond: int, end: int) -> Contraction:
        """(a matrix, the nodes twice) -> the Gram matrix at one end of a bond that is cut.

        The matrix weighs the directions at the other end.
        """
        label, far = self._label(bond), self._diagram.bonds[bond].nodes[1 - end]
        nodes = list(self._nodes)
        nodes[far] = tuple(_CUT if n == label else n for n in nodes[far])
        sizes = self._sizes | dict.fromkeys((_CUT, _CUT + _TWIN), self._sizes[label])
        inputs = [(_CUT, _CUT + _TWIN), *_doubled(nodes, set(self._core))]
        return plan(inputs, (label, label + _TWIN), sizes)

    def surroundings(self, node: int, count: int) -> Contraction:
        """(`count` ones, the other nodes at so many entries) -> what each entry's `node` meets.

        A node at the entries has their axis in place of its legs, if it has any.
        """
        others = [
            (_BATCH, *bonds) if self._diagram.modes_of(other) else bonds
            for other, bonds in enumerate(self._bonds)
            if other != node
        ]
        sizes = self._sizes | {_BATCH: count}
        return plan([(_BATCH,), *others], (_BATCH, *self._bonds[node]), sizes)

    def _label(self, bond: int) -> int:
        return 1 + len(self._diagram.legs) + bond

    def _others(self, node: int) -> list[Labels]:
        return self._nodes[:node] + self._nodes[node + 1 :]


def _doubled(nodes: Sequence[Labels], shared: set[int]) -> list[Labels]:
    return [*nodes, *(tuple(n if n in shared else n + _TWIN for n in node) for node in nodes)]
