"""A fit of the folded problem, given back in the shape that the data came in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import Fit
from tlals_core.fitting.history import History
from tlals_core.fitting.intervals import Ends
from tlals_core.fitting.problem import Problem
from tlals_core.fitting.request import Request
from tlals_core.fitting.time.folding import Folding
from tlals_core.fitting.units import Units
from tlals_core.network.model import Model
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.support.arrays import Array, mode_product, unfold


@dataclass(frozen=True, eq=False)
class FoldedTime:
    folding: Folding
    mode: int

    def problem(self, flat: Problem) -> Problem:
        labels, mode, span = flat.labels, self.mode, len(self.folding.shape)
        columns = self._moved(flat.units.mode, 1)

        def folded(source: Partitioned) -> Blocks:
            block = flat.array(source)
            assert block
            return Blocks.whole(self.block(block))

        return replace(
            flat,
            given=folded(flat.given),
            source=folded(flat.source),
            units=replace(flat.units, mode=columns),
            slices=flat.slices and replace(flat.slices, mode=columns),
            labels=replace(
                labels,
                coordinates=self._spliced(labels.coordinates, self.folding.positions),
                names=self._spliced(labels.names, [labels.names[mode]] * span),
                time_mode=mode,
                time_span=span,
            ),
        )

    def request(self, flat: Request) -> Request:
        kappas = flat.options.kappas
        kappas = self._spliced(kappas, [kappas[self.mode]] * len(self.folding.shape))
        return replace(flat, options=replace(flat.options, kappas=kappas))

    def history(self, flat: History) -> History:
        return replace(flat, filled=lambda estimate: flat.filled(self._estimate(estimate)))

    def fit(self, fit: Fit) -> Fit:
        shape = " × ".join(f"{size:,}" for size in self.folding.shape)
        said = f"The data was folded by {' and '.join(self.folding.periods)}, into {shape}."
        fit = replace(fit, estimate=self._estimate(fit.estimate), choices=(*fit.choices, said))
        if not (validation := fit.validation):
            return fit
        scores = validation.scores
        scores = replace(
            scores, indices=self._indices(scores.indices), units=self._units(scores.units)
        )
        spread = _UnfoldedEnds(self, validation.spread).itself
        return replace(fit, validation=replace(validation, scores=scores, spread=spread))

    def block(self, flat: Block) -> Block:
        values, seen = self.folding.folded(flat.values, flat.observed.mask, self.mode)
        wanted = self.folding.folded(flat.values, flat.wanted, self.mode)[1]
        return Block.of(values, seen, wanted & ~seen)

    def _spliced(self, by_mode: Sequence[Any], of_time: Sequence[Any]) -> list[Any]:
        return [*by_mode[: self.mode], *of_time, *by_mode[self.mode + 1 :]]

    def _moved(self, mode: int | None, direction: int) -> int | None:
        return mode and mode + direction * (len(self.folding.shape) - 1) * (mode > self.mode)

    def _units(self, folded: Units) -> Units:
        return replace(folded, mode=self._moved(folded.mode, -1))

    def _estimate(self, estimate: Estimate) -> Estimate:
        content, units = estimate.content, self._units(estimate.units)
        if isinstance(content, Model):
            return replace(estimate, content=self._model(content), units=units)
        return replace(estimate, content=self.folding.unfolded(content, self.mode), units=units)

    def _model(self, model: Model) -> Model:
        """The same values, with one factor for all of time."""
        mode, span, core = self.mode, len(self.folding.shape), model.core()
        for own in range(mode, mode + span):
            core = mode_product(core, model.factors[own], own)
        core = self.folding.unfolded(core, mode)
        factor, weights, _ = np.linalg.svd(unfold(core, mode), full_matrices=False)
        factor = factor[:, : max(np.count_nonzero(weights > 1e-12 * weights[0]), 1)]
        core = np.ascontiguousarray(mode_product(core, factor.T, mode))
        factors = [*model.factors[:mode], factor, *model.factors[mode + span :]]
        return Model(Diagram.preset("tucker", core.shape), factors, [core])

    def _indices(self, indices: Array) -> Array:
        mode, shape = self.mode, self.folding.shape
        rows = np.zeros(shape, int)
        rows[tuple(self.folding.places)] = np.arange(len(self.folding.cells))
        before, own, after = np.split(indices, [mode, mode + len(shape)], axis=1)
        return np.column_stack([before, rows[tuple(own.T)], after])


@dataclass(frozen=True, eq=False)
class _UnfoldedEnds:
    time: FoldedTime
    spread: Callable[[], Ends]

    def itself(self) -> "_UnfoldedEnds":
        return self

    def end(self, given: Part, share: float) -> Array:
        assert isinstance(given, Block)
        ends = self.spread().end(self.time.block(given), share)
        return self.time.folding.unfolded(ends, self.time.mode)
