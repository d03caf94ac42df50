"""A way out when alternating least squares is trapped, as it often is on cycles and on CP.

A free core has no such traps. If one fits far better than the network does, the nodes are fitted
to it afresh, all at once, from several random starts. That is affordable only for small networks.
Where too little is observed for a free core, `joint/regrowth.py` takes over.
"""

import math
from collections.abc import Sequence

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model, other_nodes, with_factor
from tlals_core.network.wiring import Wiring
from tlals_core.solver.start import random_nodes
from tlals_core.support.arrays import Array, mode_product, unfold

MAX_STEP_WORK = 3e8
STARTS = 12
STEPS = 120
EXACT = 1e-3


def can_escape(diagram: Diagram, observed: int) -> bool:
    unknowns = sum(math.prod(diagram.node_shape(node)) for node in range(len(diagram.nodes)))
    core = math.prod(diagram.ranks)
    return bool(diagram.bonds) and 2 * core <= observed and core * unknowns**2 <= MAX_STEP_WORK


def rewired(free: Model, diagram: Diagram, rng: np.random.Generator) -> Model:
    """A model on `diagram` that is as close as can be found to the Tucker model `free`."""
    diagram = diagram.with_ranks(free.ranks)
    # With the spread of each mode's singular values taken out, the fit is far better conditioned.
    core, roots = free.core().astype(float), []
    for mode in range(core.ndim):
        energies, axes = np.linalg.eigh(unfold(core, mode) @ unfold(core, mode).T)
        values = np.sqrt(np.abs(energies) + 4e-4 * energies[-1])
        roots.append(axes * values)
        core = mode_product(core, (axes / values).T, mode)
    size = np.linalg.norm(core)
    fits = []
    for _ in range(STARTS):
        fits.append(_levenberg_marquardt(core / size, diagram, random_nodes(diagram, rng)))
        if fits[-1][0] < EXACT:
            break
    nodes = min(fits, key=lambda fit: fit[0])[1]
    model = Model(diagram, free.factors, [nodes[0] * size, *nodes[1:]])
    for mode, root in enumerate(roots):
        model = with_factor(model, mode, free.factors[mode], root)
    return model


def _levenberg_marquardt(
    core: Array, diagram: Diagram, nodes: Sequence[Array]
) -> tuple[float, Sequence[Array]]:
    contract = Wiring(diagram).core()
    shrink = np.linalg.norm(contract(*nodes)) ** (-1 / len(nodes))
    nodes = [node * shrink for node in nodes]
    ends = np.cumsum([node.size for node in nodes])[:-1]
    misfit, damping = np.ravel(core - contract(*nodes)), 1.0
    errors = [float(np.linalg.norm(misfit))]
    for _ in range(STEPS):
        jacobian = np.concatenate([_derivatives(diagram, nodes, k) for k in range(len(nodes))])
        gram = jacobian @ jacobian.T
        gram[np.diag_indices_from(gram)] += damping * np.trace(gram) / len(gram)
        steps = np.split(np.linalg.solve(gram, jacobian @ misfit), ends)
        moved = [node + step.reshape(node.shape) for node, step in zip(nodes, steps, strict=True)]
        tried = np.ravel(core - contract(*moved))
        if np.linalg.norm(tried) < errors[-1]:
            nodes, misfit, damping = moved, tried, max(damping / 2, 1e-9)
        else:
            damping *= 4
        errors.append(float(np.linalg.norm(misfit)))
        if errors[-1] < EXACT / 10 or (len(errors) > 15 and errors[-1] > 0.98 * errors[-12]):
            break
    return errors[-1], nodes


def _derivatives(diagram: Diagram, nodes: Sequence[Array], index: int) -> Array:
    """The core's derivative by each entry of one node, one to a row."""
    size = nodes[index].size
    units = np.eye(size).reshape(size, *nodes[index].shape)
    others = [np.broadcast_to(node, (size, *node.shape)) for node in other_nodes(nodes, index)]
    return Wiring(diagram, size).core(index)(units, *others).reshape(size, -1)
