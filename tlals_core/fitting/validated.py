"""A fit with no tuning: try the candidates on held-back entries, blend the best, refit on all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tlals_core.fitting import holding_back, notes
from tlals_core.fitting.candidates import Candidates
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import LINEAR, MEAN, NETWORK, Fit, Validation
from tlals_core.fitting.folded_fit import FoldedTime
from tlals_core.fitting.given import fit_given
from tlals_core.fitting.history import History
from tlals_core.fitting.holding_back import Fold, Gaps
from tlals_core.fitting.intervals import Spread
from tlals_core.fitting.lookalikes import gap_kinds
from tlals_core.fitting.monitor import Monitor, StopRequestedError
from tlals_core.fitting.periods import find_folding
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request
from tlals_core.fitting.scores import MOST_DIFFICULTY, Scores
from tlals_core.fitting.wild_values import without_gross, without_wild
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.progress import StopReason
from tlals_core.support.arrays import Array

MOST_SCREENINGS = 3
GOOD = 1.5  # times the least error


@dataclass(frozen=True, eq=False)
class _Opening:
    """A problem's folds, and the network that grew on the first of them."""

    problem: Problem
    folds: Sequence[Fold]
    gaps: Gaps
    monitor: Monitor
    candidates: Candidates
    network: Estimate

    @staticmethod
    def of(problem: Problem, request: Request, history: History) -> "_Opening | None":
        folds, gaps = holding_back.like_the_gaps(problem, request.rng)
        if not folds:
            return None
        monitor = Monitor(history, folds[0], problem.standard_over_own)
        candidates = Candidates(problem, request, gaps, monitor)
        monitor.planned = len(history.residuals) + candidates.usual_steps(len(folds))
        network = candidates.network.on_fold(folds[0])
        return _Opening(problem, folds, gaps, monitor, candidates, network)

    def tame(self, given: Partitioned, *, on_suspicion: bool) -> Partitioned | None:
        about = self.problem, self.network, self.folds[0]
        return without_wild(given, *about, on_suspicion=on_suspicion)


def fit_validated(problem: Problem, request: Request, history: History) -> Fit:
    if request.is_free and (folding := find_folding(problem, request.rng)):
        assert problem.time_mode is not None
        time = FoldedTime(folding, problem.time_mode)
        return time.fit(_fit(time.problem(problem), time.request(request), time.history(history)))
    return _fit(problem, request, history)


def _fit(problem: Problem, request: Request, history: History) -> Fit:
    try:
        if not (opening := _without_wild_values(problem, request, history)):
            return fit_given(problem, request, history)
        folds, monitor, candidates = opening.folds, opening.monitor, opening.candidates
        network = candidates.with_structure(folds[0], opening.network, monitor.repeat)
        if candidates.found:  # It has seen what the other folds hold back.
            folds = folds[:1]
            monitor(network, monitor.residual, None)
        elif candidates.network.reason is StopReason.CONVERGED:
            folds = folds[:1]
        tried = [candidates.on_fold(folds[0], network)]
        monitor.is_judging = False
        fit = _blended(
            candidates, folds, opening.gaps, [*tried, *map(candidates.on_fold, folds[1:])]
        )
    except StopRequestedError as stop:
        return Fit(stop.best, StopReason.STOPPED, sources={NETWORK: 0.0} | {stop.best.method: 1.0})
    if problem.array():
        in_time = problem.timeline.modes if problem.timeline else ()
        said = notes.on_gaps(opening.gaps, problem.source.shape, problem.labels.names, in_time)
    else:
        said = notes.on_empty_slices(problem.source, [at is not None for at in problem.positions])
    if wild := problem.given.count - opening.problem.given.count:
        said.append(notes.on_wild_values(wild))
    return replace(fit, notes=(*said,))


def _without_wild_values(problem: Problem, request: Request, history: History) -> _Opening | None:
    """Suspects stay out only if a fit that has not seen them leaves them clearly apart."""
    given, tame, plain = problem.given, without_gross(problem), None
    if tame is None:
        if not (plain := _Opening.of(problem, request, history)):
            return None
        tame = plain.tame(given, on_suspicion=True)
    for left in reversed(range(MOST_SCREENINGS)):
        opening = tame and _Opening.of(Problem.of(tame, problem.labels, request), request, history)
        if not opening:
            break
        before = opening.problem.given
        tame = opening.tame(given, on_suspicion=False)
        if tame and not (left and _differ(tame, before, given)):
            return opening
    return plain or _Opening.of(problem, request, history)


def _differ(tame: Partitioned, before: Partitioned, given: Partitioned) -> bool:
    """Whether enough of what is left out has changed to fit again, or anything that was loud."""
    is_loud = abs(tame.norm - before.norm) > 0.01 * tame.norm
    return is_loud or abs(tame.count - before.count) > 0.1 * (given.count - tame.count)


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
        # Where the gain may be chance, the network alone is the better thing to have.
        is_better = (1 + scores.chance) * scores.standard(blend[1]) < scores.standard(errors)
        if is_better or scores.expected(errors) > simplest:
            weights, errors = blend
    final = candidates.on_all(weights)
    estimate, network = _mixed(problem, gaps, weights, final), final.get(NETWORK, tried[0][NETWORK])
    trials = [(f, _mixed(problem, gaps, weights, t, f), t[NETWORK]) for f, t in pairs]
    doubt = _doubt(problem, scores, final) if len(weights) > 1 else 1.0
    spread = Spread.of(problem, scores, errors, trials, estimate, network, doubt)
    sources = {NETWORK: 0.0}
    for name, weight in weights.items():
        share = float(weight @ gaps.counts.ravel() / gaps.counts.sum())
        sources[final[name].method] = sources.get(final[name].method, 0.0) + share
    of_baselines = {name: scores.errors[at] for name, at in baselines.items()}
    validation = Validation(scores.with_margin(errors, doubt), errors, of_baselines, spread.itself)
    reason = StopReason.FINISHED if candidates.found else candidates.network.reason
    if reason is StopReason.CONVERGED and list(weights) != [NETWORK]:
        reason = StopReason.FINISHED
    return Fit(estimate, reason, validation, sources)


def _doubt(problem: Problem, scores: Scores, final: Mapping[str, Estimate]) -> float:
    """How many times more the blended fills differ in the real gaps than on the held entries.

    Gaps are seldom a fair sample: they lie where measuring was hard.
    """
    array = problem.array()
    assert array
    main = int(scores.gaps.counts.sum(axis=1).argmax())
    kinds = gap_kinds(~array.observed.mask, array.wanted)
    bar = GOOD * min(scores.standard(scores.errors[name]) for name in final)
    good = [name for name in final if scores.standard(scores.errors[name]) <= bar]
    if len(good) < 2 or not (is_main := scores.kinds == main).any():
        return 1.0
    fills = [final[name].in_units(problem.units, array)[kinds[main].where] for name in good]
    on_held = np.var([scores.errors[name][is_main] for name in good], axis=0).mean()
    return float(np.clip(np.var(fills, axis=0).mean() / (on_held or np.inf), 1, MOST_DIFFICULTY))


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
