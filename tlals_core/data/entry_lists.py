"""Lists of entries as people hold them, checked and divided into parts for the solver."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from tlals_core.diagram.parts import MAX_LEGS
from tlals_core.solver.holders import Holder, Local, OnDask
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.parts.spectral import by_fibre
from tlals_core.support.array_checks import as_indices
from tlals_core.support.arrays import Array, Shape
from tlals_core.support.checks import whole_number
from tlals_core.support.errors import InputError

LONGEST_MODE = 50_000_000
ENTRIES_IN_PART = 20_000  # at least
MOST_PARTS = 8


def is_lazy(data: Any) -> bool:
    return "dask" in sys.modules and bool(sys.modules["dask"].is_dask_collection(data))


def held_entries(indices: Any, values: Any, shape: Sequence[int] | None) -> tuple[Holder, Shape]:
    if sparse.issparse(indices) or hasattr(indices, "asformat"):
        if values is not None:
            raise InputError("A sparse array has its own values: give it alone.")
        listed = indices.asformat("coo")
        indices, values = np.stack(listed.coords, axis=1), listed.data
        shape = listed.shape if shape is None else shape
    elif values is None:
        if len(getattr(indices, "columns", ())) < 2:
            raise InputError("Give the values too, or a table whose last column holds them.")
        *modes, last = indices.columns
        indices, values = indices[modes], indices[last]
    sizes = None if shape is None else _checked_shape(shape)
    holder: Holder
    if is_lazy(indices) or is_lazy(values):
        from dask import delayed

        pairs = _lazy_pairs(indices, values)
        holder = OnDask([delayed(_checked)(*pair, sizes) for pair in pairs])
    else:
        whole = _checked(indices, values, sizes)
        count = min(max(len(whole.values) // ENTRIES_IN_PART, 1), MOST_PARTS)
        pieces = (np.array_split(array, count) for array in (whole.indices, whole.values))
        holder = Local(list(map(Entries, *pieces)))
    extents = holder.total(_extent)
    if not extents:
        raise InputError("There are no entries to fit.")
    if repeated := holder.regrouped(by_fibre, _repeats, None).total(list):
        raise InputError(
            f"The index {min(first for first, _ in repeated)} is given more than once "
            f"({sum(count for _, count in repeated):,} repeats in all). Keep one value for each "
            "entry, such as their mean."
        )
    return holder, sizes or _checked_shape(np.max(extents, axis=0).tolist())


def _checked_shape(shape: Any) -> Shape:
    if not hasattr(shape, "__len__") or not 1 <= len(shape) <= MAX_LEGS:
        raise InputError(f"A shape lists 1 to {MAX_LEGS} sizes.")
    return tuple(whole_number(size, "Each size in the shape", 1, LONGEST_MODE) for size in shape)


def _lazy_pairs(indices: Any, values: Any) -> list[tuple[Any, Any]]:
    import dask.array

    if hasattr(indices, "columns") and hasattr(values, "divisions"):
        if indices.npartitions != values.npartitions:
            raise InputError("The indices and the values must be partitioned alike.")
        return list(zip(indices.to_delayed(), values.to_delayed(), strict=True))
    indices, values = dask.array.asarray(indices), dask.array.asarray(values)
    if indices.ndim != 2 or values.ndim != 1:
        raise InputError("The indices must be N×order, and the values N.")
    if np.isnan(indices.shape[0] + values.shape[0]):
        indices, values = indices.compute_chunk_sizes(), values.compute_chunk_sizes()
    _check_lengths(len(indices), values.shape)
    indices, values = indices.rechunk({1: -1}), values.rechunk(indices.chunks[:1])
    return list(zip(indices.to_delayed().ravel(), values.to_delayed(), strict=True))


def _check_lengths(count: int, shape: Shape) -> None:
    if shape != (count,):
        raise InputError(f"There are {count:,} indices, but the values have the shape {shape}.")


def _checked(indices: Any, values: Any, shape: Shape | None) -> Entries:
    places, numbers = as_indices(_plain(indices), shape), _plain(values)
    if numbers.dtype.kind not in "biuf":
        raise InputError(f"The values must be real numbers, not {numbers.dtype}.")
    _check_lengths(len(places), numbers.shape)
    if (bad := ~np.isfinite(numbers)).any():
        raise InputError(
            f"The value at index {tuple(places[bad.argmax()].tolist())} is {numbers[bad.argmax()]} "
            f"({np.count_nonzero(bad):,} NaN or infinite in all). List only what was observed."
        )
    # Entries of one slice are summed faster together.
    return Entries(places, numbers.astype(float, copy=False)).grouped(places[:, 0])


def _plain(data: Any) -> Array:
    """pandas' nullable types would come as objects, and a masked array without its mask."""
    try:
        if hasattr(data, "to_numpy") and np.asarray(data[:1]).dtype == object:
            return np.asarray(data.to_numpy(float, na_value=np.nan))
        if np.ma.isMaskedArray(data):
            return np.asarray(np.ma.filled(data.astype(float), np.nan))
        return np.asarray(data)
    except (TypeError, ValueError):
        raise InputError("The indices and the values must be rectangular, and numbers.") from None


def _extent(part: Entries) -> list[Array]:
    return [part.indices.max(axis=0).astype(int) + 1] if len(part.values) else []


def _repeats(pieces: Sequence[Entries], _: None) -> list[tuple[tuple[int, ...], int]]:
    """The first repeated index and how many there are, if any."""
    entries = Entries.joined(pieces)
    hashes = entries.hashes()
    ordered = np.sort(hashes)
    suspects = entries.indices[np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])]
    indices, counts = np.unique(suspects, axis=0, return_counts=True)
    if counts.max(initial=1) == 1:
        return []
    return [(tuple(indices[counts > 1][0].tolist()), int((counts - 1).sum()))]
