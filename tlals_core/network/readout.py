"""From a network's values to the data's, where the network alone does not give them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tlals_core.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Readout:
    """The network plus `offset` is the data to a `power`, and the data lies from `low` to `high`.

    Those three have a number for each slice along `mode`.
    """

    mode: int
    power: float
    offset: Array
    low: Array
    high: Array

    def __call__(self, values: Array, at: Sequence[Array]) -> Array:
        """`at` has each mode's indices, which broadcast against the values."""
        slices = at[self.mode]
        values = unpowered(values + self.offset[slices], self.power)
        return np.asarray(np.clip(values, self.low[slices], self.high[slices]))

    def within(self, box: Sequence[slice]) -> "Readout":
        side = box[self.mode]
        return replace(self, offset=self.offset[side], low=self.low[side], high=self.high[side])


def unpowered(values: Array, power: float) -> Array:
    return values if power == 1 else np.maximum(values, 0) ** (1 / power)
