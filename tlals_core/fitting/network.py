"""The network with learned priors. It begins small, and grows while held-back entries gain."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.graph import preset
from tlals_core.diagram.parts import MAX_SIZE
from tlals_core.fitting import sizes
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.holding_back import Fold
from tlals_core.fitting.powers import in_units, scales_to_try, unbiased
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request, choose_diagram
from tlals_core.fitting.units import Units
from tlals_core.network.model import Model
from tlals_core.solver.learning.priors import Belief, Priors
from tlals_core.solver.loop import Iterate, Run, levelled, run
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.progress import StopReason

STEP_GAIN = 0.03  # in two iterations, for a size to be kept at
LAST_GAIN = 0.002  # the same for the last size
WORTHWHILE = 0.003  # what a larger size must gain
DEAR, DEAR_GAIN = 10**9, 0.06  # work in an iteration, and what it must gain to be raised again
UNEXPLAINED = 0.7  # a relative error
SMALL = 8  # a rank below which one fruitless step up is forgiven
TRAPPED = 4.0  # times the first fold's error
RACE_STAGES = 3
EXACT = 30  # times the tolerance, for the held-back error
TIE = 0.015
HOPELESS = 100  # times the least error
NEARLY_EXACT = 0.01  # a relative error
REFIT_ITERATIONS = 3

# (the estimate, its residual, its held-back error); it raises to stop the work
Report = Callable[[Estimate, float, float | None], None]


@dataclass(frozen=True, eq=False)
class _Best:
    error: float
    estimate: Estimate
    model: Model
    beliefs: dict[int, Belief]


@dataclass(eq=False)
class Network:
    """Run on each fold, the first of which chooses the scale and the sizes, and then on all."""

    problem: Problem
    request: Request
    report: Report
    reason: StopReason = StopReason.FINISHED
    _best: _Best | None = None
    scale: Units = field(init=False)
    _needed: Diagram = field(init=False)

    def on_fold(self, fold: Fold) -> Estimate:
        if first := self._best:
            best = _Growth(self, fold, self.scale, self._needed, True).finished()
            if best.error > TRAPPED * first.error:  # Larger sizes lead out of a trap.
                best = _Growth(self, fold, self.scale, self._ceiling()).finished()
            return _precise(best.estimate)
        ceiling = self._ceiling()
        growths = [_Growth(self, fold, units, ceiling) for units in scales_to_try(self.problem)]
        leader = _raced(growths) if len(growths) > 1 else growths[0]
        self._best = leader.finished()
        assert leader.reason
        self.scale, self._needed, self.reason = leader.units, leader.needed, leader.reason
        return _precise(self._best.estimate)

    def on_all(self) -> Estimate:
        best, problem = self._best, self.problem
        assert best
        source = in_units(problem.source, problem.units, self.scale)

        def watch(state: Run) -> bool:
            self.report(replace(best.estimate, content=state.last.model), state.last.residual, None)
            return len(state.residuals) >= REFIT_ITERATIONS - _is_dear(best.model.diagram, source)

        priors = Priors(source, problem.positions, self.request.rng, best.beliefs)
        last = self.iterate(priors, best.model, watch).last
        return _precise(replace(best.estimate, content=last.model))

    def _ceiling(self) -> Diagram:
        """The wiring, at the largest sizes that it may have."""
        request, source = self.request, self.problem.source
        if isinstance(request.diagram, str) and request.ranks is None:
            return preset(request.diagram, [min(n, MAX_SIZE) for n in source.shape], MAX_SIZE)
        diagram = choose_diagram(request.diagram, request.ranks, source.shape, source.count)
        source.check_cost(diagram)
        return diagram

    def iterate(
        self,
        priors: Priors,
        model: Model,
        watch: Callable[[Run], bool],
        judge: Callable[[Iterate], float] | None = None,
    ) -> Run:
        options = self.request.options
        solver = replace(options.solver(priors.source.for_loop(), priors.rng), priors=priors)
        return run(solver, model, options, watch, judge)


@dataclass(eq=False)
class _Growth:
    """On one fold and one scale. It has ended once it has a `reason`.

    If it `is_repeat`, another fold has found that the `ceiling` is the size to have.
    """

    network: Network
    fold: Fold
    units: Units
    ceiling: Diagram
    is_repeat: bool = False
    best: _Best | None = None
    reason: StopReason | None = None
    _model: Model | None = None
    _iterations: int = 0
    _is_spent: bool = False
    _source: Partitioned = field(init=False)

    def __post_init__(self) -> None:
        problem, rng = self.network.problem, self.network.request.rng
        self._source = in_units(self.fold.fitted, problem.units, self.units)
        self._priors = Priors(self._source, problem.positions, rng)

    @property
    def error(self) -> float:
        return self.best.error if self.best else math.inf

    @property
    def has_many_scales(self) -> bool:
        return len(set(self.units.scale.tolist()) - {0}) > 1

    def mean_miss(self) -> float:
        """Of skewed values, the squared error is decided by a few, and says little of a scale."""
        assert self.best
        return float(np.abs(self.fold.errors(self.best.estimate)).mean())

    def finished(self) -> _Best:
        while not self.reason:
            self.stage()
        assert self.best
        return self.best

    def stage(self) -> None:
        """Fit the next larger size, or if there is none worth trying, finish the best one."""
        source, rng, old = self._source, self.network.request.rng, self._model
        if self.reason:
            return
        if old is None:
            model = sizes.first_model(source, self.ceiling, rng)
            source.check_cost(model.diagram)
            self._tried = self.needed = model.diagram
            self._fit(model, STEP_GAIN)
            return
        assert self.best
        # A small network that has faded may only have been too small to find anything.
        base = self._tried if max(self._tried.ranks) < SMALL else old.diagram
        if self._is_spent or not (diagram := sizes.larger(base, self.ceiling, source)):
            if not _is_dear(self.best.model.diagram, source):
                self._priors.beliefs = dict(self.best.beliefs)
                self._fit(self.best.model, LAST_GAIN)
            self.reason = self.reason or StopReason.FINISHED
            return
        before, self._tried = self.best, diagram
        kept = self._fit(sizes.grown_to(diagram, old, source, rng), STEP_GAIN)
        gain = 1 - self.error / (before.error or math.inf)
        if gain < WORTHWHILE and not self.reason:
            self.best = before
        else:
            self.needed = diagram
        self._is_spent = self._has_enough(base, diagram, kept, gain)

    def _has_enough(self, old: Diagram, tried: Diagram, kept: Diagram, gain: float) -> bool:
        if self.is_repeat and tried == self.ceiling:
            return True
        if max(tried.ranks) < SMALL and (gain >= WORTHWHILE or self.error > UNEXPLAINED):
            return False
        pairs = zip(*map(sizes.listed, (old, tried, kept)), strict=True)
        has_faded = all(left < given for was, given, left in pairs if given > was)
        is_dear = not self.is_repeat and _is_dear(tried, self._source)
        return (has_faded and gain < STEP_GAIN) or gain < (DEAR_GAIN if is_dear else WORTHWHILE)

    def _fit(self, model: Model, gain: float) -> Diagram:
        """Returns the sizes that are left."""
        options = self.network.request.options
        most = options.max_iterations
        window = 1 if _is_dear(model.diagram, self._source) else 2

        def judge(step: Iterate) -> float:
            estimate = unbiased(Estimate(step.model, self.units), self.fold)
            error = self.fold.error(estimate)
            if error < self.error or not self.best:
                self.best = _Best(error, estimate, step.model, dict(self._priors.beliefs))
            self._iterations += 1
            self.network.report(estimate, step.residual, error)
            return error

        def watch(state: Run) -> bool:
            return self._iterations >= most or levelled(state.errors, window, gain * window / 2)

        done = self.network.iterate(self._priors, model, watch, judge)
        self._model = self._priors.without_faded_bonds(done.last.model)
        # A large network passes through any values. Only the held ones tell if it is exact.
        if done.reason is StopReason.CONVERGED and self.error < EXACT * options.tol:
            self.reason = done.reason
        elif self._iterations >= most:
            self.reason = StopReason.MAX_ITERATIONS
        return self._model.diagram


def _raced(growths: Sequence[_Growth]) -> _Growth:
    """The scale that leads after a few sizes. On nearly exact data any would do in the end."""
    for stage in range(RACE_STAGES):
        for growth in growths:
            growth.stage()
        least = min(growth.error for growth in growths)
        growths = [growth for growth in growths if not growth.error > HOPELESS * least]
        if stage and least < NEARLY_EXACT:
            break
    # In a near tie, one scale for all columns is the simpler model.
    return min(growths, key=lambda one: one.mean_miss() * (1 + TIE * one.has_many_scales))


def _is_dear(diagram: Diagram, source: Partitioned) -> bool:
    return source.cost(diagram).work > DEAR


def _precise(estimate: Estimate) -> Estimate:
    """In double precision, so that the fill and the model agree however large the offset."""
    model = estimate.content
    assert isinstance(model, Model)
    factors = [np.asarray(factor, float) for factor in model.factors]
    return replace(estimate, content=replace(model, factors=factors))
