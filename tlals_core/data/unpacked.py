"""The plain form of a container, and the steps that all containers share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tlals_core.data.columns.fields import Field
from tlals_core.support.array_checks import as_mask, wrong_mask_shape
from tlals_core.support.arrays import Array, Mask, Shape


@dataclass(frozen=True, eq=False, kw_only=True)
class Unpacked:
    """The numbers in a container, what its labels say of them, and the way back.

    Attributes
    ----------
    values
        Real numbers, never to be written to. Of a DataFrame, the measured columns as floats.
    masked
        The gaps that the container marks by other means than NaN.
    coordinates
        For each mode, finite positions, not always sorted. Only times may repeat.
    time_mode
        The mode whose coordinates are dates or durations, in seconds on the local clock.
    columns
        Of a table, the name of each column of `values`. Of another array, its own name.
    units, column_units
        Those that a DataArray states, and those of a table by the names of its columns.
    slice_names
        Gives the labels along a mode, or None.
    labels
        Makes the fields that describe the rows of a DataFrame or Series, and are not in `values`.
    is_table
        The last mode is columns, which may have their own units.
    aligned
        Turns a mask, in the same kind of container or an array that broadcasts, into a boolean
        array shaped like `values`.
    repack
        Puts filled values into a copy of the container. Integer types get them rounded. NaN
        leaves an entry empty or, in a type with no way to say so, as it was.
    """

    values: Array
    masked: Mask | None = None
    coordinates: tuple[Array | None, ...]
    names: tuple[str, ...]
    is_table: bool = False
    time_mode: int | None = None
    columns: tuple[str, ...] = ()
    units: str = ""
    column_units: Mapping[str, str] = field(default_factory=dict)
    slice_names: Callable[[int], Any] = lambda mode: None
    labels: Callable[[], list[Field]] | None = None
    aligned: Callable[[Any], Mask]
    repack: Callable[[Array], Any]


def broadcast_mask(mask: Any, shape: Shape) -> Mask:
    marked = as_mask(np.ma.filled(mask, 0) if np.ma.isMaskedArray(mask) else mask)
    if marked.shape == shape:
        return marked
    try:
        return np.broadcast_to(marked, shape).copy()
    except ValueError:
        raise wrong_mask_shape(marked.shape, shape) from None


def merged(original: Array, filled: Array) -> Array:
    """A copy of `original` in its own type, changed only where `filled` says something else."""
    with np.errstate(over="ignore"):
        changed = original.astype(filled.dtype, copy=False) != filled
    is_empty = np.isnan(filled)
    changed &= ~(is_empty & np.isnan(original)) if original.dtype.kind == "f" else ~is_empty
    result = original.copy()
    result[changed] = stored_as(filled[changed], original.dtype)
    return result


def stored_as(values: Array, dtype: np.dtype[Any]) -> Array:
    """The nearest values that `dtype` can hold. A plain cast would truncate and wrap around."""
    if dtype.kind == "f":
        largest = np.finfo(dtype).max
        fits = np.can_cast(values.dtype, dtype)
        return (values if fits else np.clip(values, -largest, largest)).astype(dtype)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    top = float(high) if int(float(high)) == high else np.nextafter(float(high), 0)
    return np.clip(np.rint(values.astype(float)), low, top).astype(dtype)  # type: ignore[no-any-return]


def positions(labels: Array) -> Array | None:
    """Labels as places on a line, if they are distinct numbers, or dates or durations."""
    if labels.ndim != 1 or not labels.size:
        return None
    try:
        if labels.dtype.kind in "iuf":
            found = labels.astype(float)
        elif labels.dtype.kind in "mM":
            found = (labels - labels[0]) / np.timedelta64(1, "s")
        elif labels.dtype == object and hasattr(labels[0], "year"):
            found = np.array([(label - labels[0]).total_seconds() for label in labels])
        else:
            return None
    except (TypeError, AttributeError):
        return None
    fewest = min(2, len(found)) if are_times(labels) else len(found)
    return found if np.isfinite(found).all() and len(np.unique(found)) >= fewest else None


def are_times(labels: Array) -> bool:
    return labels.dtype.kind in "mM" or (labels.dtype == object and hasattr(labels[0], "year"))
