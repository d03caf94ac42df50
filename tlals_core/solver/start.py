"""The starting model: a low multilinear-rank fit, then nodes fitted loosely to its core."""

import math

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import eigh

from tlals_core.diagram import Diagram
from tlals_core.network.building import times
from tlals_core.network.model import Model
from tlals_core.solver.brisk import carried_on
from tlals_core.solver.gauge import balanced
from tlals_core.solver.observed import Observed
from tlals_core.solver.partitions import Local, Partitions
from tlals_core.solver.source import Source
from tlals_core.solver.sweep import fitted_once
from tlals_core.support.arrays import Array, mode_product, multiply_modes, unfold

LOOSE_TOLERANCE = 1e-2
MAX_SWEEPS = 6
BOOST = 3  # an exact sweep bears more momentum than a loose one
BELOW_NOISE = 0.8
LONGEST_GRAM_SIDE = 1500


def start_from_observed(observed: Observed, diagram: Diagram, rng: np.random.Generator) -> Model:
    """The paper's start: a fit to the observed entries over p, with zeros in the gaps."""
    scaled = observed.values / observed.share
    factors = [
        leading(unfold(scaled, mode), rank, rng, observed.share)
        for mode, rank in enumerate(diagram.ranks)
    ]
    return around_sampled(_core(scaled, factors), factors, diagram, rng, observed)


def around_sampled(
    core: Array,
    factors: list[Array],
    diagram: Diagram,
    rng: np.random.Generator,
    entries: Observed | Source,
) -> Model:
    """For a core made from the observed entries over p, which sampling has made noisy."""
    variance = (1 / entries.share - 1) * entries.norm**2 / entries.count
    return around(core, factors, diagram, rng, BELOW_NOISE * math.sqrt(variance * core.size))


def start_from_guess(guess: Array, diagram: Diagram, rng: np.random.Generator) -> Model:
    factors = [leading(unfold(guess, mode), r, rng) for mode, r in enumerate(diagram.ranks)]
    return around(_core(guess, factors), factors, diagram, rng)


def _fitted(model: Model, core: Array, noise: float) -> Model:
    """Sweeps against a known core, until the error levels off or is below the core's `noise`."""
    size = float(np.linalg.norm(core)) or 1.0
    target, error, earlier = (core / size).astype(model.factors[0].dtype), math.inf, model
    for sweep in range(MAX_SWEEPS):
        lead, earlier = carried_on(model, earlier, BOOST * max(sweep - 1, 0)), model
        swept = balanced(fitted_once(lead, target))
        # Measured in the working precision, in which too large a network can cancel badly.
        error, before = float(np.linalg.norm(swept.core() - target)), error
        if error <= before:
            model = swept
        if not before - error > LOOSE_TOLERANCE * error or error * size < noise:
            break
    return times(model, size)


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


def _core(tensor: Array, factors: list[Array]) -> Array:
    return multiply_modes(tensor, [factor.T for factor in factors])


def around(
    core: Array,
    factors: list[Array],
    diagram: Diagram,
    rng: np.random.Generator,
    noise: float = 0.0,
) -> Model:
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
    return _fitted(Model(diagram, factors, nodes), core, noise)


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
