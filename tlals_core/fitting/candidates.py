"""The fills that compete: the network, and for an array in memory the smoothing prior too."""

from collections.abc import Collection, Iterator

import numpy as np

from tlals_core.fitting.baselines import interpolated
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import LINEAR, MEAN, NETWORK, SMOOTHING
from tlals_core.fitting.holding_back import Fold, Gaps
from tlals_core.fitting.network import Network, Report
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request
from tlals_core.fitting.smoothing.variants import smoothed, variants
from tlals_core.network.building import zero_model
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.progress import StopReason
from tlals_core.support.arrays import Array

NETWORK_STEPS, SMOOTHING_STEPS = 30, 36  # typical in a fold, for the progress bar


class Candidates:
    """A diagram that was asked for is fitted alone: the baselines are then only shown beside it."""

    def __init__(self, problem: Problem, request: Request, gaps: Gaps, report: Report) -> None:
        self.problem, self._request, self._gaps, self._report = problem, request, gaps, report
        self.network = Network(problem, request, report)
        self.may_blend = request.is_free and problem.array() is not None

    def usual_steps(self, folds: int) -> int:
        return folds * NETWORK_STEPS + (folds + 1) * SMOOTHING_STEPS * self.may_blend

    def on_fold(self, fold: Fold) -> dict[str, Estimate]:
        found = {NETWORK: self.network.on_fold(fold)}
        # Nothing improves on an exact fit.
        self.may_blend &= self.network.reason is not StopReason.CONVERGED
        return found | dict(self._others(fold.fitted, None))

    def on_all(self, names: Collection[str]) -> dict[str, Estimate]:
        found = {NETWORK: self.network.on_all()} if NETWORK in names else {}
        return found | dict(self._others(self.problem.source, names))

    def _others(
        self, source: Partitioned, names: Collection[str] | None
    ) -> Iterator[tuple[str, Estimate]]:
        problem, units, array = self.problem, self.problem.units, self.problem.array(source)
        yield MEAN, Estimate(zero_model(source.shape), units, MEAN)
        if array is None:
            return
        for mode, positions in enumerate(problem.labels.coordinates):
            name = f"{LINEAR} {mode}"
            if source.shape[mode] > 1 and (names is None or name in names):
                line = interpolated(array.values, array.observed.mask, mode, positions)
                yield name, Estimate(line.astype(np.float32), units, LINEAR)

        def report(fill: Array, residual: float) -> None:
            self._report(Estimate(fill, units, SMOOTHING), residual, None)

        if self.may_blend:
            priors = variants(source.shape, self._gaps, problem.positions)
            most = self._request.options.max_iterations
            for name, fill in smoothed(array.observed, priors, names or priors, most, report):
                yield name, Estimate(fill, units, SMOOTHING)
