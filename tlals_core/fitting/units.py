"""Between the data's own numbers and the standard ones that every fit works on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tlals_core.fitting.slices import Slices, by_slice
from tlals_core.network.building import plus_outer_product, times, with_rows_scaled
from tlals_core.network.model import Model
from tlals_core.network.readout import Readout, unpowered
from tlals_core.solver.parts.partitioned import Part
from tlals_core.support.arrays import Array

MOST_VARIABLES = 32
GLARING = 10.0
BY_CHANCE = 4.0  # standard errors


@dataclass(frozen=True, eq=False)
class Units:
    """A value is `size` × (standard × `scale` + `offset`)^(1 / `power`), kept within the limits.

    `size` is a power of two, so that dividing by it is exact, and squares neither overflow nor
    vanish. `offset`, `scale`, `low` and `high` have a number for each slice along `mode`, or with
    no mode one for all. A constant slice has the scale 0.
    """

    size: float
    mode: int | None = None
    offset: Array = field(default_factory=lambda: np.zeros(1))
    scale: Array = field(default_factory=lambda: np.ones(1))
    low: Array = field(default_factory=lambda: np.full(1, -np.inf))
    high: Array = field(default_factory=lambda: np.full(1, np.inf))
    power: float = 1.0

    @staticmethod
    def holding(largest: float) -> "Units":
        """The values as they are, but for a power of two."""
        return Units(2.0 ** (math.frexp(largest)[1] - 1))

    @property
    def is_plain(self) -> bool:
        return self.power == 1 and not self.offset.any() and bool((self.scale == 1).all())

    def standard(self, values: Array, at: Sequence[Array]) -> Array:
        values = np.ldexp(values, -round(math.log2(self.size)))
        if self.is_plain:
            return values
        powered = values if self.power == 1 else np.maximum(values, 0) ** self.power
        scale = np.where(self.scale > 0, self.scale, np.inf)
        return (powered - self._each(self.offset, at)) / self._each(scale, at)

    def of_part(self, part: Part) -> Array:
        return self.standard(part.values, part.at)

    def restored(self, standard: Array, at: Sequence[Array], *, limited: bool = True) -> Array:
        if not self.is_plain:
            standard = standard * self._each(self.scale, at) + self._each(self.offset, at)
        values = unpowered(standard, self.power) * self.size
        return self.limited(values, at) if limited else values

    def limited(self, values: Array, at: Sequence[Array]) -> Array:
        if np.isinf(self.low).all() and np.isinf(self.high).all():
            return values
        return np.asarray(np.clip(values, self._each(self.low, at), self._each(self.high, at)))

    def restored_model(self, model: Model, *, may_grow: bool) -> Model:
        """The offset costs one more direction, or goes into a readout where sizes are limits."""
        mode, size = self.mode or 0, self.size**self.power
        ones = np.ones(model.shape[mode])
        offset, low, high = ones * self.offset, ones * self.low, ones * self.high
        if self.mode is None:
            model = times(model, float(self.scale[0]))
        else:
            model = with_rows_scaled(model, mode, self.scale)
        if may_grow and self.power == 1 and offset.any():
            vectors = [offset if m == mode else np.ones(n) for m, n in enumerate(model.shape)]
            model, offset = plus_outer_product(model, vectors), 0 * offset
        model, outer = times(model, size), (float(low.min()), float(high.max()))
        model = replace(model, bounds=None if outer == (-math.inf, math.inf) else outer)
        if self.power == 1 and not offset.any() and (low.max(), high.min()) == outer:
            return model
        return replace(model, readout=Readout(mode, self.power, offset * size, low, high))

    def _each(self, numbers: Array, at: Sequence[Array]) -> Array:
        return by_slice(numbers, self.mode, at)


def are_unlike(slices: Slices) -> bool:
    """Whether neighbours differ as separate quantities do, not as parts of one field."""
    varies = slices.spread > 0
    scales, offsets = slices.spread[varies], slices.mean[varies]
    if len(scales) < 2:
        return False
    jumps = np.maximum(
        np.exp(np.abs(np.diff(np.log(scales)))),
        np.abs(np.diff(offsets)) / np.maximum(scales[1:], scales[:-1]),
    )
    return bool(np.mean(jumps > GLARING) > (0 if len(varies) <= MOST_VARIABLES else 0.1))


def offset_of(slices: Slices) -> Array:
    """Taking out a mean that is only the sample's would add a direction to exact data."""
    by_chance = BY_CHANCE * slices.spread / np.sqrt(np.maximum(slices.count, 1))
    is_small = (np.abs(slices.centre) < np.minimum(by_chance, 0.02 * slices.spread)).all()
    return slices.centre * (not is_small)
