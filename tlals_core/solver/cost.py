"""What a diagram will cost, worked out before anything is allocated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tlals_core.diagram import Diagram
from tlals_core.diagram.idle import without_idle_nodes
from tlals_core.network.pointwise import widest
from tlals_core.network.wiring import Wiring
from tlals_core.solver.nodes import CG_STEPS, MAX_SWEEPS
from tlals_core.support.arrays import Shape
from tlals_core.support.errors import DiagramError

MAX_MEMORY = 8 * 10**9
MAX_WORK = 2 * 10**12
MAX_AXES = 48  # NumPy allows 64


@dataclass(frozen=True)
class Cost:
    """The parameter count, and estimates of the flops per iteration and the peak bytes."""

    parameters: int
    work: int
    memory: int

    @property
    def is_affordable(self) -> bool:
        return self.memory <= MAX_MEMORY and self.work <= MAX_WORK


def estimate_cost(diagram: Diagram, shape: Sequence[int], observed: int | None = None) -> Cost:
    """The cost of `complete` on a tensor of `shape` with so many `observed` entries, or all."""
    diagram, entries = diagram.clipped_to(shape), math.prod(shape)
    diagram.check_connected()
    observed = entries if observed is None else observed
    network = network_cost(diagram, 2 * CG_STEPS + 1, direct=False)
    start = network_cost(diagram, 1, direct=True)
    sweeps, order = MAX_SWEEPS if diagram.bonds else 1, len(shape)
    expansion = sum(
        2 * math.prod(diagram.ranks[: mode + 1]) * math.prod(shape[mode:]) for mode in range(order)
    )
    rows = sum(2 * observed * r**2 + n * r**3 for n, r in zip(shape, diagram.ranks, strict=True))
    expansions = order + sweeps * len(without_idle_nodes(diagram)[1]) * 2 * CG_STEPS
    return Cost(
        diagram.parameter_count(shape),
        rows + expansions * expansion + max(sweeps * network.work, start.work),
        48 * entries + 12 * (order + 2) * observed + max(network.memory, start.memory),
    )


def network_cost(diagram: Diagram, contractions: int, *, direct: bool) -> Cost:
    """One sweep over the nodes, with so many contractions of the core for each.

    A `direct` solve inverts each side's whole Gram matrix, not one for each bond.
    """
    wiring = Wiring(diagram)
    work = largest = parameters = 0
    for node in range(len(diagram.nodes)):
        size = math.prod(diagram.node_shape(node))
        parameters += size
        # Planning is slow and pointless for a node that could never be held.
        if 8 * size > MAX_MEMORY:
            return Cost(parameters, size, 8 * size)
        if not diagram.bonds or node not in without_idle_nodes(diagram)[1]:
            continue
        plans = [wiring.core(node), wiring.adjoint(node)]
        work += contractions * (plans[0].flops + plans[1].flops) // 2
        for side in wiring.sides(node):
            for axes in [side.axes] if direct else [(axis,) for axis in side.axes]:
                unknowns = math.prod(diagram.node_shape(node)[axis] for axis in axes)
                plans.append(wiring.gram(node, side, axes))
                # A flop of an eigendecomposition takes as long as many in a matrix product.
                work += plans[-1].flops + (1 if direct else 60) * unknowns**3
                work += 2 * contractions * size * unknowns
        largest = max(largest, *(plan.largest for plan in plans))
        if max(len(product.shape) for plan in plans for product in plan.products) > MAX_AXES:
            raise DiagramError("The diagram has too many bonds to contract: delete some.")
    return Cost(parameters, work, 8 * (10 * parameters + 3 * largest))


def affordable_cost(diagram: Diagram, shape: Shape, observed: int) -> Cost:
    """The estimate, or a DiagramError if it is beyond the limits."""
    cost = estimate_cost(diagram, shape, observed)
    if cost.is_affordable:
        return cost
    need = _need(cost)
    smallest = Diagram.preset("tucker", [1] * len(shape))
    if estimate_cost(smallest, shape, observed).memory > MAX_MEMORY:
        raise DiagramError(
            f"The tensor is too large for any diagram: this one needs {need}. "
            "Complete a part of the tensor at a time, or use complete_entries or a Dask array."
        )
    raise DiagramError(f"The diagram is too large: it needs {need}. {remedy(diagram, shape)}")


def listed_cost(diagram: Diagram, shape: Shape, count: int) -> Cost:
    """The cost of `complete_entries`, beyond the memory of the entries themselves."""
    diagram.check_connected()
    sizes = [math.prod(diagram.node_shape(node)) for node in range(len(diagram.nodes))]
    width = widest(diagram)
    if diagram.bonds and 8 * max(sizes) <= MAX_MEMORY:
        width = max(width, Wiring(diagram).surroundings(0, 1).largest)
    each = 2 * max(sizes) + 20 * len(sizes) * width
    grams = max(size * rank**2 for size, rank in zip(shape, diagram.ranks, strict=True))
    return Cost(
        diagram.parameter_count(shape),
        count * each * (len(shape) + len(sizes) * MAX_SWEEPS),
        8 * (5 * grams + 10 * sum(sizes) + 1000 * width),
    )


def check_listed_cost(diagram: Diagram, shape: Shape, count: int) -> None:
    """A long list may take its time, so the work is judged on at most a million entries."""
    cost = listed_cost(diagram, shape, min(count, 10**6))
    if not cost.is_affordable:
        advice = remedy(diagram, shape)
        raise DiagramError(f"The diagram is too large: it needs {_need(cost)}. {advice}")


def _need(cost: Cost) -> str:
    if cost.memory > MAX_MEMORY:
        return f"about {cost.memory / 1e9:,.3g} GB of memory (the limit is {MAX_MEMORY / 1e9:g} GB)"
    return f"about {cost.work:.1e} operations per iteration (the limit is {MAX_WORK:.0e})"


def remedy(diagram: Diagram, shape: Shape) -> str:
    diagram = diagram.clipped_to(shape)

    def weight(node: int) -> int:
        bonds = math.prod(diagram.bonds[bond].size for bond in diagram.bonds_of(node))
        return bonds * math.prod(diagram.node_shape(node))

    # A bond enters the cost squared or worse, a rank about once.
    node = max(range(len(diagram.nodes)), key=weight)
    choices = [
        (size**2, f"Lower the bond {diagram.bond_label(bond)}, now {size}.")
        for bond in diagram.bonds_of(node)
        for size in [diagram.bonds[bond].size]
    ] + [
        (rank, f"Lower the rank of mode {mode + 1}, now {rank}.")
        for mode, rank in enumerate(diagram.ranks)
    ]
    return max(choices, key=lambda choice: choice[0])[1]
