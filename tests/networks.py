"""Random diagrams and models, and answers about them that do not come from the solver."""

import numpy as np
from hypothesis import strategies as st

from tlals_core import Bond, Diagram, Leg, Model, Node

IRREGULAR = Diagram(
    [Node()] * 4,
    [Bond((0, 1), 2), Bond((1, 2), 3), Bond((2, 0), 2), Bond((2, 3), 3)],
    [Leg(0, 4), Leg(0, 3), Leg(1, 4), Leg(3, 3)],
)


@st.composite
def diagrams_and_shapes(draw):
    """Any connected graph: nodes without legs, cycles, parallel and shared bonds."""
    count, size = draw(st.integers(1, 5)), st.integers(1, 3)
    node = st.integers(0, count - 1)
    bonds = [Bond((draw(st.integers(0, k - 1)), k), draw(size)) for k in range(1, count)]
    if count > 1:
        extra = st.lists(node, min_size=2, max_size=3, unique=True)
        bonds += [Bond(ends, draw(size)) for ends in draw(st.lists(extra, max_size=2))]
    shape = draw(st.lists(st.integers(1, 6), min_size=1, max_size=4))
    legs = [Leg(draw(node), draw(st.integers(1, 4))) for _ in shape]
    return Diagram([Node()] * count, bonds, legs), tuple(shape)


def random_model(diagram, shape, seed=0):
    rng = np.random.default_rng(seed)
    diagram = diagram.clipped_to(shape)
    factors = [
        np.linalg.qr(rng.standard_normal((size, rank)))[0]
        for size, rank in zip(shape, diagram.ranks, strict=True)
    ]
    nodes = [rng.standard_normal(diagram.node_shape(k)) for k in range(len(diagram.nodes))]
    return Model(diagram, factors, nodes)


def by_einsum(diagram, factors, nodes):
    order, operands = len(factors), []
    for mode, factor in enumerate(factors):
        operands += [factor, [mode, order + mode]]
    for k, node in enumerate(nodes):
        legs = [order + mode for mode, leg in enumerate(diagram.legs) if leg.node == k]
        bonds = [2 * order + at for at, bond in enumerate(diagram.bonds) if k in bond.nodes]
        operands += [node, legs + bonds]
    return np.einsum(*operands, range(order), optimize=("greedy", 10**7))


def design_matrix(linear_map, shape):
    units = np.eye(np.prod(shape, dtype=int)).reshape(-1, *shape)
    return np.stack([linear_map(unit) for unit in units], axis=1)


def hidden_error(tensor, filled, missing):
    return np.linalg.norm((filled - tensor)[missing]) / np.linalg.norm(tensor[missing])


def listed(model, count):
    """The indices and values of about so many distinct entries, and 500 other indices."""
    rng = np.random.default_rng(0)
    flat = rng.permutation(np.unique(rng.integers(np.prod(model.shape), size=count + 500)))
    indices = np.stack(np.unravel_index(flat, model.shape), axis=1)
    return indices[500:], model.at(indices[500:]), indices[:500]
