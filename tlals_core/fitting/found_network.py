"""A network whose diagram is read from the data, where it has one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.problem import Problem
from tlals_core.network.model import Model
from tlals_core.solver.observed import Observed
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.structure.finding import find_structure, polished

CALLS_PER_BEAT = 50


@dataclass(frozen=True, eq=False)
class FoundNetwork:
    """It is fitted to uncentred values, by the paper's iteration."""

    problem: Problem
    estimate: Estimate

    @staticmethod
    def of(
        problem: Problem, fitted: Partitioned, rng: np.random.Generator, beat: Callable[[], None]
    ) -> "FoundNetwork | None":
        """`beat` is called now and then, and may raise to stop the search."""
        own, calls = problem.units, count(1)
        is_in_memory = isinstance(fitted, Blocks) and fitted.in_memory
        if not is_in_memory or problem.labels.time_span > 1:
            return None

        def should_stop() -> bool:
            if next(calls) % CALLS_PER_BEAT == 0:
                beat()
            return False

        model = find_structure(_uncentred(problem, fitted), rng, should_stop)
        units = replace(own, offset=np.zeros_like(own.offset), scale=np.ones_like(own.scale))
        return FoundNetwork(problem, Estimate(model, units)) if model else None

    def on_all(self, rng: np.random.Generator) -> Estimate:
        model, observed = self.estimate.content, _uncentred(self.problem, self.problem.source)
        assert isinstance(model, Model)
        return replace(self.estimate, content=polished(model, observed, rng, lambda: False))


def _uncentred(problem: Problem, source: Partitioned) -> Observed:
    assert isinstance(source, Blocks)
    assert isinstance(problem.given, Blocks)
    given, chosen = problem.given.in_memory, source.in_memory
    assert given
    assert chosen
    mask = chosen.observed.mask
    return Observed(given.values.astype(float) / problem.units.size * mask, mask)
