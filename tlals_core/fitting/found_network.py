"""The small network that made the data, if one did: read from the data, or as it was drawn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.holding_back import Fold
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request, choose_diagram
from tlals_core.network.building import times
from tlals_core.network.model import Model
from tlals_core.solver.dense import Dense
from tlals_core.solver.loop import run
from tlals_core.solver.observed import Observed
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.structure.finding import find_structure, polished

CALLS_PER_BEAT = 50
TELLING = 0.6  # a relative error, below which a Tucker core shows whether there is a network
MOST_PARAMETERS, MOST_WORK, MOST_ITERATIONS = 2000, 1e9, 60  # for a drawn diagram


@dataclass(frozen=True, eq=False)
class FoundNetwork:
    """It is fitted to uncentred values, by the paper's iteration."""

    problem: Problem
    estimate: Estimate

    @staticmethod
    def of(
        problem: Problem, fold: Fold, grown: Estimate, request: Request, beat: Callable[[], None]
    ) -> "FoundNetwork | None":
        """`beat` is called now and then, and may raise to stop the search."""
        own, fitted, calls = problem.units, fold.fitted, count(1)
        is_in_memory = isinstance(fitted, Blocks) and fitted.in_memory
        if not is_in_memory or problem.labels.time_span > 1:
            return None

        def should_stop() -> bool:
            if next(calls) % CALLS_PER_BEAT == 0:
                beat()
            return False

        def rough() -> Model | None:
            model = grown.model(may_grow=True)
            is_telling = fold.error(grown) < TELLING and grown.units.power == 1
            plain = replace(model, bounds=None, readout=None)
            return times(plain, 1 / own.size) if is_telling else None

        if request.is_free:
            model = find_structure(_uncentred(problem, fitted), request.rng, should_stop, rough)
        else:
            model = _as_drawn(problem, fitted, request, beat)
        units = replace(own, offset=np.zeros_like(own.offset), scale=np.ones_like(own.scale))
        return FoundNetwork(problem, Estimate(model, units)) if model else None

    def on_all(self, rng: np.random.Generator) -> Estimate:
        model, observed = self.estimate.content, _uncentred(self.problem, self.problem.source)
        assert isinstance(model, Model)
        return replace(self.estimate, content=polished(model, observed, rng, lambda: False))


def _as_drawn(
    problem: Problem, fitted: Partitioned, request: Request, beat: Callable[[], None]
) -> Model | None:
    """A small network may be the data's own, which centring would spoil and growth would trap."""
    if not isinstance(request.diagram, Diagram):
        return None
    diagram = choose_diagram(request.diagram, request.ranks, fitted.shape, fitted.count)
    cost = fitted.cost(diagram)
    if cost.parameters > min(MOST_PARAMETERS, fitted.count / 2) or cost.work > MOST_WORK:
        return None
    source, rng = Dense(_uncentred(problem, fitted)), request.rng
    most = min(request.options.max_iterations, MOST_ITERATIONS)
    options = replace(request.options, max_iterations=most)
    done = run(options.solver(source, rng), source.start(diagram, rng), options, lambda _: beat())
    return done.best.model


def _uncentred(problem: Problem, source: Partitioned) -> Observed:
    assert isinstance(source, Blocks)
    assert isinstance(problem.given, Blocks)
    given, chosen = problem.given.in_memory, source.in_memory
    assert given
    assert chosen
    mask = chosen.observed.mask
    return Observed(given.values.astype(float) / problem.units.size * mask, mask)
