"""Checks on an array and its mask."""

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.support.arrays import Array, Mask, shape_text
from tlals_core.support.errors import InputError


def as_numbers(data: ArrayLike, what: str) -> Array:
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"The {what} is not a rectangular array.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {what} must hold real numbers, not {array.dtype}.")
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"The {what} must have at least one axis, and no axis of length 0.")
    return array


def as_mask(missing: ArrayLike) -> Mask:
    mask = as_numbers(missing, "mask")
    if mask.dtype != bool and not ((mask == 0) | (mask == mask.max())).all():
        raise InputError("The mask must have two values: True (missing) and False, or 1 and 0.")
    # Pillow stores True as 255, which compiled code misreads.
    return (mask.view(np.uint8) if mask.dtype == bool else mask) != 0  # type: ignore[no-any-return]


def gaps(data: ArrayLike, missing: ArrayLike | None, what: str = "tensor") -> tuple[Array, Mask]:
    """Check an array and its mask. Without a mask, the gaps are its NaN and masked entries."""
    array = as_numbers(data, what)
    mask = np.isnan(array) if missing is None else as_mask(missing)
    if mask.shape != array.shape:
        raise InputError(
            f"The mask is {shape_text(mask.shape)}, but the {what} is {shape_text(array.shape)}."
        )
    if isinstance(data, np.ma.MaskedArray):
        mask = mask | np.ma.getmaskarray(data)
    if mask.all():
        raise InputError("Every value is missing, so there is nothing to fill them from.")
    if array.dtype.kind == "f" and (bad := ~(np.isfinite(array) | mask)).any():
        first = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        raise InputError(
            f"The {what} has NaN or infinity among its observed values ({bad.sum():,} in all, "
            f"the first at index {first}): mark them as missing."
        )
    return array, mask
