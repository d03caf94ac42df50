"""An array in memory, on its way to a fit and back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.data.columns.fields import Field
from tlals_core.data.columns.rows import find_rows
from tlals_core.data.containers import Unpacked, unpack
from tlals_core.data.marking import left_empty, marked_and_skipped
from tlals_core.fitting import notes
from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.fit import Fit
from tlals_core.fitting.intervals import Spread
from tlals_core.fitting.problem import Labels, Problem
from tlals_core.fitting.result import Completion, Fitted
from tlals_core.fitting.slices import by_slice
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.support.array_checks import gaps
from tlals_core.support.arrays import Array


class InMemory:
    """`said` are notes on how it came to be in memory."""

    def __init__(
        self,
        tensor: Any,
        missing: ArrayLike | None,
        markers: Any,
        skip: ArrayLike | None,
        said: tuple[str, ...] = (),
    ) -> None:
        self._given, self._data, self._said = tensor, unpack(tensor), said
        data = self._data
        self._marked, self._skipped = marked_and_skipped(data, missing, markers, skip)
        values, unread = gaps(data.values, self._marked | self._skipped)
        self._block = Block.of(values, ~unread, self._marked & ~self._skipped)
        self.source = Blocks.whole(self._block)
        self.labels = _labels(data, np.where(unread, np.nan, values) if data.labels else values)
        self.has_gaps = bool(self._block.wanted.any())

    def filled(self, estimate: Estimate) -> Array:
        block, values = self._block, self._data.values
        filled = np.where(self._marked, estimate.on(block), values)
        filled = filled.astype(block.values.dtype, copy=False)
        return left_empty(filled, values, self._marked, self._skipped)

    def result(self, fitted: Fitted, fit: Fit, problem: Problem) -> Completion:
        tensor, block = self.filled(fit.estimate), self._block
        is_bare = type(self._given) is np.ndarray and self._given.dtype == tensor.dtype
        low, high = (by_slice(end, problem.units.mode, block.at) for end in problem.observed_range)
        said = (*fitted.notes, *notes.on_range(tensor, block.wanted, low, high), *self._said)
        end = partial(_end, fit.validation.spread, block) if fit.validation else None
        return Completion(
            **vars(replace(fitted, notes=said, _end=end)),
            tensor=tensor,
            filled=tensor if is_bare else self._data.repack(tensor),
        )


def _labels(data: Unpacked, seen: Array) -> Labels:
    coordinates, time_mode = list(data.coordinates), data.time_mode
    if data.labels:
        table = seen.reshape(len(seen), -1)
        fields = [*data.labels(), *map(Field, data.columns, table.T.astype(float))]
        rows = find_rows(fields, len(table))
        if rows.times or rows.named_by:
            coordinates[0] = rows.coordinates(table)
            time_mode = 0 if rows.times and rows.times.are_dates else time_mode
    return Labels("array", coordinates, data.names, data.is_table, time_mode)


def _end(spread: Callable[[], Spread], block: Block, share: float, result: Completion) -> Any:
    """It holds no container, so that a result can be pickled."""
    ends = np.where(block.wanted, spread().end(block, share), result.tensor)
    return unpack(result.filled).repack(ends.astype(result.tensor.dtype))
