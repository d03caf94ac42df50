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
from tlals_core.solver.parts.hashing import is_held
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

    def __sizeof__(self) -> int:
        """Dask moves the model to the data only if it knows which is larger."""
        return self.observed.values.nbytes + 2 * self.wanted.nbytes

    @property
    def values(self) -> Array:
        return np.asarray(self.observed.values[self.observed.mask])

    def divided(self, scale: float) -> "Block":
        return replace(self, observed=Observed(self.observed.values / scale, self.observed.mask))

    def tallies(self) -> tuple[Any, ...]:
        """The count, the sums of the values and their squares, and each mode's seen slices."""
        values = self.observed.values.astype(float, copy=False)
        seen = (self._stretch(m, self.observed.seen(m).astype(int)) for m in range(values.ndim))
        return self.observed.count, float(values.sum()), float(np.vdot(values, values)), *seen

    def gap_pairs(self, lags: Sequence[int]) -> Array:
        """For each mode and lag: the entries so far past a gap, and how many are gaps too."""
        along = (np.moveaxis(self.wanted, mode, 0) for mode in range(self.wanted.ndim))
        count = np.count_nonzero
        return np.array([[(count(g[:-n]), count(g[:-n] & g[n:])) for n in lags] for g in along])

    def gap_count(self) -> int:
        return int(np.count_nonzero(self.wanted))

    def fitted(self, cell: Shape, salt: int) -> "Block":
        kept = self.observed.mask & ~self._held(cell, salt)
        return replace(self, observed=self.observed.only(kept))

    def held(self, cell: Shape, salt: int) -> Entries:
        chosen = self.observed.mask & self._held(cell, salt)
        indices = np.argwhere(chosen) + [side.start for side in self.box]
        return Entries(indices, self.observed.values[chosen].astype(float))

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

    def _held(self, cell: Shape, salt: int) -> Mask:
        cells = (np.arange(s.start, s.stop) // n for s, n in zip(self.box, cell, strict=True))
        return is_held(np.ix_(*cells), salt)

    def _stretch(self, mode: int, sums: Array) -> Stretches:
        return Stretches({self.box[mode].start: sums})


def within(model: Model, box: Box) -> Model:
    """The model of a block. Its factors are no longer orthonormal."""
    return replace(model, factors=[f[side] for f, side in zip(model.factors, box, strict=True)])


def whole_columns(strips: Sequence[Strip], _: int, share: float) -> Array:
    """Strips from every block, joined into columns of the unfolding, over the share observed."""
    ordered = sorted(strips, key=lambda strip: strip[:2])
    stacks = groupby(ordered, key=lambda strip: strip[0])
    columns: Array = np.hstack([np.vstack([strip[2] for strip in stack]) for _, stack in stacks])
    columns /= share
    return columns
