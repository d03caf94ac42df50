"""Sizes for a diagram's bonds and ranks that suit a parameter budget."""

import math
from bisect import bisect_right
from collections.abc import Callable

from tlals_core.diagram.graph import Diagram
from tlals_core.support.arrays import Shape

LARGEST_CHOSEN_BOND = 256
SCALE_STEPS = 64


def shrunk_to(diagram: Diagram, shape: Shape, budget: float) -> Diagram:
    """The diagram itself if it is within `budget`, or else scaled down to it."""
    fits = diagram.parameter_count(shape) <= budget
    return diagram if fits else scaled_to(diagram, shape, budget)


def scaled_to(diagram: Diagram, shape: Shape, budget: float) -> Diagram:
    """Scale the bonds, or a bare core's ranks, by up to 2, to the largest size within budget."""

    def build(step: int) -> Diagram:
        return without_useless_sizes(scaled(diagram, 2 * step / SCALE_STEPS).clipped_to(shape))

    return largest_within(build, SCALE_STEPS, shape, budget)


def scaled(diagram: Diagram, factor: float) -> Diagram:
    if diagram.bonds:
        return diagram.with_bond_sizes([max(round(b.size * factor), 1) for b in diagram.bonds])
    return diagram.with_ranks([max(round(rank * factor), 1) for rank in diagram.ranks])


def bonds_for_budget(diagram: Diagram, shape: Shape, budget: float) -> Diagram:
    """Give all bonds the largest common size within `budget`, but none a useless size."""
    ceilings = [_useful_size(diagram, bond) for bond in range(len(diagram.bonds))]
    return largest_within(
        lambda size: diagram.with_bond_sizes([min(size, most) for most in ceilings]),
        min(max(ceilings, default=1), LARGEST_CHOSEN_BOND),
        shape,
        budget,
    )


def topped_up(diagram: Diagram, shape: Shape, budget: float) -> Diagram:
    """Spend what is left of `budget` a step at a time, on the bonds or else on the ranks."""
    while True:
        sizes = [bond.size for bond in diagram.bonds] or list(diagram.ranks)
        resized = diagram.with_bond_sizes if diagram.bonds else diagram.with_ranks
        for smallest in sorted(range(len(sizes)), key=sizes.__getitem__):
            grown = resized([size + (at == smallest) for at, size in enumerate(sizes)])
            grown = without_useless_sizes(grown.clipped_to(shape))
            if diagram.parameter_count(shape) < grown.parameter_count(shape) <= budget:
                diagram = grown
                break
        else:
            return diagram


def without_useless_sizes(diagram: Diagram) -> Diagram:
    return diagram.with_bond_sizes(
        [min(bond.size, _useful_size(diagram, at)) for at, bond in enumerate(diagram.bonds)]
    )


def largest_within(
    build: Callable[[int], Diagram], steps: int, shape: Shape, budget: float
) -> Diagram:
    """The last of the growing `build(1)` … `build(steps)` within budget, or else the first."""
    fitting = bisect_right(
        range(1, steps + 1), budget, key=lambda step: build(step).parameter_count(shape)
    )
    return build(max(fitting, 1))


def _useful_size(diagram: Diagram, index: int) -> int:
    """A size beyond which the bond adds nothing that the ranks can show."""
    bond, everything = diagram.bonds[index], math.prod(diagram.ranks)
    if len(bond.nodes) > 2:
        return everything // max(diagram.ranks)
    side = diagram.reach(bond.nodes[0], without_bond=index)
    if bond.nodes[1] in side:
        # On a cycle, every cut crosses two bonds.
        return max(math.ceil(math.sqrt(everything / max(diagram.ranks))), 1)
    near = math.prod(leg.rank for leg in diagram.legs if leg.node in side)
    return min(near, everything // near)
