"""The fills that compete: the network, and for an array in memory the smoothing prior and lags."""

import math
from collections.abc import Callable, Collection, Iterator

import numpy as np

from tlals_core.fitting.baselines import interpolated
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import LAGS, LINEAR, MEAN, NETWORK, SMOOTHING
from tlals_core.fitting.found_network import FoundNetwork
from tlals_core.fitting.holding_back import Fold, Gaps
from tlals_core.fitting.network import Network, Report
from tlals_core.fitting.powers import in_units
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request
from tlals_core.fitting.scores import convex_weights
from tlals_core.fitting.smoothing.variants import Smoothing
from tlals_core.network.building import zero_model
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.progress import StopReason
from tlals_core.support.arrays import Array

NETWORK_STEPS, SMOOTHING_STEPS = 30, 25  # typical in a fold, for the progress bar
OUTCLASSED = 1.25  # times the least error
CLOSE = 1.02
FEWEST_TO_JUDGE = 3000  # held-back entries


class Candidates:
    """A diagram that was asked for is fitted alone: the baselines are then only shown beside it.

    After the first fold, only the methods that did well on it go on.
    """

    def __init__(self, problem: Problem, request: Request, gaps: Gaps, report: Report) -> None:
        self.problem, self._request, self._gaps, self._report = problem, request, gaps, report
        self.network = Network(problem, request, report)
        self.may_blend = request.is_free and problem.array() is not None
        self.found: FoundNetwork | None = None
        self._promising: Collection[str] | None = None

        def on_round(fill: Array, residual: float) -> None:
            report(Estimate(fill, problem.units, SMOOTHING), residual, None)

        most = request.options.max_iterations
        self._smoothing = Smoothing(problem, gaps, most, on_round) if self.may_blend else None

    def usual_steps(self, folds: int) -> int:
        return folds * NETWORK_STEPS + (folds + 1) * SMOOTHING_STEPS * self.may_blend

    def with_structure(self, fold: Fold, grown: Estimate, beat: Callable[[], None]) -> Estimate:
        """The network of the diagram behind the data, if there is one and it is clearly better."""
        if self.network.reason is StopReason.CONVERGED:
            return grown
        found = FoundNetwork.of(self.problem, fold, grown, self._request, beat)
        if not found or CLOSE * fold.error(found.estimate) > fold.error(grown):
            return grown
        self.found, self.may_blend = found, False
        return found.estimate

    def on_fold(self, fold: Fold, network: Estimate | None = None) -> dict[str, Estimate]:
        found = {NETWORK: network or self.network.on_fold(fold)}
        # Nothing improves on an exact fit.
        self.may_blend &= self.network.reason is not StopReason.CONVERGED
        found |= self._baselines(fold.fitted, None)
        if not self.may_blend:
            return found
        if self._promising is not None:
            return found | dict(self._priors(fold.fitted, self._promising, is_final=False))
        return self._on_first_fold(fold, found)

    def on_all(self, names: Collection[str]) -> dict[str, Estimate]:
        source = self.problem.source
        found = {}
        if NETWORK in names:
            found[NETWORK] = (
                self.found.on_all(self._request.rng) if self.found else self.network.on_all()
            )
        found |= self._baselines(source, names)
        return found | dict(self._priors(source, names, is_final=True) if self.may_blend else ())

    def _on_first_fold(self, fold: Fold, found: dict[str, Estimate]) -> dict[str, Estimate]:
        array, units = self.problem.array(fold.fitted), self.problem.units
        assert array
        assert self._smoothing
        found |= self._lagged(fold.fitted)

        def judge(fill: Array) -> float:
            return fold.error(Estimate(fill, units))

        # Across a whole missing slice, the variants differ by far more than elsewhere.
        is_wide = any(len(kind) == array.values.ndim - 1 > 1 for kind in self._gaps.kinds)
        bar = math.inf if is_wide else OUTCLASSED * min(map(fold.error, found.values()))
        for name, fill in self._smoothing.explored(array.observed, judge, bar):
            found[name] = Estimate(fill, units, SMOOTHING)
        errors = np.stack([fold.errors(estimate) for estimate in found.values()], axis=1)
        sizes = np.linalg.norm(errors, axis=0)
        near = CLOSE if len(errors) >= FEWEST_TO_JUDGE else OUTCLASSED
        does_well = (convex_weights(errors) > 0) | (sizes < near * sizes.min())
        self._promising = [name for name, is_so in zip(found, does_well, strict=True) if is_so]
        return found

    def _baselines(
        self, source: Partitioned, names: Collection[str] | None
    ) -> Iterator[tuple[str, Estimate]]:
        problem, units, array = self.problem, self.problem.units, self.problem.array(source)
        yield MEAN, Estimate(zero_model(source.shape), units, MEAN)
        if array is None:
            return
        for mode, positions in enumerate(problem.labels.coordinates):
            name, timeline = f"{LINEAR} {mode}", problem.timeline
            if source.shape[mode] > 1 and (names is None or name in names):
                if timeline and mode == timeline.modes[-1]:
                    line = timeline.line(array.observed)
                else:
                    line = interpolated(array.values, array.observed.mask, mode, positions)
                yield name, Estimate(line.astype(np.float32), units, LINEAR)

    def _priors(
        self, source: Partitioned, names: Collection[str], *, is_final: bool
    ) -> Iterator[tuple[str, Estimate]]:
        array = self.problem.array(source)
        assert array
        assert self._smoothing
        if LAGS in names:
            yield from self._lagged(source)
        fills = self._smoothing.carried_on if is_final else self._smoothing.afresh
        for name, fill in fills(array.observed, names):
            yield name, Estimate(fill, self.problem.units, SMOOTHING)

    def _lagged(self, source: Partitioned) -> Iterator[tuple[str, Estimate]]:
        """On the scale that suited the network."""
        timeline, scale = self.problem.timeline, self.network.scale
        if timeline and timeline.has_lags:
            array = self.problem.array(in_units(source, self.problem.units, scale))
            assert array
            for fill, misfit in timeline.lagged(array.observed, self._request.rng):
                self._report(estimate := Estimate(fill, scale, LAGS), misfit, None)
            yield LAGS, estimate
