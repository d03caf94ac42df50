"""Numbers as a file stores them: scaled, and with special values for the gaps."""

import math
from dataclasses import dataclass

import numpy as np

from tlals_core.data.files.base import counted
from tlals_core.data.unpacked import stored_as
from tlals_core.support.arrays import Array, Mask


@dataclass(frozen=True)
class Packing:
    """A value is `stored * scale + offset`. `marks`, `low` and `high` are in stored units."""

    marks: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    low: float = -math.inf
    high: float = math.inf

    def is_marked(self, stored: Array) -> Mask:
        found = np.zeros(stored.shape, bool)
        with np.errstate(over="ignore"):
            for mark in self.marks:
                found |= stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else mark)
        return found

    def is_invalid(self, stored: Array) -> Mask:
        return ((stored < self.low) | (stored > self.high)) & ~self.is_marked(stored)

    def unpacked(self, stored: Array) -> Array:
        """Floats, with NaN in the gaps."""
        is_plain = (self.scale, self.offset) == (1, 0)
        is_single = stored.dtype.kind == "f" and stored.itemsize <= 4
        with np.errstate(invalid="ignore"):  # Some writers use a signalling NaN.
            values: Array = stored.astype(np.float32 if is_plain and is_single else np.float64)
        values[self.is_marked(stored) | self.is_invalid(stored)] = np.nan
        return values if is_plain else values * self.scale + self.offset

    def repacked(self, stored: Array, filled: Array, name: str) -> tuple[Array, list[str]]:
        """`stored` with the changes in `filled`, and a note if some did not fit."""
        before, is_empty = self.unpacked(stored), np.isnan(filled)
        changed = (before != filled) & ~is_empty
        wanted = (filled[changed].astype(float) - self.offset) / self.scale
        is_whole = stored.dtype.kind != "f"
        low, high = self._room(stored.dtype) if is_whole else (self.low, self.high)
        new = stored_as(np.clip(wanted, low, high), stored.dtype)
        while (clashes := self.is_marked(new)).any():  # They would be read as gaps again.
            new[clashes] = new[clashes] + 1 if is_whole else np.nextafter(new[clashes], np.inf)
        result = stored.copy()
        result[changed] = new
        if self.marks or not is_whole:
            result[is_empty & ~np.isnan(before)] = self.marks[0] if self.marks else np.nan
        slack = 0.5 * is_whole
        cut = int(np.count_nonzero((wanted < low - slack) | (wanted > high + slack)))
        note = f"{counted(cut, 'fill')} of {name} had to be cut to the range that the file stores."
        return result, [note] * bool(cut)

    def _room(self, dtype: np.dtype[np.integer]) -> tuple[int, int]:
        low = math.ceil(max(self.low, np.iinfo(dtype).min))
        high = math.floor(min(self.high, np.iinfo(dtype).max))
        while low in self.marks:
            low += 1
        while high in self.marks:
            high -= 1
        return low, high
