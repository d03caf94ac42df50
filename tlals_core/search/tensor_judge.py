"""Judging a diagram by a short TLALS run on a whole tensor."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tlals_core.diagram import Diagram
from tlals_core.search.tally import Trial
from tlals_core.solver.brisk import Pace
from tlals_core.solver.cost import MAX_MEMORY, estimate_cost
from tlals_core.solver.dense import Dense
from tlals_core.solver.loop import DEFAULT_KAPPA, Iterate, Options, Run, run
from tlals_core.solver.observed import Observed
from tlals_core.solver.start import start_from_guess, start_from_observed
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.errors import DiagramError
from tlals_core.support.seeds import random_numbers

MAX_ITERATIONS = 25
LEVELLED = 0.01
CLOSE_ENOUGH = 1e-3
HOPELESS = 1.15


@dataclass(eq=False)
class TensorJudge:
    """With a `guess`, every trial starts from it; without, from the best fit so far.

    An image that `is_cold` is judged as it will be run, from the paper's start.
    """

    observed: Observed
    held_out: Observed
    guess: Array | None
    ridge: float
    max_work: float
    shape: Shape
    pace: Pace | None = None
    is_cold: bool = False

    def affordable(self, diagram: Diagram) -> bool:
        try:
            cost = estimate_cost(diagram, self.shape, self.observed.count)
        except DiagramError:
            return False
        return cost.work <= self.max_work and cost.memory <= MAX_MEMORY / 2

    def trial(self, diagram: Diagram, best: Trial | None, hurry: Callable[[], bool]) -> Trial:
        rng = random_numbers(0)
        guess = best.estimate if best and self.guess is None and not self.is_cold else self.guess
        if guess is None:
            model = start_from_observed(self.observed, diagram, rng)
        else:
            model = start_from_guess(guess, diagram, rng)
        bar = best.error if best else math.inf
        # A diagram that cannot even hold a good guess is dropped before its first iteration.
        if self.guess is not None:
            error = self.held_out.relative_error(model.to_tensor())
            if error > HOPELESS * bar:
                return Trial(diagram, error)
        order = len(self.shape)
        options = Options([DEFAULT_KAPPA] * order, self.ridge, "exact", 0.0, MAX_ITERATIONS)
        options = replace(options, pace=self.pace if diagram.bonds else None)

        def judge(step: Iterate) -> float:
            return max(self.held_out.relative_error(step.estimate), CLOSE_ENOUGH)

        def watch(state: Run) -> bool:
            rose = self.guess is not None and state.errors[-1] > error
            return hurry() or rose or _not_worth_more(state.errors, bar)

        done = run(options.solver(Dense(self.observed), rng), model, options, watch, judge)
        return Trial(diagram, min(done.errors), done.best.estimate)


def _not_worth_more(errors: Sequence[float], bar: float) -> bool:
    if len(errors) < 2:
        return False
    rate = errors[-1] / errors[-2]
    return rate > 1 - LEVELLED or errors[-1] * rate**8 > bar
