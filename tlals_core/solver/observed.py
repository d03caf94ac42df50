"""The observed entries: the only form in which the solver gets its data."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.arrays import Array, Mask, shape_text, unfold
from tlals_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Rows:
    """One unfolding's observed entries, packed to the left of each row.

    Padding has the value 0 and a column one past the unfolding's last.
    """

    columns: Array
    values: Array
    counts: Array


@dataclass(frozen=True, eq=False)
class Observed:
    """`values` is zero wherever `mask` is False."""

    values: Array
    mask: Mask
    _rows: dict[int, Rows] = field(default_factory=dict, repr=False)

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.mask))

    @cached_property
    def share(self) -> float:
        return self.count / self.mask.size

    @cached_property
    def weights(self) -> Array:
        return self.mask.astype(self.values.dtype)

    @cached_property
    def norm(self) -> float:
        return float(np.linalg.norm(self.values)) or 1.0

    def misfit(self, estimate: Array) -> Array:
        difference: Array = self.values - estimate
        difference *= self.weights
        return difference

    def relative_error(self, estimate: Array) -> float:
        return float(np.linalg.norm(self.misfit(estimate))) / self.norm

    def only(self, mask: Mask) -> "Observed":
        return Observed(self.values * mask, mask)

    def rows(self, mode: int) -> Rows:
        if mode not in self._rows:
            seen = unfold(self.mask, mode)
            counts = np.count_nonzero(seen, axis=1)
            packed = np.arange(counts.max()) < counts[:, None]
            positions = np.flatnonzero(seen)
            columns = np.full(packed.shape, seen.shape[1], np.int32)
            columns[packed] = positions % seen.shape[1]
            values = np.zeros(packed.shape, self.values.dtype)
            values[packed] = unfold(self.values, mode).ravel()[positions]
            self._rows[mode] = Rows(columns, values, counts)
        return self._rows[mode]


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
