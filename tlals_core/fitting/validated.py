"""A fit with no tuning: try the candidates on held-back entries, blend the best, refit on all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tlals_core.fitting import holding_back, notes
from tlals_core.fitting.candidates import Candidates
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import LINEAR, MEAN, NETWORK, Fit, Validation
from tlals_core.fitting.given import fit_given
from tlals_core.fitting.history import History
from tlals_core.fitting.holding_back import Fold, Gaps
from tlals_core.fitting.intervals import Spread
from tlals_core.fitting.lookalikes import gap_kinds
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request
from tlals_core.fitting.scores import Scores
from tlals_core.network.model import Model
from tlals_core.solver.progress import StopReason
from tlals_core.support.arrays import Array

NEARLY_AS_GOOD = 1.005  # within this of the blend, the network alone is the better thing to have


class _StopRequestedError(Exception):
    pass


@dataclass(eq=False)
class _Monitor:
    """Passes on each step with the least error so far on the first fold, and keeps that fill."""

    history: History
    fold: Fold
    to_data: float  # turns a residual of standard values into one of the data's own
    planned: int = 1
    is_judging: bool = True
    best: tuple[float, Estimate] | None = None

    def __call__(self, estimate: Estimate, residual: float, error: float | None) -> None:
        if self.is_judging:
            error = self.fold.error(estimate) if error is None else error
            if self.best is None or error < self.best[0]:
                content = estimate.content  # The smoothing prior changes its fill in place.
                kept = content if isinstance(content, Model) else content.copy()
                self.best = error, replace(estimate, content=kept)
        assert self.best
        fraction = min((len(self.history.residuals) + 1) / self.planned, 0.99)
        if self.history.add(estimate, self.to_data * residual, self.best[0], fraction):
            raise _StopRequestedError


def fit_validated(problem: Problem, request: Request, history: History) -> Fit:
    folds, gaps = holding_back.like_the_gaps(problem, request.rng)
    if not folds:
        return fit_given(problem, request, history)
    monitor = _Monitor(history, folds[0], problem.standard_over_own)
    candidates = Candidates(problem, request, gaps, monitor)
    monitor.planned = candidates.usual_steps(len(folds))
    try:
        tried = []
        for fold in folds:
            tried.append(candidates.on_fold(fold))
            monitor.is_judging = False
        fit = _blended(candidates, folds, gaps, tried)
    except _StopRequestedError:
        assert monitor.best
        estimate = monitor.best[1]
        sources = {NETWORK: 0.0} | {estimate.method: 1.0}
        fit = Fit(estimate, StopReason.STOPPED, sources=sources)
    if problem.array():
        said = notes.on_gaps(gaps, problem.source.shape, problem.labels.names)
    else:
        said = notes.on_empty_slices(problem.source, [at is not None for at in problem.positions])
    return replace(fit, notes=(*fit.notes, *said))


def _blended(
    candidates: Candidates,
    folds: Sequence[Fold],
    gaps: Gaps,
    tried: Sequence[Mapping[str, Estimate]],
) -> Fit:
    problem, pairs = candidates.problem, list(zip(folds, tried, strict=True))
    scores = Scores.of(
        gaps, folds, {n: np.concatenate([f.errors(t[n]) for f, t in pairs]) for n in tried[-1]}
    )
    baselines = {MEAN: MEAN}
    if lines := [name for name, estimate in tried[-1].items() if estimate.method == LINEAR]:
        baselines[LINEAR] = min(lines, key=lambda name: scores.expected(scores.errors[name]))
    weights, errors = {NETWORK: np.ones(gaps.counts.size)}, scores.errors[NETWORK]
    if candidates.may_blend:
        blend = scores.validated_blend(list(baselines.values()), folds)
        simplest = min(scores.expected(scores.errors[name]) for name in baselines.values())
        is_better = NEARLY_AS_GOOD * scores.standard(blend[1]) < scores.standard(errors)
        if is_better or scores.expected(errors) > simplest:
            weights, errors = blend
    final = candidates.on_all(weights)
    estimate, network = _mixed(problem, gaps, weights, final), final.get(NETWORK, tried[0][NETWORK])
    trials = [(f, _mixed(problem, gaps, weights, t, f), t[NETWORK]) for f, t in pairs]
    spread = Spread.of(problem, scores, errors, trials, estimate, network)
    sources = {NETWORK: 0.0}
    for name, weight in weights.items():
        share = float(weight @ gaps.counts.ravel() / gaps.counts.sum())
        sources[final[name].method] = sources.get(final[name].method, 0.0) + share
    of_baselines = {name: scores.errors[at] for name, at in baselines.items()}
    validation = Validation(scores.with_margin(errors), errors, of_baselines, spread.itself)
    reason = candidates.network.reason
    if reason is StopReason.CONVERGED and list(weights) != [NETWORK]:
        reason = StopReason.FINISHED
    return Fit(estimate, reason, validation, sources)


def _mixed(
    problem: Problem,
    gaps: Gaps,
    weights: Mapping[str, Array],
    estimates: Mapping[str, Estimate],
    fold: Fold | None = None,
) -> Estimate:
    """Each kind of gap in each column gets its own mix. With a fold, its held entries are gaps."""
    if list(weights) == [NETWORK]:
        return estimates[NETWORK]
    array, units = problem.array(), problem.units
    assert array
    kinds, known = np.zeros(array.values.shape, np.int32), array.observed.mask.copy()
    for index, kind in enumerate(gap_kinds(~known, array.wanted)):
        kinds[kind.where] = index
    if fold:
        kinds[tuple(fold.entries.at)], known[tuple(fold.entries.at)] = fold.kinds, False
    groups = kinds * len(units.scale) + (0 if units.mode is None else array.at[units.mode])
    mix = sum(w[groups] * estimates[name].in_units(units, array) for name, w in weights.items())
    return Estimate(np.where(known, array.values, mix), units, "blend")
