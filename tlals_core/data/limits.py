"""The range that fills are kept within."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tlals_core.solver.observed import Observed
from tlals_core.support.arrays import Array
from tlals_core.support.checks import real_number
from tlals_core.support.errors import InputError

PILE = 3
PILE_SHARE = 0.01


def checked_bounds(bounds: Sequence[float | None]) -> tuple[float, float]:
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


def piled_limits(extremes: Mapping[Any, int], count: int) -> tuple[float, float] | None:
    """`natural_limits` for a thin sample, in which a few equal values say nothing of the rest."""
    least = max(PILE, PILE_SHARE * count)
    low, high = (
        float(end) if extremes[end] >= least else open_end
        for end, open_end in ((min(extremes), -math.inf), (max(extremes), math.inf))
    )
    return None if (low, high) == (-math.inf, math.inf) else (low, high)


def natural_limits(known: Observed, columns: int | None, unit: float) -> tuple[Array, Array]:
    """An extreme at which values pile up is a limit, as 0 is for rain. So is 0 for all counts.

    There is one pair for each slice along `columns`. `unit` is what 1 became when scaled.
    """
    values, seen = known.values, known.mask
    others = tuple(mode for mode in range(values.ndim) if mode != columns)
    low, high = known.extremes(columns)
    at_low, at_high = (((values == end) & seen).sum(others, keepdims=True) for end in (low, high))
    are_counts = (low >= 0) & (values % unit == 0).all(others, keepdims=True)
    floor = np.where(at_low >= PILE, low, np.where(are_counts, 0, -np.inf))
    return floor, np.where(at_high >= PILE, high, np.inf)
