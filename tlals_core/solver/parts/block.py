"""One block of a dense array, and the sums that it adds to the solver's equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from tlals_core.network.model import Model
from tlals_core.solver.dense import Dense, design_for
from tlals_core.solver.observed import Observed
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.rows import row_sums
from tlals_core.support.arrays import Array, Mask, Shape, unfold

Box = tuple[slice, ...]
# (where the columns lie in the other modes, the first row, the values)
Strip = tuple[Shape, int, Array]


@dataclass(frozen=True, eq=False)
class Stretches:
    """Sums for some rows of a factor, by their first row. Zeros for the others need not travel."""

    by_start: dict[int, Array]

    def __add__(self, other: "Stretches") -> "Stretches":
        added = {at: self.by_start.get(at, 0) + sums for at, sums in other.by_start.items()}
        return Stretches(self.by_start | added)

    def whole(self) -> Array:
        return np.concatenate([self.by_start[start] for start in sorted(self.by_start)])


@dataclass(frozen=True, eq=False)
class Block:
    observed: Observed
    box: Box
    wanted: Mask  # the gaps that are to be filled

    @staticmethod
    def of(values: Array, observed: Mask, wanted: Mask, box: Box | None = None) -> "Block":
        """float32 stays so, and all else becomes float64."""
        dtype = np.float32 if values.dtype == np.float32 else np.float64
        known = np.ascontiguousarray(np.where(observed, values, 0), dtype)
        box = box or tuple(slice(0, size) for size in values.shape)
        return Block(Observed(known, np.ascontiguousarray(observed)), box, wanted)

    def __sizeof__(self) -> int:
        """Dask moves the model to the data only if it knows which is larger."""
        return self.observed.values.nbytes + 2 * self.wanted.nbytes

    @property
    def values(self) -> Array:
        return self.observed.values

    @property
    def at(self) -> Sequence[Array]:
        return np.ix_(*(np.arange(side.start, side.stop) for side in self.box))

    def flat(self, array: Array) -> Array:
        return np.asarray(np.broadcast_to(array, self.values.shape)[self.observed.mask])

    def with_values(self, values: Array) -> "Block":
        mask = self.observed.mask
        return replace(self, observed=Observed(np.where(mask, values, 0), mask))

    def only(self, chosen: Mask) -> "Block":
        return replace(self, observed=self.observed.only(self.observed.mask & chosen))

    def listed(self) -> Entries:
        indices = np.argwhere(self.observed.mask) + [side.start for side in self.box]
        return Entries(indices, self.flat(self.values).astype(float))

    def predicted(self, fill: Model | Array) -> Array:
        return within(fill, self.box).to_tensor() if isinstance(fill, Model) else fill[self.box]

    def tallies(self, shape: Shape) -> tuple[Any, ...]:
        values, mask = self.values.astype(float, copy=False), self.observed.mask
        counts = [np.zeros(size, int) for size in shape]
        for mode, side in enumerate(self.box):
            counts[mode][side] = mask.sum(tuple(m for m in range(mask.ndim) if m != mode))
        return float(np.vdot(values, values)), *counts

    def strips(self, count: int, mode: int, *_: Any) -> list[Strip]:
        """The unfolding's columns in so many pieces, cut alike in all blocks along `mode`."""
        others = tuple(side.start for other, side in enumerate(self.box) if other != mode)
        pieces = np.array_split(unfold(self.observed.values, mode), count, axis=1)
        return [(others, self.box[mode].start, piece) for piece in pieces]

    def row_sums(
        self, model: Model, mode: int, precision: np.dtype[Any]
    ) -> tuple[Stretches, Stretches]:
        own = within(model, self.box)
        design, current = design_for(own, mode), own.factors[mode]
        grams, gradients = row_sums(self.observed.rows(mode), design, current, precision)
        return self._stretch(mode, grams), self._stretch(mode, gradients)

    def pulled(self, model: Model, core: Array, weight: float) -> tuple[Array, float]:
        return Dense(self.observed).pulled(within(model, self.box), core, weight)

    def squares(self, model: Model) -> float:
        return Dense(self.observed).squares(within(model, self.box))

    def _stretch(self, mode: int, sums: Array) -> Stretches:
        return Stretches({self.box[mode].start: sums})


def within(model: Model, box: Box) -> Model:
    """The model of a block. Its factors are no longer orthonormal."""
    factors = [factor[side] for factor, side in zip(model.factors, box, strict=True)]
    return replace(model, factors=factors, readout=model.readout and model.readout.within(box))


def whole_columns(strips: Sequence[Strip], _: int, share: float) -> Array:
    """Strips from every block, joined into columns of the unfolding, over the share observed."""
    ordered = sorted(strips, key=lambda strip: strip[:2])
    stacks = groupby(ordered, key=lambda strip: strip[0])
    columns: Array = np.hstack([np.vstack([strip[2] for strip in stack]) for _, stack in stacks])
    columns /= share
    return columns
