"""The fills that compete: the prior in several forms, the plain network, and the baselines."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tlals_core.data.baselines import interpolated
from tlals_core.data.lookalikes import GapKind
from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.dense import Dense
from tlals_core.solver.loop import Iterate, Options, reason_to_stop
from tlals_core.solver.observed import Observed
from tlals_core.solver.prior import ROUNDS, Prior
from tlals_core.solver.progress import StopReason
from tlals_core.solver.spectra import differences
from tlals_core.solver.start import start_from_guess
from tlals_core.support.arrays import Array

MEAN, PRIOR, NETWORK = "mean", "prior", "network"
VARIANT_ROUNDS = 8
LARGEST_WITH_VARIANTS = 8_000_000  # entries
LEAST_EMPHASIS = 0.1
LOOK_AHEAD = 12  # iterations, at the present rate, in which the network must catch up
OUTCLASSED = 1.5
DECISIVE = 0.1

# (the fill so far, its residual); it raises to stop the work
Report = Callable[[Array, float], None]


def linear(mode: int) -> str:
    return f"linear {mode}"


def priors(kinds: Sequence[GapKind], positions: Sequence[Array | None]) -> dict[str, Prior]:
    """The usual one, then variants that go on from its fill."""
    shape, total = kinds[0].where.shape, sum(kind.count for kind in kinds)
    # Along an empty fibre a mode's covariance can only pull towards zero.
    emphasis = [
        max(1 - sum(kind.count for kind in kinds if mode in kind.modes) / total, LEAST_EMPHASIS)
        for mode in range(len(shape))
    ]
    usual = Prior([[] if at is None else differences(at) for at in positions], emphasis)
    found = {PRIOR: usual}
    if math.prod(shape) > LARGEST_WITH_VARIANTS:
        return found
    if max(shape) < math.prod(shape):
        found["coupled"] = replace(usual, coupling=2.0)
    if max(shape) > 1.5 * min(shape) > 1.5:
        by_length = [e * size / max(shape) for e, size in zip(emphasis, shape, strict=True)]
        found["by length"] = replace(usual, emphasis=by_length)
    if any(usual.differences):
        found["smoother"] = replace(usual, smoothing=5.0)
        found["rougher"] = replace(usual, smoothing=0.2)
    return found


@dataclass(eq=False)
class Candidates:
    """Run on folds with entries held back, and then on all the data, which is standardised."""

    priors: dict[str, Prior]
    coordinates: Sequence[Array | None]
    diagram: Diagram
    options: Options
    rng: np.random.Generator
    report: Report
    network: Model | None = None
    residuals: dict[str, list[float]] = field(default_factory=dict)
    reason: StopReason | None = None  # why the network's last fit ended
    _refit_iterations: int = 0
    _is_outclassed: bool = False

    def on_fold(self, observed: Observed, judges: Sequence[Observed]) -> dict[str, Array]:
        """`judges` has the held-back entries of each kind."""
        lines = [linear(mode) for mode, size in enumerate(observed.mask.shape) if size > 1]
        fills = dict(self._simple(observed, [MEAN, *lines, *self.priors]))
        if not self._is_outclassed:
            bars = [min(judge.relative_error(fill) for fill in fills.values()) for judge in judges]
            fills[NETWORK] = self._raced(observed, fills[PRIOR], judges, bars)
        return fills

    def on_all(self, known: Observed, names: Collection[str]) -> dict[str, Array]:
        fills = dict(self._simple(known, names))
        if NETWORK in names:
            assert self.network
            best, earlier = None, self.residuals[NETWORK]
            for step, residuals in self._steps(known, self.network):
                best = step if step.residual <= min(residuals) else best
                self.reason = reason_to_stop(residuals, [], self.options, step.model)
                if self.reason or len(residuals) >= self._refit_iterations:
                    break
            assert best
            self.residuals[NETWORK] = [*earlier, *residuals][-self.options.max_iterations :]
            self.network, fills[NETWORK] = best.model, best.estimate
        return fills

    def _simple(self, observed: Observed, names: Collection[str]) -> Iterator[tuple[str, Array]]:
        if MEAN in names:
            yield MEAN, np.broadcast_to(np.float32(0), observed.mask.shape)
        for mode, positions in enumerate(self.coordinates):
            if linear(mode) in names:
                line = interpolated(observed.values, observed.mask, mode, positions)
                yield linear(mode), line.astype(np.float32)
        start = None
        for name, prior in self.priors.items():
            if name in names or (name == PRIOR and any(other in names for other in self.priors)):
                residuals = self.residuals[name] = []
                count = ROUNDS if start is None else VARIANT_ROUNDS
                for fill, residual in prior.rounds(observed, start, count):
                    residuals.append(residual)
                    self.report(fill, residual)
                    if len(residuals) >= self.options.max_iterations:
                        break
                start = fill if start is None else start
                yield name, fill

    def _raced(
        self, observed: Observed, guess: Array, judges: Sequence[Observed], bars: Sequence[float]
    ) -> Array:
        """Fit the network for as long as it may yet beat the others on some kind of gap."""
        start = start_from_guess(guess.astype(observed.values.dtype), self.diagram, self.rng)
        ratios: list[float] = []
        for step, residuals in self._steps(observed, start):
            errors = [judge.relative_error(step.estimate) for judge in judges]
            ratios.append(min(e / max(bar, 1e-30) for e, bar in zip(errors, bars, strict=True)))
            if ratios[-1] <= min(ratios):
                best = step
            if reason_to_stop(residuals, ratios, self.options, start) or _cannot_catch_up(ratios):
                break
        if self.network is None:
            self._is_outclassed = min(ratios) > OUTCLASSED
        self.network = best.model
        is_decisive = min(ratios) < DECISIVE
        self._refit_iterations = self.options.max_iterations if is_decisive else 3
        return best.estimate

    def _steps(self, observed: Observed, start: Model) -> Iterator[tuple[Iterate, list[float]]]:
        residuals = self.residuals[NETWORK] = []
        for step in self.options.solver(Dense(observed), self.rng).iterate(start):
            residuals.append(step.residual)
            self.report(step.estimate, step.residual)
            yield step, residuals


def _cannot_catch_up(ratios: Sequence[float]) -> bool:
    if len(ratios) < 3 or min(ratios) <= 1:
        return False
    rate = min(ratios[-1] / ratios[-3], 1.0) ** 0.5
    return bool(ratios[-1] * rate**LOOK_AHEAD > 1)
