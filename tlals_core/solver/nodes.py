"""Step 2: least squares for the nodes on the observed entries, one node at a time."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tlals_core.network.model import Model, other_nodes, with_node
from tlals_core.network.wiring import Wiring
from tlals_core.solver.gauge import balanced
from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array, mode_product, multiply_modes, unfold

CG_STEPS = 4
MAX_SWEEPS = 2
SETTLED = 0.1  # a sweep that moves the core less than this share of the misfit is the last
PRIOR_FLOOR = 0.1


def update_nodes(model: Model, observed: Observed, noise: float, relaxation: float) -> Model:
    core = model.core()
    misfit = observed.misfit(multiply_modes(core, model.factors))
    if len(model.nodes) == 1:
        # Over-relaxation means that progress is slow, and then a closer solve pays too.
        steps = CG_STEPS if relaxation == 1 else 3 * CG_STEPS
        return update_node(model, observed, 0, misfit, noise, relaxation, steps)
    for sweep in range(1, MAX_SWEEPS + 1):
        for index in range(len(model.nodes)):
            model = update_node(model, observed, index, misfit, noise, relaxation)
        model = balanced(model)
        if sweep == MAX_SWEEPS:
            break
        core, before = model.core(), core
        moved = np.linalg.norm(core - before) * math.sqrt(observed.share)
        if moved <= SETTLED * np.linalg.norm(misfit):
            break
    return model


def update_node(
    model: Model,
    observed: Observed,
    index: int,
    misfit: Array,
    noise: float,
    relaxation: float = 1.0,
    steps: int = CG_STEPS,
) -> Model:
    """Improve one node by conjugate gradients, and keep `misfit` up to date in place."""
    wiring, node = Wiring(model.diagram), model.nodes[index]
    others = other_nodes(model.nodes, index)
    dtype = misfit.dtype
    working = [other.astype(dtype, copy=False) for other in others]
    to_core = wiring.core(index).given(*working)
    from_core = wiring.adjoint(index).given(*working)
    transposed = [factor.T for factor in model.factors]
    bases, coordinates = _whitened(wiring, model.nodes, index, float(np.finfo(dtype).eps))

    def to_node(step: Array) -> Array:
        for axis, basis in bases.items():
            step = mode_product(step, basis, axis)
        return step

    def forward(step: Array) -> Array:
        core = np.ascontiguousarray(to_core(to_node(step).astype(dtype, copy=False)))
        tensor = multiply_modes(core, model.factors)
        tensor *= observed.weights
        return tensor

    def backward(tensor: Array) -> Array:
        pulled = from_core(multiply_modes(tensor, transposed))
        for axis, basis in bases.items():
            pulled = mode_product(pulled, basis.T, axis)
        return pulled

    ridge = _ridge(coordinates, noise, observed.share)
    left = misfit.copy()
    step = _conjugate_gradients(
        forward, backward, left, ridge, coordinates, observed.share + ridge, steps
    )
    misfit += relaxation * (left - misfit)
    return with_node(model, index, node + relaxation * to_node(step))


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
            energies, axes = np.linalg.eigh(marginal * (len(marginal) / size / mean))
            kept = energies > max(precision, 1e-13)
            roots = np.sqrt(np.where(kept, energies, 1.0)) * mean ** (0.5 / count)
            bases[axis] = axes * (kept / roots)
            coordinates = mode_product(coordinates, (axes * (kept * roots)).T, axis)
    for axis in bases:
        slices = unfold(coordinates, axis)
        turn = np.linalg.eigh(slices @ slices.T)[1]
        bases[axis] = bases[axis] @ turn
        coordinates = mode_product(coordinates, turn.T, axis)
    return bases, coordinates


def _ridge(coordinates: Array, noise: float, share: float) -> Array:
    """Noise over a prior variance for each entry, fitted as a product of one profile per axis."""
    if noise == 0:
        return np.zeros(())
    # The floor lets a direction that has been shrunk away grow back.
    energy = coordinates**2 + PRIOR_FLOOR * noise / share
    axes, variance = range(energy.ndim), np.ones(())
    for axis in [*axes, *axes]:
        rest = tuple(other for other in axes if other != axis)
        variance = variance * (energy / variance).mean(rest, keepdims=True)
    return noise / (variance + PRIOR_FLOOR**2 * noise / share)


def _conjugate_gradients(
    forward: Callable[[Array], Array],
    backward: Callable[[Array], Array],
    misfit: Array,
    ridge: Array,
    current: Array,
    diagonal: Array,
    steps: int,
) -> Array:
    """The step that lowers |misfit − forward(step)|² + Σ ridge · (current + step)²."""
    step, direction, previous = np.zeros(current.shape), np.zeros(current.shape), math.inf
    negligible = float(np.finfo(misfit.dtype).eps * np.linalg.norm(misfit)) ** 2 + 1e-60
    for _ in range(steps):
        gradient = backward(misfit) - ridge * (current + step)
        scaled = gradient / diagonal
        progress = float(np.vdot(gradient, scaled))
        if progress <= negligible:
            break
        # Where the preconditioner is exact, one step does it all.
        negligible = max(negligible, progress * 0.1**steps)
        direction = scaled + progress / previous * direction
        change = forward(direction)
        curvature = float(np.vdot(change, change) + np.vdot(direction, ridge * direction))
        if curvature <= 0:
            break
        length = float(np.vdot(gradient, direction)) / curvature
        step += length * direction
        change *= length
        misfit -= change
        previous = progress
    return step
