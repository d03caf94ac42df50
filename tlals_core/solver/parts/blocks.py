"""A dense array in blocks as a source for the solver. Its steps are those of a whole array."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.cost import Cost, affordable_cost, estimate_cost
from tlals_core.solver.dense import CoreMisfit, Dense
from tlals_core.solver.partitions import Local, Partitions
from tlals_core.solver.parts.block import Block, whole_columns
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.rows import gram_precision
from tlals_core.solver.source import Source
from tlals_core.solver.start import around_sampled, leading_of_pieces
from tlals_core.support.arrays import Array, Shape


class Blocks(Partitioned):
    def __init__(self, parts: Partitions, shape: Shape, largest: Shape) -> None:
        """`largest` is the shape of the largest block."""
        super().__init__(parts, shape)
        self._largest = largest

    @staticmethod
    def whole(block: Block) -> "Blocks":
        """An array in memory is one block."""
        return Blocks(Local([block]), block.values.shape, block.values.shape)

    @property
    def in_memory(self) -> Block | None:
        return self.parts.parts[0] if isinstance(self.parts, Local) else None

    def with_parts(self, parts: Partitions) -> "Blocks":
        return Blocks(parts, self.shape, self._largest)

    def for_loop(self) -> Source:
        return Dense(self.in_memory.observed) if self.in_memory else self

    def cost(self, diagram: Diagram) -> Cost:
        whole = estimate_cost(diagram, self.shape, self.count)
        return replace(whole, memory=estimate_cost(diagram, *self._one_block(diagram)).memory)

    def check_cost(self, diagram: Diagram) -> None:
        affordable_cost(diagram, *self._one_block(diagram))

    def leading(self, mode: int, count: int, rng: np.random.Generator) -> Array:
        columns = self.parts.regrouped(Block.strips, whole_columns, mode, self.share)
        return leading_of_pieces(columns, self.shape[mode], self.dtype, count, rng, self.share)

    def start(self, diagram: Diagram, rng: np.random.Generator) -> Model:
        factors = [self.leading(mode, rank, rng) for mode, rank in enumerate(diagram.ranks)]
        nothing = np.zeros(diagram.ranks, self.dtype)
        free = Model(Diagram.preset("tucker", diagram.ranks), factors, [nothing])
        return around_sampled(
            self._pulled(free, nothing, 1.0)[0] / self.share, factors, diagram, rng, self
        )

    def row_sums(self, model: Model, mode: int) -> tuple[Array, Array, np.dtype[Any]]:
        precision = gram_precision(self.count, model.factors[mode])
        grams, gradients = self.parts.total(Block.row_sums, model, mode, precision)
        return grams.whole(), gradients.whole(), precision

    def misfit(self, model: Model) -> CoreMisfit:
        return CoreMisfit(model, self._pulled)

    def _pulled(self, model: Model, core: Array, weight: float) -> tuple[Array, float]:
        projected, squares = self.parts.total(Block.pulled, model, core, weight)
        return projected, squares

    def _one_block(self, diagram: Diagram) -> tuple[Shape, int]:
        shape = tuple(map(max, self._largest, diagram.ranks))
        return shape, math.ceil(self.share * math.prod(shape))
