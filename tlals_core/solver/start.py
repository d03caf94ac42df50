"""The starting model: a low multilinear-rank fit, then nodes fitted loosely to its core."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh

from tlals_core.arrays import Array, mode_product, multiply_modes, unfold
from tlals_core.diagram import Diagram
from tlals_core.network import Model, other_nodes
from tlals_core.solver.observed import Observed
from tlals_core.wiring import Wiring

LOOSE_TOLERANCE = 1e-2
MAX_SWEEPS = 12
LONGEST_GRAM_SIDE = 1500


def start_from_observed(observed: Observed, diagram: Diagram, rng: np.random.Generator) -> Model:
    """The paper's start: a fit to the observed entries over p, with zeros in the gaps."""
    scaled = observed.values / observed.share
    factors = [
        _leading(unfold(scaled, mode), rank, rng, observed.share)
        for mode, rank in enumerate(diagram.ranks)
    ]
    return _wrap(scaled, factors, diagram, rng)


def start_from_guess(guess: Array, diagram: Diagram, rng: np.random.Generator) -> Model:
    factors = [_leading(unfold(guess, mode), r, rng) for mode, r in enumerate(diagram.ranks)]
    return _wrap(guess, factors, diagram, rng)


def fit_nodes(core: Array, diagram: Diagram, nodes: Sequence[Array], sweeps: int) -> list[Array]:
    """Alternating least squares against a fully known core, until the error levels off."""
    if len(nodes) == 1:
        return [core]
    wiring, nodes = Wiring(diagram), list(nodes)
    error = math.inf
    for _ in range(sweeps):
        for index, node in enumerate(nodes):
            others = other_nodes(nodes, index)
            gram = wiring.gram(index)(*others, *others)
            size = math.isqrt(gram.size)
            gram = gram.reshape(size, size)
            gram = gram + np.eye(size) * (1e-9 * np.trace(gram) / size + 1e-200)
            target = wiring.adjoint(index)(core, *others).reshape(-1, size)
            nodes[index] = np.linalg.solve(gram, target.T).T.reshape(node.shape)
        error, before = float(np.linalg.norm(wiring.core()(*nodes) - core)), error
        if before - error <= LOOSE_TOLERANCE * error:
            break
    return nodes


def random_nodes(diagram: Diagram, rng: np.random.Generator) -> list[Array]:
    shapes = [diagram.node_shape(node) for node in range(len(diagram.nodes))]
    return [rng.standard_normal(shape) / math.prod(shape) ** 0.25 for shape in shapes]


def _wrap(tensor: Array, factors: list[Array], diagram: Diagram, rng: np.random.Generator) -> Model:
    core = multiply_modes(tensor, [factor.T for factor in factors]).astype(float)
    # The core's energy is in its first slices, so the random nodes favour those too.
    nodes = random_nodes(diagram, rng)
    for mode, leg in enumerate(diagram.legs):
        energies = np.square(unfold(core, mode)).sum(axis=1)
        profile = np.diag(np.sqrt((energies + 1e-200) / (energies.mean() + 1e-200)))
        axis = diagram.modes_of(leg.node).index(mode)
        nodes[leg.node] = mode_product(nodes[leg.node], profile, axis)
    return Model(diagram, factors, fit_nodes(core, diagram, nodes, MAX_SWEEPS))


def _leading(matrix: Array, rank: int, rng: np.random.Generator, share: float = 1.0) -> Array:
    """The leading left singular vectors of a matrix of which `share` was sampled."""
    rows = len(matrix)
    if rows > LONGEST_GRAM_SIDE:
        basis = rng.standard_normal((rows, rank)).astype(matrix.dtype)
        for _ in range(4):
            basis = np.linalg.qr(matrix @ (matrix.T @ basis))[0]
        return basis
    gram = (matrix @ matrix.T).astype(float)
    # Sampling inflates the diagonal by 1 / share against the rest.
    gram[np.diag_indices(rows)] *= share
    return np.ascontiguousarray(eigh(gram, driver="evd")[1][:, : -rank - 1 : -1], matrix.dtype)
