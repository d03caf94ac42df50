"""The observed entries: the only form in which the solver gets its data."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tlals_core.support.arrays import Array, Mask, unfold


@dataclass(frozen=True, eq=False)
class Rows:
    """One unfolding's observed entries, packed to the left of each row.

    Padding has the value 0 and a column one past the unfolding's last.
    """

    columns: Array
    values: Array
    counts: Array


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
        return np.asarray(self.mask.any(tuple(m for m in range(self.mask.ndim) if m != mode)))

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
            seen = unfold(self.mask, mode)
            counts = np.count_nonzero(seen, axis=1)
            packed = np.arange(counts.max()) < counts[:, None]
            positions = np.flatnonzero(seen)
            columns = np.full(packed.shape, seen.shape[1], np.int32)
            columns[packed] = positions % seen.shape[1]
            values = np.zeros(packed.shape, self.values.dtype)
            values[packed] = unfold(self.values, mode).ravel()[positions]
            self._rows[mode] = Rows(columns, values, counts)
        return self._rows[mode]
