"""Models made from a tensor or from another model."""

import math
from collections.abc import Sequence

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model, with_factor, with_node
from tlals_core.network.weights import bond_directions
from tlals_core.support.arrays import Array, Shape, mode_product, unfold

FAINT = 0.01


def in_full(tensor: Array) -> Model:
    """The higher-order SVD, with each factor's strongest direction first."""
    core, factors = tensor.astype(float), []
    for mode in range(tensor.ndim):
        slices = unfold(core, mode)
        basis = None
        if len(slices) > slices.shape[1]:
            basis, slices = np.linalg.qr(slices)
        axes = np.linalg.eigh(slices @ slices.T)[1][:, ::-1]
        factors.append(np.ascontiguousarray(axes if basis is None else basis @ axes))
        core = mode_product(core, factors[-1].T, mode)
    return Model(Diagram.preset("tucker", core.shape), factors, [np.ascontiguousarray(core)])


def zero_model(shape: Shape) -> Model:
    factors = [np.full((size, 1), size**-0.5) for size in shape]
    return Model(Diagram.preset("tucker", [1] * len(shape)), factors, [np.zeros([1] * len(shape))])


def drawn_at_random(diagram: Diagram, shape: Shape, rng: np.random.Generator) -> Model:
    """Normal nodes in a random wrapper, scaled so that the tensor's mean square is 1."""
    diagram = diagram.clipped_to(shape)
    pairs = zip(shape, diagram.ranks, strict=True)
    factors = [np.linalg.qr(rng.standard_normal(sizes))[0] for sizes in pairs]
    nodes = [rng.standard_normal(diagram.node_shape(k)) for k in range(len(diagram.nodes))]
    model = Model(diagram, factors, nodes)
    return times(model, math.prod(shape) ** 0.5 / float(np.linalg.norm(model.core())))


def times(model: Model, number: float) -> Model:
    return with_node(model, 0, model.nodes[0] * number)


def with_rows_scaled(model: Model, mode: int, scales: Array) -> Model:
    return with_factor(model, mode, *np.linalg.qr(scales[:, None] * model.factors[mode]))


def plus_outer_product(model: Model, vectors: Sequence[Array]) -> Model:
    """Every bond grows by 1, and so does every rank that is not yet full."""
    diagram = model.diagram.with_ranks([rank + 1 for rank in model.ranks])
    diagram = diagram.with_bond_sizes([bond.size + 1 for bond in diagram.bonds])
    nodes = [np.pad(node, (0, 1)) for node in model.nodes]
    for node in nodes:
        node[(-1,) * node.ndim] = 1
    factors = [np.column_stack(pair) for pair in zip(model.factors, vectors, strict=True)]
    grown = Model(diagram, factors, nodes)
    for mode, factor in enumerate(factors):
        grown = with_factor(grown, mode, *np.linalg.qr(factor))
    return grown


def with_bond_cut(model: Model, bond: int, least: float) -> Model:
    """Without the bond's directions that weigh less than `least`, but for its strongest."""
    diagram, nodes = model.diagram, list(model.nodes)
    found, sizes = bond_directions(diagram, nodes, bond), [one.size for one in diagram.bonds]
    kept = max(int(np.count_nonzero(found.weights >= least)), 1)
    if kept == sizes[bond]:
        return model
    for node, turn in zip(diagram.bonds[bond].nodes, found.turns, strict=True):
        axis = len(diagram.modes_of(node)) + diagram.bonds_of(node).index(bond)
        nodes[node] = mode_product(nodes[node], turn[:kept], axis)
    sizes[bond] = kept
    return Model(diagram.with_bond_sizes(sizes), model.factors, nodes)


def enlarged(
    model: Model, diagram: Diagram, rng: np.random.Generator, leads: Sequence[Array] = ()
) -> Model:
    """The same network at the diagram's larger sizes. New directions begin faint.

    They are random, or else the first columns of each mode's `leads`.
    """
    factors, nodes = [], []
    for mode, (factor, rank) in enumerate(zip(model.factors, diagram.ranks, strict=True)):
        more = rank - factor.shape[1]
        spare = leads[mode][:, :more] if leads else rng.standard_normal((len(factor), more))
        added = np.linalg.qr(np.hstack([factor, spare]))[0][:, factor.shape[1] :]
        factors.append(np.hstack([factor, added]))
    for index, old in enumerate(model.nodes):
        node = rng.standard_normal(diagram.node_shape(index))
        node *= FAINT * np.linalg.norm(old) / np.linalg.norm(node)
        node[tuple(map(slice, old.shape))] = old
        nodes.append(node)
    return Model(diagram, factors, nodes)
