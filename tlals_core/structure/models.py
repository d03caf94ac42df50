"""From a network that was fitted to a sample, to a model of the whole array."""

import numpy as np

from tlals_core.diagram import Bond, Diagram, Leg, Node
from tlals_core.network.building import times
from tlals_core.network.model import Model
from tlals_core.solver.joint.tensors import Tensor
from tlals_core.structure.rewiring import Tidy
from tlals_core.support.arrays import Array


def as_model(tidy: Tidy, scale: float) -> Model:
    """Each mode's factor is split off, and parts that nothing joins get bonds of size 1."""
    network = tidy.network
    tensors, factors = dict(enumerate(network.tensors)), dict[int, Array]()
    for index, tensor in enumerate(network.tensors):
        if (mode := network.mode_of(tensor)) is None:
            continue
        weighted = tensor.scaled(tidy.roots(tensor.labels)).matrix([mode])
        factors[mode] = np.linalg.svd(weighted, full_matrices=False)[0][:, : tidy.ranks[mode]]
        tensors[index] = tensor.times(mode, factors[mode].T)
    for index, tensor in enumerate(network.tensors):
        if network.is_leaf(tensor) or len(tensor.labels) == 1:
            others = [k for k in tensors if k != index]
            near = [k for k in others if tensor.labels[-1] in tensors[k].labels] or others[-1:]
            if near:
                tensors[near[0]] = tensors[near[0]].joined(tensors.pop(index))
    nodes = [tensor.in_order() for tensor in tensors.values()]
    diagram = _diagram(nodes, network.order)
    arrays = [node.array for node in nodes]
    while loose := set(range(len(nodes))) - diagram.reach(0):
        ends = 0, min(loose)
        diagram = Diagram(diagram.nodes, [*diagram.bonds, Bond(ends, 1)], diagram.legs)
        arrays = [array[..., None] if k in ends else array for k, array in enumerate(arrays)]
    arrays = [np.ascontiguousarray(array) for array in arrays]
    return times(Model(diagram, [factors[mode] for mode in range(network.order)], arrays), scale)


def _diagram(nodes: list[Tensor], order: int) -> Diagram:
    ends: dict[int, list[int]] = {}
    for index, node in enumerate(nodes):
        for label in node.labels:
            ends.setdefault(label, []).append(index)
    parts = [(tuple(ends[label]), nodes[ends[label][0]].size(label)) for label in sorted(ends)]
    legs = [Leg(holder, rank) for (holder,), rank in parts[:order]]
    return Diagram([Node()] * len(nodes), [Bond(*part) for part in parts[order:]], legs)
