"""The part of the search that reads an array's network from its entries."""

import math
import time

import numpy as np

from tlals_core.network.model import Model
from tlals_core.search.tally import Tally, Trial
from tlals_core.solver.observed import Observed
from tlals_core.structure.attempts import MUCH_LEFT, Attempts
from tlals_core.structure.finding import ORDERS, free_core, is_plain_core, sample_of, whole_model
from tlals_core.structure.signs import looks_measured
from tlals_core.structure.steps import Fit, Steps

# Of the time. Measurements seldom come from a small network, and gain more from the climb.
SHARE, MEASURED_SHARE = 0.9, 0.3
AS_GOOD, EXACT = 1.1, 1e-3  # times the leader's error; an error
FITTING_OVER_SCORING = 4  # in time


def read(
    observed: Observed, held_out: Observed, tally: Tally, budget: float, rng: np.random.Generator
) -> bool:
    """Add what is found to the tally. Returns whether it leaves nothing to search for."""
    is_measured = looks_measured(observed)
    share = MEASURED_SHARE if is_measured else SHARE

    def is_late() -> bool:
        return tally.is_past(share)

    def scored(model: Model) -> Trial | None:
        if model.parameter_count > budget:
            return None
        estimate = model.to_tensor()
        return Trial(model.diagram, held_out.relative_error(estimate), estimate)

    def settled(trial: Trial | None) -> bool:
        if trial and trial.error <= max(AS_GOOD * tally.leaders[0].error, EXACT):
            tally.settle(trial)
            return True
        return False

    is_readable = observed.mask.ndim in ORDERS
    core = None if is_measured else free_core(observed, rng, lambda: tally.is_past(share / 3))
    if core and (trial := scored(core)):
        tally.add(trial)
        if is_readable and is_plain_core(core, observed) and settled(trial):
            return True
    if is_late() or not is_readable or not (sample := sample_of(observed, rng, is_late)):
        return False
    steps = Steps(sample, rng)
    attempts, seen, rest_until = Attempts(steps, steps.first()), list[tuple[int, float]](), 0.0

    def is_on_the_front(fit: Fit) -> bool:
        noises = (noise for size, noise in seen if size <= fit.tidy.parameters)
        return fit.noise < 0.99 * min(noises, default=math.inf)

    for fit in attempts.fits():
        if fit and is_on_the_front(fit) and (began := time.monotonic()) >= rest_until:
            seen.append((fit.tidy.parameters, fit.noise))
            if trial := scored(whole_model(fit, sample, observed)):
                tally.add(trial)
            rest_until = began + FITTING_OVER_SCORING * (time.monotonic() - began)
        else:
            tally.tried += bool(fit)
            tally.report()
        if is_late() or (fit is None and attempts.is_sure):
            break
    best = scored(whole_model(attempts.best, sample, observed))
    is_explained = attempts.best.noise < MUCH_LEFT or attempts.leaves_only_noise
    if is_explained and (attempts.is_sure or not is_measured) and settled(best):
        return True
    if best:
        tally.add(best)
    return False
