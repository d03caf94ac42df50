"""The range that fills are kept within."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tlals_core.fitting.slices import Slices, by_slice
from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.checks import real_number
from tlals_core.support.errors import InputError

PILE = 3
PILE_SHARE = 0.01
THIN = 0.05


def checked_bounds(bounds: Sequence[float | None] | None) -> tuple[float, float] | None:
    if bounds is None:
        return None
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError("bounds must be a pair, (lowest, highest), with None for no limit.")
    low, high = (
        open_end if limit is None else real_number(limit, "Each of the bounds", -math.inf)
        for limit, open_end in zip(bounds, (-math.inf, math.inf), strict=True)
    )
    if low > high or low == math.inf or high == -math.inf:
        raise InputError(
            f"The bounds {low:g} to {high:g} leave no value: give the lower one first."
        )
    return low, high


def natural_limits(
    given: Partitioned, slices: Slices, size: float, unlimited: Mask | None
) -> tuple[Array, Array]:
    """An extreme at which values pile up is a limit, as 0 is for rain. So is 0 if none is less.

    There is one pair for each of the `slices`, which are of the values over `size`.
    """
    mode, low, high = slices.mode, size * slices.low, size * slices.high

    def count(is_so: Callable[[Part], Array]) -> Array:
        return np.asarray(given.slice_sums(is_so, mode or 0).reshape(len(low), -1).sum(axis=1))

    at_low = count(lambda part: part.values == by_slice(low, mode, part.at))
    at_high = count(lambda part: part.values == by_slice(high, mode, part.at))
    # In a thin sample, a few equal values say nothing of the rest.
    pile = np.maximum(PILE, PILE_SHARE * slices.count * (given.share < THIN))
    floor = np.where(at_low >= pile, low, np.where(low >= 0, 0, -np.inf))
    is_limited = True if unlimited is None else ~unlimited
    return np.where(is_limited, floor, -np.inf), np.where(
        is_limited & (at_high >= pile), high, np.inf
    )
