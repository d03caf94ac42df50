"""An array's observed entries."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tlals_core.support.arrays import Array, Mask, unfold


@dataclass(frozen=True, eq=False)
class Rows:
    """A matrix's observed entries, row after row. Row n begins at `starts[n]`."""

    starts: Array
    columns: Array
    values: Array

    @staticmethod
    def of(counts: Array, columns: Array, values: Array) -> "Rows":
        return Rows(np.concatenate([[0], np.cumsum(counts)]), columns, values)

    @staticmethod
    def within(values: Array, mask: Mask) -> "Rows":
        positions, width = np.flatnonzero(mask), mask.shape[1]
        starts = np.searchsorted(positions, np.arange(len(mask) + 1) * width)
        return Rows(starts, (positions % width).astype(np.uint32), values.ravel()[positions])


@dataclass(frozen=True, eq=False)
class Observed:
    """`values` is zero wherever `mask` is False."""

    values: Array
    mask: Mask
    _rows: dict[int, Rows] = field(default_factory=dict, repr=False)

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.mask))

    @cached_property
    def share(self) -> float:
        return self.count / self.mask.size

    @cached_property
    def weights(self) -> Array:
        return self.mask.astype(self.values.dtype)

    @cached_property
    def norm(self) -> float:
        return float(np.linalg.norm(self.values)) or 1.0

    def seen(self, mode: int) -> Mask:
        """Which slices along `mode` have an observed entry."""
        return self._seen[mode]

    @cached_property
    def _seen(self) -> list[Mask]:
        modes = range(self.mask.ndim)
        return [np.asarray(self.mask.any(tuple(m for m in modes if m != mode))) for mode in modes]

    def misfit(self, estimate: Array) -> Array:
        difference: Array = self.values - estimate
        difference *= self.weights
        return difference

    def relative_error(self, estimate: Array) -> float:
        return float(np.linalg.norm(self.misfit(estimate))) / self.norm

    def only(self, mask: Mask) -> "Observed":
        return Observed(self.values * mask, mask)

    def rows(self, mode: int) -> Rows:
        if mode not in self._rows:
            self._rows[mode] = Rows.within(unfold(self.values, mode), unfold(self.mask, mode))
        return self._rows[mode]

    @cached_property
    def fibres(self) -> Rows:
        """With a row for each fibre along the last mode."""
        length = self.mask.shape[-1]
        return Rows.within(self.values.reshape(-1, length), self.mask.reshape(-1, length))
