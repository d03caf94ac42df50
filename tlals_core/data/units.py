"""Between an array's own numbers and centred ones that spread about 1."""

from dataclasses import dataclass

import numpy as np

from tlals_core.data.ordering import ordered_positions
from tlals_core.network.building import plus_outer_product, with_rows_scaled
from tlals_core.network.model import Model
from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array

FEWEST_IN_COLUMN = 8
MOST_VARIABLES = 32
GLARING = 10.0


@dataclass(frozen=True, eq=False)
class Units:
    """An offset and a scale for each slice along `mode`, or with no mode one of each for all.

    Both broadcast against the array. A constant slice has the scale 0.
    """

    mode: int | None
    offset: Array
    scale: Array

    @staticmethod
    def of(known: Observed, is_table: bool) -> "Units":
        whole, order = Units._along(known, None), known.mask.ndim
        modes = [
            mode
            for mode in reversed(range(order))
            if known.count >= FEWEST_IN_COLUMN * known.mask.shape[mode] > FEWEST_IN_COLUMN
        ]
        if is_table and order > 1:
            return Units._along(known, order - 1)
        for mode in modes:
            if (own := Units._along(known, mode))._are_unlike():
                return own
        is_tall = order == 2 and 1 in modes and len(known.mask) > known.mask.shape[1]
        if is_tall and ordered_positions(whole.standardised(known), 1, None) is None:
            return Units._along(known, 1)
        return whole

    def standardised(self, known: Observed) -> Observed:
        values = (known.values - self.offset) / np.where(self.scale > 0, self.scale, np.inf)
        return Observed(values * known.mask, known.mask)

    def restored(self, standardised: Array) -> Array:
        values: Array = standardised * self.scale + self.offset
        return values

    def restored_model(self, model: Model) -> Model:
        mode = self.mode or 0
        vectors = [np.ones(size) for size in model.shape]
        scaled = with_rows_scaled(model, mode, vectors[mode] * self.scale.ravel())
        vectors[mode] *= self.offset.ravel()
        return plus_outer_product(scaled, vectors)

    @staticmethod
    def _along(known: Observed, mode: int | None) -> "Units":
        values, seen = known.values, known.mask
        others = tuple(axis for axis in range(values.ndim) if axis != mode)
        counts = seen.sum(others, keepdims=True)
        offset = values.sum(others, float, keepdims=True) / np.maximum(counts, 1)
        squares = np.square(values - offset).sum(others, keepdims=True, where=seen)
        low, high = known.extremes(mode)
        varies = low < high
        offset = np.where(varies, offset, np.where(counts, low, np.median(offset[counts > 0])))
        return Units(mode, offset, np.sqrt(squares / np.maximum(counts, 1)) * varies)

    def _are_unlike(self) -> bool:
        """Whether neighbours differ as separate quantities do, not as parts of one field."""
        varies = self.scale > 0
        scales, offsets = self.scale[varies], self.offset[varies]
        if len(scales) < 2:
            return False
        jumps = np.maximum(
            np.exp(np.abs(np.diff(np.log(scales)))),
            np.abs(np.diff(offsets)) / np.maximum(scales[1:], scales[:-1]),
        )
        glaring = np.mean(jumps > GLARING)
        return bool(glaring > (0 if self.scale.size <= MOST_VARIABLES else 0.1))
