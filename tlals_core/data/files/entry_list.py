"""Files with one row for each entry, which may describe a tensor too large to hold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tlals_core.support.arrays import Array, Shape


@dataclass(frozen=True, eq=False)
class EntryList:
    """`indices` count from 0, one row for each value. NaN is an entry that is listed as empty.

    `locate(mode, cells)` turns labels, as the file would spell them, into indices, or -1.
    """

    indices: Array
    values: Array
    shape: Shape
    mode_names: tuple[str, ...]
    locate: Callable[[int, Sequence[str]], Array]

    @property
    def density(self) -> float:
        return len(self.values) / math.prod(self.shape)

    def dense(self) -> Array:
        array = np.full(self.shape, np.nan)
        array[tuple(self.indices.T)] = self.values
        return array


def row_numbers(columns: list[Array]) -> Array:
    """One number for each row of non-negative integers, the same only for equal rows."""
    combined, room = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        size = int(column.max()) + 1
        if room * size >= 2**63:
            combined, column = (np.unique(x, return_inverse=True)[1] for x in (combined, column))
            room = size = len(column)
        combined, room = combined * size + column, room * size
    return combined


def repeat_count(columns: list[Array]) -> int:
    return int(np.count_nonzero(np.diff(np.sort(row_numbers(columns))) == 0))


def repeats(columns: list[Array]) -> Array:
    """Pairs of rows that are equal, as a K×2 array of their places."""
    if not repeat_count(columns):  # far quicker than finding them
        return np.zeros((0, 2), int)
    numbers = row_numbers(columns)
    order = np.argsort(numbers, kind="stable")
    at = np.flatnonzero(np.diff(numbers[order]) == 0)
    return np.stack([order[at], order[at + 1]], axis=1)
