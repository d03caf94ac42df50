"""The starting model: a low multilinear-rank fit, then nodes fitted loosely to its core."""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import eigh

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.network.wiring import Wiring
from tlals_core.solver.gauge import balanced
from tlals_core.solver.observed import Observed
from tlals_core.solver.partitions import Local, Partitions
from tlals_core.solver.sweep import sweep_nodes
from tlals_core.support.arrays import Array, mode_product, multiply_modes, unfold

LOOSE_TOLERANCE = 1e-2
MAX_SWEEPS = 8
LONGEST_GRAM_SIDE = 1500


def start_from_observed(observed: Observed, diagram: Diagram, rng: np.random.Generator) -> Model:
    """The paper's start: a fit to the observed entries over p, with zeros in the gaps."""
    scaled = observed.values / observed.share
    factors = [
        leading(unfold(scaled, mode), rank, rng, observed.share)
        for mode, rank in enumerate(diagram.ranks)
    ]
    return _wrap(scaled, factors, diagram, rng)


def start_from_guess(guess: Array, diagram: Diagram, rng: np.random.Generator) -> Model:
    factors = [leading(unfold(guess, mode), r, rng) for mode, r in enumerate(diagram.ranks)]
    return _wrap(guess, factors, diagram, rng)


def _fitted(model: Model, core: Array) -> Model:
    """Alternating least squares for the nodes against a known core, until the error levels off."""
    wiring, error = Wiring(model.diagram, batch=1), 2 * float(np.linalg.norm(core))
    for _ in range(MAX_SWEEPS):
        nodes = sweep_nodes(core[None], wiring, [node[None] for node in model.nodes], _divide)
        swept = balanced(replace(model, nodes=[node[0] for node in nodes]))
        # Measured in the working precision, in which too large a network can cancel badly.
        error, before = float(np.linalg.norm(swept.core() - core)), error
        if error <= before:
            model = swept
        if not before - error > LOOSE_TOLERANCE * error:
            break
    return model


def _divide(rows: Array, grams: Array) -> Array:
    gram = grams[0].copy()
    gram[np.diag_indices_from(gram)] += 1e-8 * np.trace(gram) / len(gram) + 1e-30
    return np.linalg.solve(gram, rows[0].T).T[None]


def random_nodes(diagram: Diagram, rng: np.random.Generator) -> list[Array]:
    """Random, but evenly spread along each axis: a lopsided start loses directions for good."""
    nodes = []
    for index in range(len(diagram.nodes)):
        node = rng.standard_normal(diagram.node_shape(index))
        for axis in range(node.ndim):
            left, values, _ = np.linalg.svd(unfold(node, axis), full_matrices=False)
            node = mode_product(node, left / values @ left.T, axis)
        nodes.append(node * node.size**0.25 / np.linalg.norm(node))
    return nodes


def _wrap(tensor: Array, factors: list[Array], diagram: Diagram, rng: np.random.Generator) -> Model:
    return around(multiply_modes(tensor, [f.T for f in factors]), factors, diagram, rng)


def around(core: Array, factors: list[Array], diagram: Diagram, rng: np.random.Generator) -> Model:
    """The diagram's nodes, fitted loosely to a core."""
    core = core.astype(float)
    if not diagram.bonds:
        return Model(diagram, factors, [core])
    # The core's energy is in its first slices, so the random nodes favour those too.
    nodes = random_nodes(diagram, rng)
    for mode, leg in enumerate(diagram.legs):
        energies = np.square(unfold(core, mode)).sum(axis=1)
        profile = np.diag(np.sqrt((energies + 1e-200) / (energies.mean() + 1e-200)))
        axis = diagram.modes_of(leg.node).index(mode)
        nodes[leg.node] = mode_product(nodes[leg.node], profile, axis)
    return _fitted(Model(diagram, factors, nodes), core)


def leading(matrix: Array, rank: int, rng: np.random.Generator, share: float = 1.0) -> Array:
    """The leading left singular vectors of a matrix of which `share` was sampled."""
    return leading_of_pieces(Local([matrix]), len(matrix), matrix.dtype, rank, rng, share)


def leading_of_pieces(
    pieces: Partitions,
    rows: int,
    dtype: DTypeLike,
    rank: int,
    rng: np.random.Generator,
    share: float,
) -> Array:
    """The same where each piece has some of the matrix's columns."""
    if rows > LONGEST_GRAM_SIDE:
        basis = rng.standard_normal((rows, rank)).astype(dtype)
        for _ in range(4):
            basis = np.linalg.qr(pieces.total(_gram_times, basis))[0]
        return basis
    gram = np.array(pieces.total(_gram), float)
    # Sampling inflates the diagonal by 1 / share against the rest.
    gram[np.diag_indices(rows)] *= share
    return np.ascontiguousarray(eigh(gram, driver="evd")[1][:, : -rank - 1 : -1], dtype)


def _gram(matrix: Array) -> Array:
    return np.asarray(matrix @ matrix.T)


def _gram_times(matrix: Array, basis: Array) -> Array:
    return np.asarray(matrix @ (matrix.T @ basis))
