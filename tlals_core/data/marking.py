"""Which entries of an array are gaps, and what is left of those that are skipped."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.data.unpacked import Unpacked
from tlals_core.support.array_checks import as_numbers, gaps
from tlals_core.support.arrays import Array, Mask


def marked_and_skipped(
    data: Unpacked, missing: ArrayLike | None, missing_value: Any, skip: ArrayLike | None
) -> tuple[Mask, Mask]:
    values = data.values
    if missing is None:
        marked = np.isnan(values)
    else:
        marked = data.aligned(missing)
        # A mask that merely broadcasts is more often a mistake than a wish.
        if isinstance(missing, np.ndarray | list) and np.shape(missing) != values.shape:
            gaps(values, missing)
    if data.masked is not None:
        marked = marked | data.masked
    if missing_value is not None:
        marked = marked | np.isnan(values) | _equals_any(values, missing_value)
    return marked, np.zeros_like(marked) if skip is None else data.aligned(skip)


def _equals_any(values: Array, markers: Any) -> Mask:
    numbers = as_numbers(np.atleast_1d(markers), "missing_value")
    # -999.9 in a float32 array is not the float64 -999.9.
    with np.errstate(over="ignore"):
        return np.isin(
            values, numbers.astype(values.dtype) if values.dtype.kind == "f" else numbers
        )


def left_empty(filled: Array, values: Array, marked: Mask, skipped: Mask) -> Array:
    if not skipped.any():
        return filled
    return np.where(skipped, np.where(marked, np.nan, values), filled).astype(filled.dtype)
