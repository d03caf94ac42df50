"""The paper's iteration, on a network of given sizes and the values as they are."""

from dataclasses import replace
from functools import partial

import numpy as np

from tlals_core.fitting import holding_back, notes
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import Fit, Validation
from tlals_core.fitting.history import History
from tlals_core.fitting.intervals import Spread
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Guess, Request, choose_diagram
from tlals_core.fitting.scores import Scores
from tlals_core.solver.factors import THIN_FACTOR_RIDGE
from tlals_core.solver.loop import Iterate, Run, run
from tlals_core.solver.observed import Observed
from tlals_core.solver.progress import StopReason
from tlals_core.solver.start import start_from_guess
from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError


def fit_given(problem: Problem, request: Request, history: History) -> Fit:
    source, options, rng = problem.source, request.options, request.rng
    diagram = choose_diagram(request.diagram, request.ranks, source.shape, source.count)
    source.check_cost(diagram)
    if problem.labels.held_as == "list":
        options = replace(options, factor_ridge=THIN_FACTOR_RIDGE)
    folds, gaps = holding_back.as_asked(problem, request.holdout, rng)
    fitted = folds[0].fitted if folds else source

    def estimate_of(step: Iterate) -> Estimate:
        return Estimate(step.model, problem.units)

    def judge(step: Iterate) -> float:
        return folds[0].error(estimate_of(step))

    def watch(state: Run) -> bool:
        return history.add(estimate_of(state.last), state.last.residual, *state.errors[-1:])

    if request.start and (array := problem.array(fitted)):
        model = start_from_guess(_guess(request.start, array.observed), diagram, rng)
    else:
        model = fitted.for_loop().start(diagram, rng)
    solver = options.solver(fitted.for_loop(), rng, cooling=bool(folds))
    done = run(solver, model, options, watch, judge if folds else None)

    estimate, best = estimate_of(done.best), done.best
    said = notes.on_model(source, best.model, is_validated=bool(folds))
    if not request.has_sizes and best.model.ranks == diagram.ranks:
        said += [notes.CHOSEN_RANKS] * (done.reason is StopReason.STALLED)
    fit = Fit(estimate, done.reason, notes=(*said,))
    if not folds:
        return fit if request.bounds else replace(fit, residual=best.residual)
    errors = folds[0].errors(estimate)
    scores = Scores.of(gaps, folds, {})
    trials = [(folds[0], estimate, estimate)]
    spread = partial(Spread.of, problem, scores, errors, trials, estimate, estimate)
    return replace(fit, validation=Validation(scores, errors, {}, spread))


def _guess(start: Guess, observed: Observed) -> Array:
    guess = np.asarray(start(observed.values.copy(), ~observed.mask), observed.values.dtype)
    if guess.shape != observed.mask.shape or not np.isfinite(guess).all():
        raise InputError("start must return finite numbers in the shape of the tensor.")
    return guess
