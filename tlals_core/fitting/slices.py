"""Statistics of the observed values, in forms that add up over the parts of a source."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.support.arrays import Array


def extremes(values: Array) -> Counter[Any]:
    """The two lowest and the two highest distinct values, with how often each occurs."""
    found: Counter[Any] = Counter()
    for _ in range(2):
        if values.size:
            low, high = values.min(), values.max()
            is_low, is_high = values == low, values == high
            found[low], found[high] = int(is_low.sum()), int(is_high.sum())
            values = values[~(is_low | is_high)]
    return found


def by_slice(numbers: Array, mode: int | None, at: Sequence[Array]) -> Array:
    """Each entry's number, from one for each slice along `mode`, or with no mode one for all."""
    return numbers if mode is None else numbers[at[mode]]


@dataclass(frozen=True, eq=False)
class Slices:
    """Of each slice along a mode, or with no mode of the whole tensor as one slice."""

    mode: int | None
    count: Array
    mean: Array
    squares: Array  # about the mean
    low: Array
    high: Array

    @staticmethod
    def of(source: Partitioned, mode: int | None, values_of: Callable[[Part], Array]) -> "Slices":
        size = 1 if mode is None else source.shape[mode]

        def of_part(part: Part) -> Slices:
            values = part.flat(values_of(part)).astype(float, copy=False)
            at = np.zeros(len(values), int) if mode is None else part.flat(part.at[mode])
            count, low, high = np.bincount(at, None, size), *np.full((2, size), np.inf)
            mean = np.bincount(at, values, size) / np.maximum(count, 1)
            np.minimum.at(low, at, values)
            np.minimum.at(high, at, -values)
            squares = np.bincount(at, np.square(values - mean[at]), size)
            return Slices(mode, count, mean, squares, low, -high)

        found: Slices = source.parts.total(of_part)
        return found

    def __add__(self, other: "Slices") -> "Slices":
        count, apart = self.count + other.count, other.mean - self.mean
        share = other.count / np.maximum(count, 1)
        squares = self.squares + other.squares + apart**2 * self.count * share
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return Slices(self.mode, count, self.mean + share * apart, squares, low, high)

    @property
    def spread(self) -> Array:
        """The standard deviation, which is exactly 0 for a constant slice."""
        return np.asarray(
            np.sqrt(self.squares / np.maximum(self.count, 1)) * (self.low < self.high)
        )

    @property
    def centre(self) -> Array:
        """The mean, which is exact for a constant slice, and typical for an empty one."""
        usual = np.where(self.count, self.low, np.median(self.mean[self.count > 0]))
        return np.where(self.low < self.high, self.mean, usual)
