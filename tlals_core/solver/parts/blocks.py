"""A dense array in blocks as a source for the solver. Its steps are those of a whole array."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.building import enlarged
from tlals_core.network.model import Model
from tlals_core.solver.cost import Cost, affordable_cost, estimate_cost
from tlals_core.solver.dense import CoreMisfit
from tlals_core.solver.holders import Holder
from tlals_core.solver.parts.block import Block, whole_columns
from tlals_core.solver.parts.listed import Listed
from tlals_core.solver.rows import corrected, gram_precision
from tlals_core.solver.start import around, leading_of_pieces
from tlals_core.support.arrays import Array, Mask, Shape

FEWEST_CELLS = 400


class Blocks:
    def __init__(self, holder: Holder, shape: Shape, largest: Shape, dtype: np.dtype[Any]) -> None:
        """`largest` is the shape of the largest block."""
        self.holder, self.shape, self._largest, self._dtype = holder, shape, largest, dtype
        self.count, self.sum, squares, *self._seen = holder.total(Block.tallies)
        self.share = self.count / math.prod(shape)
        self.norm = math.sqrt(squares) or 1.0

    def seen(self, mode: int) -> Mask:
        return np.asarray(self._seen[mode].whole() > 0)

    def split(self, salt: int) -> tuple["Blocks", Listed]:
        """Whole cells are held back, since single entries are easier to fill than wide gaps."""
        cell = self._gap_size()
        fitted, held = (self.holder.map(side, cell, salt) for side in (Block.fitted, Block.held))
        return Blocks(fitted, self.shape, self._largest, self._dtype), Listed(held, self.shape)

    def cost(self, diagram: Diagram) -> Cost:
        whole = estimate_cost(diagram, self.shape, self.count)
        return replace(whole, memory=estimate_cost(diagram, *self._one_block(diagram)).memory)

    def check_cost(self, diagram: Diagram) -> None:
        affordable_cost(diagram, *self._one_block(diagram))

    def first_ranks(self) -> list[int]:
        return [1] * len(self.shape)

    def enlarged(self, model: Model, diagram: Diagram, rng: np.random.Generator) -> Model:
        larger = enlarged(model, diagram, rng)
        return replace(larger, factors=[f.astype(self._dtype) for f in larger.factors])

    def start(self, diagram: Diagram, rng: np.random.Generator) -> Model:
        factors = []
        for mode, (size, rank) in enumerate(zip(self.shape, diagram.ranks, strict=True)):
            columns = self.holder.regrouped(Block.strips, whole_columns, mode, self.share)
            factors.append(leading_of_pieces(columns, size, self._dtype, rank, rng, self.share))
        nothing = np.zeros(diagram.ranks, self._dtype)
        free = Model(Diagram.preset("tucker", diagram.ranks), factors, [nothing])
        return around(self._pulled(free, nothing, 1.0)[0] / self.share, factors, diagram, rng)

    def squares(self, model: Model) -> float:
        return float(self.holder.total(Block.squares, model))

    def solve_factor(
        self, model: Model, mode: int, ridge: float, how: str, rng: np.random.Generator
    ) -> Array:
        current = model.factors[mode]
        precision = gram_precision(self.count, current)
        grams, gradients = self.holder.total(Block.row_sums, model, mode, precision)
        return corrected(current, grams.whole(), gradients.whole(), ridge, precision)

    def misfit(self, model: Model) -> CoreMisfit:
        return CoreMisfit(model, self._pulled)

    def _pulled(self, model: Model, core: Array, weight: float) -> tuple[Array, float]:
        projected, squares = self.holder.total(Block.pulled, model, core, weight)
        return projected, squares

    def _one_block(self, diagram: Diagram) -> tuple[Shape, int]:
        shape = tuple(map(max, self._largest, diagram.ranks))
        return shape, math.ceil(self.share * math.prod(shape))

    def _gap_size(self) -> Shape:
        """How far gaps run along each mode, beyond what chance would make them."""
        lags = 2 ** np.arange(max(self._largest).bit_length())
        pairs, gaps = np.moveaxis(self.holder.total(Block.gap_pairs, lags), -1, 0)
        chance = self.holder.total(Block.gap_count) / math.prod(self.shape)
        # A gap that lasts to the edge of its block is taken to go on.
        lasts = (gaps >= pairs * (1 + chance) / 2) & (pairs[:, :1] > 0)
        lengths = np.where(lasts.all(axis=1), self.shape, lags[lasts.argmin(axis=1)])
        cell = np.minimum(lengths, self.shape)
        while np.prod(np.ceil(self.shape / cell)) < FEWEST_CELLS and cell.max() > 1:
            cell[cell.argmax()] //= 2
        return tuple(map(int, cell))
