"""The diagrams of an automatic fit: one for the observed entries, one to hold a finished fill."""

import math
from itertools import islice

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.graph import preset
from tlals_core.diagram.sizing import bonds_for_budget
from tlals_core.network.building import in_full
from tlals_core.network.model import Model
from tlals_core.solver.completion import choose_diagram
from tlals_core.solver.cost import estimate_cost
from tlals_core.solver.dense import Dense
from tlals_core.solver.loop import Options
from tlals_core.solver.observed import Observed
from tlals_core.solver.start import start_from_guess
from tlals_core.support.arrays import Array, Shape, unfold

ROOMY_SHARE = 0.8  # parameters for each observed value
TOLERATED = 0.2  # what the ranks may leave out, as a share of the fill's own error
MOST_WORK = 2 * 10**10
ITERATIONS = 3


def to_fit_directly(choice: Diagram | str, shape: Shape, observed: int) -> Diagram:
    diagram = choose_diagram(choice, None, shape, observed)
    if isinstance(choice, Diagram):
        return diagram
    # Centring can add 1 to each rank.
    roomier = choose_diagram(choice, [rank + 1 for rank in diagram.ranks], shape, observed)
    return roomier if roomier.parameter_count(shape) <= ROOMY_SHARE * observed else diagram


def to_hold(choice: Diagram | str, fill: Array, error: float) -> Diagram:
    """A preset large enough to add little to the fill's `error`, where that is affordable."""
    if isinstance(choice, Diagram):
        return choice.clipped_to(fill.shape)
    core, spare = in_full(fill).nodes[0], (TOLERATED * error) ** 2 * fill.size / fill.ndim
    energies = [np.square(unfold(core, mode)).sum(axis=1) for mode in range(fill.ndim)]
    ranks = [max(int(np.count_nonzero(np.cumsum(e[::-1]) > spare)), 1) for e in energies]
    wrapper = sum(size * rank for size, rank in zip(fill.shape, ranks, strict=True))
    room = 2.0 * math.prod(ranks) + sum(rank**2 for rank in ranks)
    while True:
        diagram = bonds_for_budget(preset(choice, ranks), fill.shape, wrapper + room)
        if room < 1 or estimate_cost(diagram, fill.shape).work <= MOST_WORK:
            return diagram
        room *= 0.7


def nearest(
    fill: Array,
    diagram: Diagram,
    options: Options,
    rng: np.random.Generator,
    iterations: int = ITERATIONS,
) -> Model:
    """Of the diagram's models, the one with the least expected error if `fill` is the mean."""
    model = start_from_guess(fill, diagram, rng)
    solver = options.solver(Dense(Observed(fill, np.ones(fill.shape, bool))), rng)
    for step in islice(solver.iterate(model), iterations):
        model = step.model
    return model
