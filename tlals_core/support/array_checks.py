"""Checks on an array and its mask."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.support.arrays import Array, Mask, Shape, shape_text
from tlals_core.support.errors import InputError

ALL_MISSING = "Every value is missing, so there is nothing to fill them from."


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


def wrong_mask_shape(mask: Shape, array: Shape, what: str = "tensor") -> InputError:
    return InputError(f"The mask is {shape_text(mask)}, but the {what} is {shape_text(array)}.")


def gaps(data: ArrayLike, missing: ArrayLike | None, what: str = "tensor") -> tuple[Array, Mask]:
    """Check an array and its mask. Without a mask, the gaps are its NaN and masked entries."""
    array = as_numbers(data, what)
    mask = np.isnan(array) if missing is None else as_mask(missing)
    if mask.shape != array.shape:
        raise wrong_mask_shape(mask.shape, array.shape, what)
    if isinstance(data, np.ma.MaskedArray):
        mask = mask | np.ma.getmaskarray(data)
    if mask.all():
        raise InputError(ALL_MISSING)
    check_finite(array, mask, what)
    return array, mask


def check_finite(
    array: Array, missing: Mask, what: str = "tensor", corner: Sequence[int] | None = None
) -> None:
    """With a `corner`, the array is the block of a larger one that begins there."""
    if array.dtype.kind == "f" and (bad := ~(np.isfinite(array) | missing)).any():
        first = np.add(np.unravel_index(bad.argmax(), bad.shape), corner or 0)
        raise InputError(
            f"The {what} has NaN or infinity among its observed values ({bad.sum():,} in "
            f"{'one block' if corner else 'all'}, the first at index {tuple(first.tolist())}): "
            "mark them as missing."
        )


def as_indices(indices: ArrayLike, shape: Shape | None) -> Array:
    """N x order whole numbers, counted from 0 and within `shape`."""
    try:
        places = np.asarray(indices)
    except ValueError:
        raise InputError("The indices are not a rectangular array.") from None
    if shape and places.ndim == 1 and (len(shape) == 1 or len(places) in (0, len(shape))):
        places = places.reshape(-1, len(shape))
    if places.ndim != 2 or not places.shape[1] or (shape and places.shape[1] != len(shape)):
        raise InputError(
            f"The indices must be N×{len(shape) if shape else 'order'}, with a row for each entry "
            f"and a column for each mode, not {shape_text(places.shape) or 'one number'}."
        )
    if places.dtype.kind not in "iuf":
        raise InputError(f"The indices must be whole numbers, not {places.dtype}.")
    for mode, column in enumerate(places.T):
        size = shape[mode] if shape else 2**31
        faults = {"is negative": column < 0, f"is not below the size {size:,}": column >= size}
        if places.dtype.kind == "f":
            faults["is not a whole number"] = column != np.floor(column)
        for fault, bad in faults.items():
            if bad.any():
                raise InputError(
                    f"In the index {tuple(places[bad.argmax()].tolist())}, that of mode {mode + 1} "
                    f"{fault} ({np.count_nonzero(bad):,} such in all). Indices count from 0."
                )
    return places.astype(np.int32 if max(shape or [0]) <= 2**31 else np.int64, copy=False)
