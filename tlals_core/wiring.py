"""The contractions that a diagram calls for."""

from tlals_core.contraction import Contraction, Labels, plan
from tlals_core.diagram import Diagram

_BATCH = 0
_TWIN = 1000  # added to a bond's label in the second copy of a doubled network


class Wiring:
    """Plans for one diagram. With `batch`, every array has a leading axis of that length."""

    def __init__(self, diagram: Diagram, batch: int | None = None) -> None:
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

    def gram(self, node: int) -> Contraction:
        """(the other nodes, twice) -> their inner products over the node's bonds, twice."""

        def twin(labels: Labels) -> Labels:
            return tuple(label if label in self._core else label + _TWIN for label in labels)

        others, bonds = self._others(node), self._bonds[node]
        output = (*self._lead, *bonds, *twin(bonds))
        return plan([*others, *map(twin, others)], output, self._sizes)

    def _others(self, node: int) -> list[Labels]:
        return self._nodes[:node] + self._nodes[node + 1 :]
