"""The TLALS iteration, and the rules that end it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.brisk import WAITS, Pace, carried_on
from tlals_core.solver.dense import Dense
from tlals_core.solver.escape import can_escape, rewired
from tlals_core.solver.factors import FACTOR_RIDGE, FACTOR_SOLVES, update_factors
from tlals_core.solver.joint.regrowth import Regrowth
from tlals_core.solver.learning.priors import Priors
from tlals_core.solver.nodes import swept, update_nodes
from tlals_core.solver.progress import StopReason
from tlals_core.solver.source import Source
from tlals_core.solver.truncation import truncate
from tlals_core.support.arrays import Array
from tlals_core.support.checks import one_of, per_mode, real_number, whole_number

DEFAULT_KAPPA = 1e4
STALL_WINDOW = 8
LONE_STALL_WINDOW = 3  # a free core has no trap to wait out
STALL_GAIN = 2e-3
PATIENCE = 6
HELD_OUT_GAIN = 5e-3
SLOW_GAIN = 0.6
STEEP_GAIN = 0.8
MILD_RELAXATION = 1.2
OVER_RELAXATION = 1.5  # anything under 2 still lowers the residual
SAMPLE_SETBACK = 1.5
COOLING = 0.55
COOLED_GAIN = 0.1
TRAPPED_GAIN = 0.15
ESCAPES = 3
FREE_CORE_ITERATIONS = 20
AMPLE_FOR_FREE_CORE = 8  # observed entries for each of its own


@dataclass(frozen=True, eq=False)
class Iterate:
    model: Model
    residual: float
    lowest: float  # of the residuals so far

    @cached_property
    def estimate(self) -> Array:
        return self.model.to_tensor()


@dataclass(frozen=True, eq=False)
class Solver:
    """Algorithm 1 of Cai and Li on one set of observed entries."""

    source: Source
    kappas: Sequence[float]
    ridge: float
    factor_solve: str
    rng: np.random.Generator
    cooling: bool = False  # only where held-back entries will tell when the ridge is too weak
    factor_ridge: float = FACTOR_RIDGE
    priors: Priors | None = None  # learned in the loop, in place of the ridge
    pace: Pace | None = None

    def iterate(self, model: Model) -> Iterator[Iterate]:
        """Yield the state after each iteration, without end."""
        state = self._measured(model)
        residuals: list[float] = []
        relaxation, ridge = 1.0, self.ridge
        escapes = 0 if self.priors or self.pace else ESCAPES
        earlier, streak, may_regrow = model, 0, True
        while True:
            lead = carried_on(state.model, earlier, streak) if streak else state.model
            earlier, before = state.model, state.residual
            state = self._step(state, ridge, relaxation, lead)
            streak = streak + 1 if self.pace and state.residual < before else 0
            residuals.append(state.residual)
            if self.priors:
                pass  # Each step is a posterior mean, which a longer one would overshoot.
            elif self.cooling and ridge:
                ridge *= COOLING if state.residual > (1 - COOLED_GAIN) * before else 1
            elif levelled(residuals[-4:], 3, SLOW_GAIN) and self.factor_solve != "sampled":
                relaxation = OVER_RELAXATION
            elif state.residual > (1 - STEEP_GAIN) * before and self._is_plain(model):
                relaxation = max(relaxation, MILD_RELAXATION)
            if escapes and levelled(residuals, STALL_WINDOW - 2, TRAPPED_GAIN):
                found = self._escape(state, model.diagram, may_regrow)
                may_regrow &= found.residual < state.residual / 2  # It may be trapped anew.
                escapes, residuals = escapes - 1, []
                if found is not state:
                    state, relaxation, streak = found, 1.0, 0
            yield state

    def _is_plain(self, model: Model) -> bool:
        return len(model.nodes) == 1 and self.factor_solve != "sampled"

    def _step(
        self, state: Iterate, ridge: float, relaxation: float, lead: Model | None = None
    ) -> Iterate:
        try:
            with np.errstate(over="raise", invalid="raise"):
                start = replace(state, model=lead or state.model)
                after = self._measured(self._updated(start, ridge, relaxation), state.lowest)
        except (FloatingPointError, np.linalg.LinAlgError):
            after = None
        # A sample can miss the few equations that matter, as it does in spiky data.
        is_setback = after is None or after.residual > SAMPLE_SETBACK * state.residual
        if is_setback and self.factor_solve == "sampled":
            return replace(self, factor_solve="exact")._step(state, ridge, relaxation)
        # A wildly underdetermined step can overflow. Standing still ends the run as stalled.
        return after if after and math.isfinite(after.residual) else state

    def _updated(self, state: Iterate, ridge: float, relaxation: float) -> Model:
        source = self.source
        if self.priors:
            model = self.priors.updated(state.model, (state.residual * source.norm) ** 2)
            return truncate(model, self.priors.fading(self.kappas))
        # The ridge treats what is not yet fitted as noise, so it fades as the fit improves.
        noise = ridge * (state.lowest * source.norm) ** 2 / source.count
        model = update_factors(
            state.model, source, self.factor_solve, noise, self.rng, relaxation, self.factor_ridge
        )
        if pace := self.pace:
            misfit = source.misfit(model)
            model = swept(model, misfit, source.share, noise, 1.0, pace.steps, pace.tolerance)[0]
        else:
            model = update_nodes(model, source, noise, relaxation, relaxation == OVER_RELAXATION)
        return truncate(model, self.kappas)

    def _escape(self, state: Iterate, diagram: Diagram, may_regrow: bool) -> Iterate:
        """Start again from the first ranks: a trapped core may have lost some that it needs."""
        count, found = self.source.count, state

        @cache
        def free() -> Iterate:
            return self._with_free_core(diagram)

        if can_escape(diagram, count) and free().residual < state.residual / 2:
            found = self._better(state, rewired(free().model, diagram, self.rng))
        is_freed = found.residual < state.residual / 2
        if is_freed or not (may_regrow and diagram.bonds and isinstance(self.source, Dense)):
            return found
        regrowth = Regrowth(diagram, self.source.observed, self.rng)
        is_ample = count >= AMPLE_FOR_FREE_CORE * math.prod(diagram.ranks)
        # Where a well-known free core does little better, what is left is noise and no trap.
        if regrowth.is_affordable and (not is_ample or free().residual < state.residual / 2):
            return self._better(found, regrowth.best(found.residual))
        return found

    def _better(self, state: Iterate, model: Model) -> Iterate:
        found = self._step(self._measured(model), self.ridge, 1.0)
        return found if found.residual < state.residual else state

    def _with_free_core(self, diagram: Diagram) -> Iterate:
        tucker = Diagram.preset("tucker", diagram.ranks)
        free = self._measured(self.source.start(tucker, self.rng))
        for _ in range(FREE_CORE_ITERATIONS):
            free = self._step(free, self.ridge, 1.0)
        return free

    def _measured(self, model: Model, lowest: float = 1.0) -> Iterate:
        residual = math.sqrt(self.source.squares(model)) / self.source.norm
        return Iterate(model, residual, min(residual, lowest))


@dataclass(frozen=True)
class Options:
    """A caller's settings for the iteration. With a `pace`, the run is brisk."""

    kappas: Sequence[float]
    ridge: float
    factor_solve: str
    tol: float
    max_iterations: int
    factor_ridge: float = FACTOR_RIDGE
    pace: Pace | None = None

    @staticmethod
    def checked(
        order: int,
        kappa: float | Sequence[float],
        ridge: float,
        factor_solve: str,
        tol: float,
        max_iterations: int,
    ) -> "Options":
        return Options(
            [real_number(one, "kappa", 1) for one in per_mode(kappa, "kappa", order)],
            real_number(ridge, "ridge", 0, 1e6),
            one_of(factor_solve, "factor_solve", FACTOR_SOLVES),
            real_number(tol, "tol", 0),
            whole_number(max_iterations, "max_iterations", 1),
        )

    def solver(self, source: Source, rng: np.random.Generator, cooling: bool = False) -> Solver:
        plain = Solver(source, self.kappas, self.ridge, self.factor_solve, rng, cooling)
        return replace(plain, factor_ridge=self.factor_ridge, pace=self.pace)


@dataclass(eq=False)
class Run:
    """The iterations so far. `best` is by the judge's errors, or without a judge by residual."""

    best: Iterate
    last: Iterate
    residuals: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    reason: StopReason = StopReason.STOPPED


def run(
    solver: Solver,
    model: Model,
    options: Options,
    watch: Callable[[Run], object] | None = None,
    judge: Callable[[Iterate], float] | None = None,
) -> Run:
    """The one driver: iterate until there is a reason to stop, or `watch` returns True."""
    state = None
    for step in solver.iterate(model):
        state = state or Run(step, step)
        state.last = step
        state.residuals.append(step.residual)
        if judge:
            state.errors.append(judge(step))
        scores = state.errors or state.residuals
        if scores[-1] <= min(scores):
            state.best = step
        asked = watch and watch(state)
        reason = reason_to_stop(state.residuals, state.errors, options, step.model)
        if reason or asked:
            state.reason = reason or StopReason.STOPPED
            break
    assert state
    return state


def reason_to_stop(
    residuals: Sequence[float], held_out_errors: Sequence[float], options: Options, model: Model
) -> StopReason | None:
    if residuals[-1] <= options.tol:
        return StopReason.CONVERGED
    waits = WAITS if options.pace else [(PATIENCE, HELD_OUT_GAIN)]
    if any(levelled(held_out_errors, *wait) for wait in waits):
        return StopReason.HELD_OUT
    window = STALL_WINDOW if model.diagram.bonds else LONE_STALL_WINDOW
    if not held_out_errors and levelled(residuals, window, STALL_GAIN):
        return StopReason.STALLED
    return StopReason.MAX_ITERATIONS if len(residuals) >= options.max_iterations else None


def levelled(errors: Sequence[float], window: int, gain: float) -> bool:
    return len(errors) > window and min(errors[-window:]) >= (1 - gain) * min(errors[:-window])
