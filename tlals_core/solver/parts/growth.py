"""Sizes for data in parts, where none are given: begin small, and grow while that helps."""

import math
from collections.abc import Callable

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.graph import preset
from tlals_core.diagram.sizing import without_useless_sizes
from tlals_core.network.model import Model
from tlals_core.solver.loop import Iterate, Options
from tlals_core.solver.parts.parted import Parted
from tlals_core.solver.progress import StopReason

PARAMETER_SHARE = 0.5  # of the entries
MOST_WORK = 5 * 10**10  # in an iteration, unless the first diagram needs more
GROWTH = 1.4
LEVELLED = 0.85  # the residual over that of two iterations before
WORTHWHILE = 0.97
FEWEST_ITERATIONS = 3
STRIKES = 2

# (the step, its held-back error) -> whether to stop
Watcher = Callable[[Iterate, float], object]


def first_diagram(kind: str, source: Parted) -> Diagram:
    ranks = source.first_ranks()
    while True:
        diagram = without_useless_sizes(preset(kind, ranks, max(ranks)).clipped_to(source.shape))
        if max(ranks) == 1 or _fits(diagram, source, MOST_WORK):
            return diagram
        ranks = [min(rank, max(ranks) - 1) for rank in ranks]


def grow(
    diagram: Diagram,
    source: Parted,
    held: Parted,
    options: Options,
    rng: np.random.Generator,
    watcher: Watcher,
) -> tuple[Model, float, StopReason]:
    """The model that predicts `held` best, its relative error there, and why the search ended."""
    model, best, least = source.start(diagram, rng), None, math.inf
    most_work = max(MOST_WORK, 4 * source.cost(diagram).work)
    strikes = iterations = 0
    while True:
        before, residuals = least, []
        for step in options.solver(source, rng).iterate(model):
            error, iterations = math.sqrt(held.squares(step.model)) / held.norm, iterations + 1
            if best is None or error < least:
                best, least = step.model, error
            residuals.append(step.residual)
            if watcher(step, error):
                return best, least, StopReason.STOPPED
            if step.residual <= options.tol:
                return best, least, StopReason.CONVERGED
            if iterations >= options.max_iterations:
                return best, least, StopReason.MAX_ITERATIONS
            if len(residuals) >= FEWEST_ITERATIONS and step.residual > LEVELLED * residuals[-3]:
                break
        assert best
        strikes = strikes + 1 if least > WORTHWHILE * before else 0
        # Truncation would take away any direction as weak as what is left.
        if strikes == STRIKES or step.residual < 2 / min(options.kappas):
            return best, least, StopReason.HELD_OUT
        model = step.model
        larger = _larger(model.diagram, source)
        if _fits(larger, source, most_work):
            model = source.enlarged(model, larger, rng)


def _larger(diagram: Diagram, source: Parted) -> Diagram:
    grown = diagram.with_ranks([math.ceil(GROWTH * rank) for rank in diagram.ranks])
    sizes = [bond.size for bond in diagram.bonds]
    grown = grown.clipped_to(source.shape).with_bond_sizes([math.ceil(GROWTH * n) for n in sizes])
    useful = [bond.size for bond in without_useless_sizes(grown).bonds]
    return grown.with_bond_sizes(list(map(max, sizes, useful)))


def _fits(diagram: Diagram, source: Parted, most_work: float) -> bool:
    cost = source.cost(diagram)
    is_determined = cost.parameters <= PARAMETER_SHARE * source.count
    return is_determined and cost.work <= most_work and cost.is_affordable
