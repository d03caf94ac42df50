"""Any diagram at a given number of parameters, with its wiring and proportions kept."""

import math
from bisect import bisect_right

import numpy as np

from tlals_core.diagram.graph import Diagram
from tlals_core.diagram.parts import MAX_SIZE
from tlals_core.diagram.sizing import without_useless_sizes
from tlals_core.support.arrays import Array, Shape

TOLERANCE = 0.01  # of the budget: sizes are whole numbers
STEPS_PER_DOUBLING = 200
DOUBLINGS = 12
SHORT_MODE = 4  # one as short as colour loses too much with each rank
MOST_NUDGES = 16
FINE_NUDGES = 3
BEAM = 150


def meets(diagram: Diagram, shape: Shape, budget: int) -> bool:
    return abs(diagram.parameter_count(shape) - budget) <= TOLERANCE * budget


def resized(diagram: Diagram, shape: Shape, budget: int) -> Diagram:
    """Scaled to just under `budget`, if it can be. No size is raised beyond what it can use."""
    diagram = diagram.clipped_to(shape)
    sizes, count = _sizes(diagram), len(shape)
    ceilings = _sizes(_useful(diagram.with_bond_sizes([MAX_SIZE] * len(diagram.bonds))))
    bonds = list(range(count, len(sizes)))
    reduced = [mode for mode in range(count) if sizes[mode] < shape[mode]]
    long = [mode for mode in range(count) if mode in reduced or shape[mode] > SHORT_MODE]
    tight = [at for at in bonds if sizes[at] < ceilings[at]] if bonds else reduced
    # The sizes that already do the compressing change first, and others only if they must.
    for chosen, halvings in (
        (tight, 1),
        (bonds, DOUBLINGS),
        (bonds + long, DOUBLINGS),
        (list(range(len(sizes))), DOUBLINGS),
    ):
        diagram, is_in_reach = _scaled(diagram, shape, budget, chosen, halvings)
        if is_in_reach:
            break
    return diagram


def matched(diagram: Diagram, shape: Shape, budget: int) -> Diagram:
    """As near to `budget` as was found: `resized`, then with a few sizes nudged by one."""
    start = resized(diagram, shape, budget)
    # A lowered full rank can cost more than the whole topology gains, so it is the last resort.
    gentle = _nudged(start, shape, budget, keeps_full_ranks=True)
    if meets(gentle, shape, budget):
        return gentle
    bent = _nudged(start, shape, budget, keeps_full_ranks=False)
    return bent if meets(bent, shape, budget) else gentle


def _nudged(diagram: Diagram, shape: Shape, budget: int, keeps_full_ranks: bool) -> Diagram:
    def miss(candidate: Diagram) -> int:
        return abs(candidate.parameter_count(shape) - budget)

    best = diagram
    origin = np.array([_sizes(diagram)])
    most = np.array([*shape, *[MAX_SIZE] * len(diagram.bonds)])
    is_rank = np.arange(len(most)) < len(shape)
    is_full = origin[0] == most
    least = np.where((most <= SHORT_MODE) | (is_full & keeps_full_ranks), origin[0], 1)
    weights = np.where(is_full, 12, np.where(is_rank, 4, 1))  # full ranks tell most
    nudges = np.vstack([np.eye(len(most), dtype=int), -np.eye(len(most), dtype=int)])
    beam, seen = origin, {tuple(origin[0])}
    for count in range(MOST_NUDGES):
        # A closer aim would bend a bare core, or any diagram if it took many nudges.
        near_enough = budget * TOLERANCE / (2 if diagram.bonds and count < FINE_NUDGES else 1)
        if miss(best) <= near_enough or not len(beam):
            break
        sizes = np.unique((beam[:, None] + nudges).reshape(-1, len(most)), axis=0)
        sizes = sizes[((sizes >= least) & (sizes <= most)).all(axis=1)]
        nodes = _node_sizes(diagram, sizes)
        ranks = sizes[:, is_rank]
        misses = np.abs(nodes.sum(axis=1) + ranks @ np.array(shape, float) - budget)
        # Those with a rank above the rest of its node would crowd the useful ones out.
        is_padded = (ranks**2 > nodes[:, [leg.node for leg in diagram.legs]]).any(axis=1)
        change = np.abs(np.log(sizes / origin)) @ weights
        order = np.lexsort((change, np.maximum(misses, near_enough), is_padded))
        kept = [row for at in order if (row := tuple(sizes[at])) not in seen][:BEAM]
        seen.update(kept)
        beam = np.array(kept)
        candidates = (_with_sizes(diagram, [int(size) for size in row]) for row in kept)
        best = min(best, next((c for c in candidates if c == _useful(c)), best), key=miss)
    return best


def _scaled(
    diagram: Diagram, shape: Shape, budget: int, chosen: list[int], halvings: int
) -> tuple[Diagram, bool]:
    """With the `chosen` sizes scaled, and whether `budget` lies within what they can reach."""

    def build(step: int) -> Diagram:
        factor = 2 ** (step / STEPS_PER_DOUBLING)
        sizes = [
            min(max(round(size * factor), 1), MAX_SIZE) if at in chosen else size
            for at, size in enumerate(_sizes(diagram))
        ]
        return _useful(_with_sizes(diagram, sizes).clipped_to(shape))

    steps = range(-halvings * STEPS_PER_DOUBLING, DOUBLINGS * STEPS_PER_DOUBLING + 1)
    fitting = bisect_right(steps, budget, key=lambda step: build(step).parameter_count(shape))
    return build(steps[max(fitting, 1) - 1]), 0 < fitting < len(steps)


def _useful(diagram: Diagram) -> Diagram:
    """Without sizes that would only pad the count: a rank is at most the rest of its node."""
    diagram = without_useless_sizes(diagram)
    return diagram.with_ranks(
        [min(leg.rank, math.prod(diagram.node_shape(leg.node)) // leg.rank) for leg in diagram.legs]
    )


def _sizes(diagram: Diagram) -> list[int]:
    return [*diagram.ranks, *(bond.size for bond in diagram.bonds)]


def _with_sizes(diagram: Diagram, sizes: list[int]) -> Diagram:
    count = len(diagram.legs)
    return diagram.with_ranks(sizes[:count]).with_bond_sizes(sizes[count:])


def _node_sizes(diagram: Diagram, sizes: Array) -> Array:
    """How many numbers each node holds, for each row of `sizes`."""
    axes = (
        diagram.modes_of(node) + [len(diagram.legs) + bond for bond in diagram.bonds_of(node)]
        for node in range(len(diagram.nodes))
    )
    return np.column_stack([sizes[:, own].prod(axis=1, dtype=float) for own in axes])
