"""Step 2: least squares for the nodes on the observed entries, one node at a time."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from tlals_core.diagram.idle import without_idle_nodes
from tlals_core.network.model import Model, with_node
from tlals_core.network.wiring import Wiring
from tlals_core.solver.gauge import balanced
from tlals_core.solver.source import Misfit, Source
from tlals_core.support.arrays import Array, mode_product, unfold

CG_STEPS = 4
CLOSE_STEPS = 12
CG_TOLERANCE = 1e-4  # of the first squared gradient
MAX_SWEEPS = 2
SETTLED = 0.1  # a sweep that moves the core less than this share of the misfit is the last
PRIOR_FLOOR = 0.1

# (a node's coordinates where the rest of the network is orthonormal, the way back) -> their ridge
NodePrior = Callable[[Array, Callable[[Array], Array]], Array]


def update_nodes(
    model: Model, source: Source, noise: float, relaxation: float, is_slow: bool
) -> Model:
    misfit = source.misfit(model)
    # Where progress is slow, a closer solve of a lone node pays too.
    steps = CG_STEPS if model.diagram.bonds else CLOSE_STEPS if is_slow else CG_STEPS - 1
    for _ in range(MAX_SWEEPS if len(model.nodes) > 1 else 1):
        model, moved = swept(model, misfit, source.share, noise, relaxation, steps)
        if moved <= SETTLED**2 * misfit.squares:
            break
    return model


def swept(
    model: Model,
    misfit: Misfit,
    share: float,
    noise: float,
    relaxation: float = 1.0,
    steps: int = CG_STEPS,
    tolerance: float = CG_TOLERANCE,
) -> tuple[Model, float]:
    """Each node once, except those whose neighbour can do all that they can."""
    moved = 0.0
    for index in without_idle_nodes(model.diagram)[1]:
        model, squares = update_node(
            model, misfit, index, share, noise, relaxation, steps, tolerance
        )
        moved += squares
    return balanced(model), moved


def update_node(
    model: Model,
    misfit: Misfit,
    index: int,
    share: float,
    noise: float,
    relaxation: float = 1.0,
    steps: int = CG_STEPS,
    tolerance: float = CG_TOLERANCE,
    prior: NodePrior | None = None,
) -> tuple[Model, float]:
    """Improve one node by conjugate gradients. Also returns how far the fit moved, squared."""
    precision = float(np.finfo(model.factors[0].dtype).eps)
    bases, coordinates = _whitened(Wiring(model.diagram), model.nodes, index, precision)

    def to_node(step: Array) -> Array:
        for axis, basis in bases.items():
            step = mode_product(step, basis, axis)
        return step

    def from_node(pulled: Array) -> Array:
        for axis, basis in bases.items():
            pulled = mode_product(pulled, basis.T, axis)
        return pulled

    ridge = prior(coordinates, to_node) if prior else _ridge(coordinates, noise, share)
    gradient = from_node(misfit.gradient(model, index)) - ridge * coordinates
    step, moved = _conjugate_gradients(
        lambda direction: from_node(misfit.curvature(to_node(direction))),
        lambda length: misfit.advance(relaxation * length),
        gradient,
        ridge,
        share + ridge,
        max(steps, CLOSE_STEPS) if misfit.is_cheap else steps,
        tolerance,
        precision**2 * misfit.squares + 1e-60,
    )
    node = model.nodes[index] + relaxation * to_node(step)
    return with_node(model, index, node), relaxation**2 * moved


def _whitened(
    wiring: Wiring, nodes: Sequence[Array], index: int, precision: float
) -> tuple[dict[int, Array], Array]:
    """A basis for each bond axis, and the node's coordinates in those bases.

    There the rest of the network is orthonormal (exactly for a tree, nearly for a cycle), and the
    node's energy is sorted by direction, so both the preconditioner and the ridge are diagonal.
    """
    bases, coordinates = {}, nodes[index]
    for side in wiring.sides(index):
        count, size = len(side.axes), math.prod(coordinates.shape[axis] for axis in side.axes)
        for axis in side.axes:
            marginal = wiring.gram(index, side, [axis])(*side.operands(nodes))
            mean = max(float(np.trace(marginal)) / size, 1e-100)
            gram = marginal * (len(marginal) / size / mean)
            bases[axis], root = _whitening(gram, max(precision, 1e-13), mean ** (0.5 / count))
            coordinates = mode_product(coordinates, root.T, axis)
    for axis in bases:
        turn = _by_energy(unfold(coordinates, axis))
        bases[axis] = bases[axis] @ turn
        coordinates = mode_product(coordinates, turn.T, axis)
    return bases, coordinates


def _whitening(gram: Array, floor: float, scale: float) -> tuple[Array, Array]:
    """A basis in which `gram` times `scale` squared is the identity, and its dual.

    Directions with less energy than `floor` are left out. Without any, Cholesky is far quicker.
    """
    root, failed = dpotrf(gram, lower=True)
    if not failed:
        inverse = dtrtri(root, lower=True)[0]
        if floor * np.vdot(inverse, inverse) < 1:
            return inverse.T / scale, root * scale
    energies, axes = np.linalg.eigh(gram)
    kept = energies > floor
    roots = np.sqrt(np.where(kept, energies, 1.0)) * scale
    return axes * (kept / roots), axes * (kept * roots)


def _by_energy(slices: Array) -> Array:
    """An orthogonal matrix that holds the left singular vectors."""
    if len(slices) > 2 * slices.shape[1]:
        return np.asarray(np.linalg.svd(slices)[0])
    return np.asarray(np.linalg.eigh(slices @ slices.T)[1])


def _ridge(coordinates: Array, noise: float, share: float) -> Array:
    """Noise over a prior variance for each entry, fitted as a product of one profile per axis."""
    if noise == 0:
        return np.zeros(())
    # The floor lets a direction that has been shrunk away grow back.
    variance = separable(coordinates**2 + PRIOR_FLOOR * noise / share)
    return noise / (variance + PRIOR_FLOOR**2 * noise / share)


def separable(energy: Array) -> Array:
    """The likeliest variances for these squares, as a product of one profile per axis."""
    axes, variance = range(energy.ndim), np.ones(())
    for axis in [*axes, *axes]:
        rest = tuple(other for other in axes if other != axis)
        variance = variance * (energy / variance).mean(rest, keepdims=True)
    return variance


def _conjugate_gradients(
    curvature: Callable[[Array], Array],
    advance: Callable[[float], None],
    gradient: Array,
    ridge: Array,
    diagonal: Array,
    steps: int,
    tolerance: float,
    negligible: float,
) -> tuple[Array, float]:
    """Towards the step for which curvature(step) + ridge · step = gradient; and the gain."""
    step, direction, previous = np.zeros(gradient.shape), np.zeros(gradient.shape), math.inf
    gain = 0.0
    for _ in range(steps):
        scaled = gradient / diagonal
        progress = float(np.vdot(gradient, scaled))
        if progress <= negligible:
            break
        # Where the preconditioner is exact, one step does it all.
        negligible = max(negligible, progress * tolerance)
        direction = scaled + progress / previous * direction
        change = curvature(direction) + ridge * direction
        bend = float(np.vdot(direction, change))
        if bend <= 0:
            break
        length = float(np.vdot(gradient, direction)) / bend
        step += length * direction
        gradient = gradient - length * change
        advance(length)
        gain, previous = gain + length**2 * bend, progress
    return step, gain
